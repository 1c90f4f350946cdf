import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { openForTest, textTable } from '../support/databases.js';

/** Few enough for writes to meet, with keys that are each other's prefixes and successors. */
const KEYS = ['', '\0', 'a', 'a\0', 'a\0\0', 'aa', 'ab', 'b', 'b\0', 'ba', 'c', 'd', 'e', 'é'];
const anyKey = fc.constantFrom(...KEYS);
const anyRange = fc.record(
  { gt: anyKey, gte: anyKey, lt: anyKey, lte: anyKey, prefix: anyKey, reverse: fc.boolean() },
  { requiredKeys: [] },
);
const anySimpleRange = fc.oneof(
  fc.record({ reverse: fc.boolean() }),
  ...['gt', 'gte', 'lt', 'lte', 'prefix'].map((name) => fc.record({ [name]: anyKey, reverse: fc.boolean() })),
  anyRange,
);
const anyWrite = fc.tuple(
  fc.constantFrom('put', 'merge', 'delete', 'delete', 'delete', 'deleteRange', 'deletePrefix'),
  anyKey,
  anyKey,
);
const anyStep = fc.oneof(
  fc.record({ write: anyWrite }),
  fc.record({ scan: anySimpleRange }),
  fc.record({ advance: fc.nat() }),
);

async function tableOf(comparator) {
  const db = await openForTest({ comparator, mergeOperator: mergeOperators.stringAppend(',') });
  const sorted = comparator === 'reverse' ? KEYS.toReversed() : KEYS;
  const rank = (key) => sorted.indexOf(key);
  const isIn = ({ gt, gte, lt, lte, prefix = '' }, key) =>
    key.startsWith(prefix) &&
    (gt === undefined || rank(key) > rank(gt)) &&
    (gte === undefined || rank(key) >= rank(gte)) &&
    (lt === undefined || rank(key) < rank(lt)) &&
    (lte === undefined || rank(key) <= rank(lte));
  const table = textTable(db);
  return {
    table,
    keysIn: (range) => (range.reverse ? sorted.toReversed() : sorted).filter((key) => isIn(range, key)),
    /** Applies a write to a transaction or a batch, and returns the keys that it touches. */
    write(target, [type, key, other]) {
      const [gte, lt] = [key, other].sort((a, b) => rank(a) - rank(b));
      if (type === 'deleteRange') target.deleteRange(gte, lt);
      else if (type === 'put' || type === 'merge') target[type](key, other);
      else target[type](key);
      const range = { deleteRange: { gte, lt }, deletePrefix: { prefix: key } }[type];
      return range ? KEYS.filter((it) => isIn(range, it)) : [key];
    },
    store(stored) {
      const batch = table.batch();
      for (const key of KEYS) stored.includes(key) ? batch.put(key, 'stored') : batch.delete(key);
      batch.commitSync();
    },
  };
}

test.for(['bytewise', 'reverse'])('each open scan keeps the writes that it began with, in %s order', async (order) => {
  const { table, keysIn, write, store } = await tableOf(order);
  const steps = fc.array(anyStep, { maxLength: 60, size: 'max' });
  const property = fc.asyncProperty(fc.subarray(KEYS), steps, async (stored, steps) => {
    store(stored);
    const model = new Map(stored.map((key) => [key, 'stored']));
    const rowsIn = (range) => keysIn(range).flatMap((key) => (model.has(key) ? [[key, model.get(key)]] : []));
    await table.transaction((tx) => {
      const scans = [[tx.entries(), rowsIn({})]];
      for (const step of steps) {
        if (step.scan) scans.push([tx.entries(step.scan), rowsIn(step.scan)]);
        const [rows, expected] = scans.at((step.advance ?? -1) % scans.length);
        if (!step.write) expect(rows.next().value).toEqual(expected.shift());
        const [type, , value] = step.write ?? [];
        for (const key of step.write ? write(tx, step.write) : []) {
          if (type.startsWith('delete')) model.delete(key);
          else model.set(key, type === 'merge' && model.has(key) ? `${model.get(key)},${value}` : value);
        }
      }
      for (const [rows, expected] of scans) expect([...rows]).toEqual(expected);
      expect(KEYS.map((key) => tx.get(key))).toEqual(KEYS.map((key) => model.get(key)));
    });
    expect([...table.entries()]).toEqual(rowsIn({}));
  });
  await fc.assert(property, { numRuns: 200 });
});

test.for(['bytewise', 'reverse'])('a scan conflicts with just the keys that it passed, in %s order', async (order) => {
  const { table, keysIn, write, store } = await tableOf(order);
  const type = fc.constantFrom('put', 'delete');
  const parts = [fc.subarray(KEYS), fc.subarray(KEYS), anySimpleRange, fc.integer({ min: 1, max: 4 }), type, anyKey];
  const property = fc.asyncProperty(...parts, async (stored, deleted, range, limit, type, key) => {
    store(stored);
    const last = keysIn(range).filter((it) => stored.includes(it) && !deleted.includes(it))[limit - 1];
    const passed = keysIn(range).slice(0, last === undefined ? undefined : keysIn(range).indexOf(last) + 1);
    let attempts = 0;
    await table.transaction((tx) => {
      for (const it of deleted) tx.delete(it);
      Array.from(tx.keys({ ...range, limit }));
      tx.delete('a');
      if (++attempts > 1) return;
      const batch = table.batch();
      write(batch, [type, key, '']);
      batch.commitSync();
    });
    expect(attempts).toBe(passed.includes(key) ? 2 : 1);
  });
  await fc.assert(property, { numRuns: 300 });
});

test.for(['bytewise', 'reverse'])('a get conflicts with just the range deletes over it, in %s order', async (order) => {
  const { table, write } = await tableOf(order);
  const property = fc.asyncProperty(anyKey, anyKey, anyKey, async (read, start, end) => {
    const batch = table.batch();
    const touched = write(batch, ['deleteRange', start, end]);
    let attempts = 0;
    await table.transaction((tx) => {
      tx.put('result', `${tx.get(read)}`);
      if (++attempts === 1) batch.commitSync();
    });
    expect(attempts).toBe(touched.includes(read) ? 2 : 1);
  });
  await fc.assert(property, { numRuns: 300 });
});
