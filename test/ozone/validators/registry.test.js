import { describe, expect, test, vi } from 'vitest';
import { ValidatorRegistry } from '#dist/ozone/index.js';

const versions = { client: { FIRST: 0, SECOND: 1, THIRD: 2 }, schema: { OLD: 5, NEW: 7 } };
const create = () => new ValidatorRegistry({ types: ['Get', 'Put'], versions });
const stamp = (name, applyBefore, more) => ({
  name,
  types: ['Put'],
  phase: 'pre',
  applyBefore,
  validate: (request) => ({ ...request, seen: [...request.seen, name] }),
  ...more,
});
const OLDEST = { client: 0, schema: 5 };
const seenBy = (registry, at) => registry.chainFor('Put', at)?.pre({ seen: [] }).seen;

function crowded() {
  const registry = create();
  registry.register(stamp('schema', { schema: 'NEW' }));
  registry.register(stamp('third', { client: 'THIRD' }));
  registry.register(stamp('second', { client: 'SECOND' }));
  registry.register(stamp('third again', { client: 'THIRD' }, { types: ['Put', 'Get', 'Put'] }));
  return registry;
}

describe('which validators run', () => {
  test.each([
    [0, 5, ['second', 'third', 'third again', 'schema']],
    [1, 5, ['third', 'third again', 'schema']],
    [1, 7, ['third', 'third again']],
    [2, 5, ['schema']],
    [2, 7, undefined],
  ])('client %i on schema %i', (client, schema, expected) => {
    const registry = crowded();
    expect(seenBy(registry, { client, schema })).toEqual(expected);
    expect(registry.list('Put', { client, schema }).map(({ name }) => name)).toEqual(expected ?? []);
  });

  test.each([-1, 3, 0.5, Number.NaN])('the unknown version %d is newer than all', (client) => {
    expect(seenBy(crowded(), { client, schema: 5 })).toEqual(['schema']);
    expect(seenBy(crowded(), { client, schema: 6 })).toBeUndefined();
  });

  test('a removed validator frees its name, and a request in flight keeps it', () => {
    const registry = create();
    const remove = registry.register(stamp('one', { client: 'THIRD' }));
    const chain = registry.chainFor('Put', OLDEST);
    remove();
    expect(seenBy(registry, OLDEST)).toBeUndefined();
    expect(chain.pre({ seen: [] }).seen).toEqual(['one']);
    registry.register(stamp('one', { client: 'THIRD' }));
    remove();
    expect(() => registry.register(stamp('one', { client: 'THIRD' }))).toThrow('already a validator named one');
  });
});

test('post-validators get the request, the last response and the context, and are listed last', () => {
  const registry = create();
  const validate = (request, response, context) => `${response} ${request.key}${context}`;
  registry.register(stamp('after', { client: 'SECOND' }, { phase: 'post', validate }));
  registry.register(stamp('later', { client: 'THIRD' }, { phase: 'post', validate }));
  registry.register(stamp('before', { schema: 'NEW' }));
  expect(registry.chainFor('Put', OLDEST).post({ key: 'k' }, 'done', '!')).toBe('done k! k!');
  expect(registry.list('Put', OLDEST).map(({ name }) => name)).toEqual(['before', 'after', 'later']);
  expect(registry.list('Put', OLDEST)[0].applyBefore).toEqual({ kind: 'schema', name: 'NEW', version: 7 });
});

test('a trace shows what ran up to a rejection, whatever other listeners throw', () => {
  const registry = create();
  const error = new Error('no');
  const reject = () => {
    throw error;
  };
  registry.register(stamp('passes', { client: 'SECOND' }, { validate: (request) => request }));
  registry.register(stamp('rewrites', { client: 'SECOND' }));
  registry.register(stamp('rejects', { client: 'THIRD' }, { validate: reject }));
  registry.register(stamp('never', { schema: 'NEW' }));
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const runs = [];
  const stops = [
    registry.trace(reject),
    registry.trace((run) => runs.push([run.validator.name, run.type, run.outcome, run.error])),
  ];
  expect(() => seenBy(registry, OLDEST)).toThrow(error);
  for (const stop of stops) stop();
  expect(() => seenBy(registry, OLDEST)).toThrow(error);
  expect(runs).toEqual([
    ['passes', 'Put', 'passed', undefined],
    ['rewrites', 'Put', 'rewritten', undefined],
    ['rejects', 'Put', 'rejected', error],
  ]);
  expect(warn).toHaveBeenCalledTimes(3);
  warn.mockRestore();
});

test.each([
  [{ applyBefore: { client: 'FIRST' } }, 'can never hold: no client version is before FIRST'],
  [{ applyBefore: { client: 'FOURTH' } }, 'must be one of FIRST, SECOND, THIRD, not "FOURTH"'],
  [{ applyBefore: { client: 'toString' } }, 'must be one of'],
  [{ applyBefore: { client: 1 } }, 'must be a string'],
  [{ applyBefore: { client: 'THIRD', schema: 'NEW' } }, 'exactly one of client, schema'],
  [{ applyBefore: {} }, 'exactly one of client, schema'],
  [{ applyBefore: { server: 'NEW' } }, 'cannot have "server"'],
  [{ types: [] }, 'at least one request type'],
  [{ types: ['Put', 'Delete'] }, 'no request type "Delete"'],
  [{ phase: 'during' }, "must be 'pre' or 'post'"],
  [{ validate: undefined }, 'must be a function'],
  [{ name: '' }, 'must not be empty'],
])('registering %j is refused', (change, message) => {
  const registry = create();
  expect(() => registry.register(stamp('bad', { client: 'THIRD' }, change))).toThrow(message);
  expect(registry.list('Put', OLDEST)).toEqual([]);
});

test.each([
  [() => {}, 'must return the request'],
  [() => Promise.reject(new Error('late')), 'not a promise'],
  [() => ({ type: 'Get' }), "must not change the request's type"],
])('a validator that returns the wrong thing is named (%#)', (validate, message) => {
  const registry = create();
  registry.register(stamp('bad', { client: 'THIRD' }, { validate }));
  expect(() => registry.chainFor('Put', OLDEST).pre({ type: 'Put' })).toThrow(new RegExp(`bad .*${message}`));
});

test('a version that is left out is an error, not a new one', () => {
  expect(() => crowded().chainFor('Put', { client: 2 })).toThrow('the schema version must be a number');
});
