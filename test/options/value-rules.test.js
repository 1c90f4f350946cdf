import { describe, expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { loadValueRules } from '#dist/options/value-rules.js';
import { Random } from '../support/random.js';
import { configure, expectRefusal } from './support.js';

const NOW = 1_800_000_000;
const key = Buffer.from('key');
const text = (string) => Buffer.from(string);
const rulesFor = (options) => loadValueRules(configure(options).family('default', {}), () => NOW * 1000 + 999);
const moduleOf = (source) => `data:text/javascript,${encodeURIComponent(`export default ${source}`)}`;
const operatorOf = (source, options) => mergeOperators.module('mine', moduleOf(source), options);

function timed(string, seconds) {
  const stored = Buffer.from(`${string}....`);
  stored.writeUInt32LE(seconds, string.length);
  return stored;
}

test('a plain family has no rules, and refuses to merge', () => {
  const rules = rulesFor({});
  expect(rules).toMatchObject({ combine: undefined, filter: undefined });
  expectRefusal(() => rules.merge(key, undefined, [text('a')]), 'NOT_SUPPORTED', 'mergeOperator');
});

test.for([mergeOperators.uint64Add, mergeOperators.max, mergeOperators.put, mergeOperators.stringAppend('--')])(
  'combining operands first changes nothing for %j, and results are copies',
  (mergeOperator) => {
    const random = new Random(3);
    const value = () => random.bytes(random.pick([0, 5, 8, 8]));
    const { merge, combine } = rulesFor({ mergeOperator });
    for (let round = 0; round < 200; round++) {
      const base = random.chance(0.5) ? value() : undefined;
      const operands = Array.from({ length: 1 + random.below(5) }, value);
      const cut = 1 + random.below(operands.length);
      const expected = merge(key, base, operands).toString('hex');
      const combined = combine(key, operands.slice(0, cut));
      const result = merge(key, base, [combined, ...operands.slice(cut)]);
      for (const input of [base, combined, ...operands]) input?.fill(7);
      expect(result.toString('hex')).toBe(expected);
    }
  },
);

describe('with a ttl', () => {
  test('merges ignore write times, and count as written now', () => {
    const { merge, combine } = rulesFor({ ttl: 10, mergeOperator: mergeOperators.stringAppend('+') });
    expect(merge(key, timed('', NOW - 5), [timed('b', NOW - 4)])).toEqual(timed('+b', NOW));
    expect(combine(key, [timed('a', NOW - 5), timed('b', NOW - 4)])).toEqual(timed('a+b', NOW));
    expectRefusal(() => merge(key, text('abc'), [timed('b', NOW)]), 'CORRUPTION', 'write time');
  });

  test('a value goes once it is older than that, and never if it is 0', () => {
    const { filter } = rulesFor({ ttl: 10 });
    expect(filter(key, timed('a', NOW - 10))).toBeUndefined();
    expect(filter(key, timed('a', NOW - 11))).toBeNull();
    expect(rulesFor({ ttl: 0 }).filter).toBeUndefined();
  });

  test("the user's filter sees no write time, and its replacement keeps the old one", async () => {
    const compactionFilter = moduleOf(`(key, value) => ({ drop: null, clear: '', grow: 'grown' })[value]`);
    const { filter } = await rulesFor({ ttl: 0, compactionFilter });
    expect(['drop', 'keep', 'clear', 'grow'].map((value) => filter(key, timed(value, NOW - 99)))).toEqual([
      null,
      undefined,
      timed('', NOW - 99),
      timed('grown', NOW - 99),
    ]);
  });
});

describe("a user's module", () => {
  const source = `(key, base, operands) => [key, base ?? 'none', ...operands].join()`;

  test('merges, and combines only if it is associative', async () => {
    const plain = await rulesFor({ mergeOperator: operatorOf(source) });
    expect(plain.merge(key, undefined, [text('a'), text('b')])).toEqual(text('key,none,a,b'));
    expect(plain.combine).toBeUndefined();
    const { combine } = await rulesFor({ mergeOperator: operatorOf(source, { associative: true }) });
    expect(combine(key, [text('a'), text('b')])).toEqual(text('key,a,b'));
  });

  test("cannot change the engine's buffers", async () => {
    const rules = await rulesFor({
      mergeOperator: operatorOf('(key, base, [operand]) => [key, base, operand].map((bytes) => bytes.fill(0))[0]'),
      compactionFilter: moduleOf('(key, value) => void [key.fill(0), value.fill(0)]'),
    });
    const [name, base, operand] = ['k', 'b', 'o'].map(text);
    rules.merge(name, base, [operand]);
    rules.filter(name, base);
    expect([name, base, operand].join()).toBe('k,b,o');
  });

  test.for([
    ['() => { throw new RangeError("too big") }', 'threw: too big'],
    ['() => { throw Object.create(null) }', 'threw: object'],
    ['() => true', 'not boolean'],
    ['async () => { throw new Error("late") }', 'not Promise'],
  ])('%s fails as a ShaleError', async ([failing, message]) => {
    const rules = await rulesFor({ mergeOperator: operatorOf(failing), compactionFilter: moduleOf(failing) });
    expectRefusal(() => rules.merge(key, undefined, [key]), 'INVALID_ARGUMENT', message);
    expectRefusal(() => rules.filter(key, key), 'INVALID_ARGUMENT', message);
  });

  test.for([
    [new URL('./missing.js', import.meta.url), 'cannot be imported'],
    [moduleOf('{'), 'cannot be imported'],
    [moduleOf('42'), 'a function as its default export'],
  ])('%s is refused when it is loaded', async ([compactionFilter, message]) => {
    await expect(rulesFor({ compactionFilter })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message),
    });
  });
});

test('rules come at once from modules that this thread has imported', async () => {
  const options = { mergeOperator: operatorOf('() => "merged once"'), compactionFilter: moduleOf('() => "kept once"') };
  await expect(rulesFor(options)).resolves.toBeDefined();
  const { merge, filter } = rulesFor(options);
  expect([merge(key, undefined, [key]), filter(key, key)]).toEqual([text('merged once'), text('kept once')]);
});
