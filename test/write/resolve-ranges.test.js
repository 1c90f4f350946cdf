import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyOf, openForTest, textTable } from '../support/databases.js';
import { copyOf } from '../system/leveldb/support.js';

const openLevelDb = () => openForTest({}, copyOf('goleveldb'));

const key = fc.string({ unit: fc.constantFrom('a', 'b', 'c'), maxLength: 3 });
const write = fc.tuple(fc.constantFrom('put', 'put', 'delete', 'deletePrefix', 'deleteRange'), key, key);

test.for([
  ['a LevelDB directory', openLevelDb, 1],
  ['reverse order', () => openForTest({ comparator: 'reverse' }), -1],
])('in %s, the range deletes of a batch remove just the keys written before them', async ([, openIt, order]) => {
  const table = textTable(await openIt());
  const compare = (a, b) => order * (a < b ? -1 : Number(a > b));
  const model = new Map(table.entries());
  const deleteIf = (isCovered) => {
    for (const stored of model.keys()) if (isCovered(stored)) model.delete(stored);
  };
  fc.assert(
    fc.property(fc.array(write, { maxLength: 30, size: 'max' }), (writes) => {
      const batch = table.batch();
      for (const [type, first, second] of writes) {
        const [start, end] = [first, second].sort(compare);
        batch[type](...({ put: [first, second], deleteRange: [start, end] }[type] ?? [first]));
        if (type === 'put') model.set(first, second);
        if (type === 'delete') model.delete(first);
        if (type === 'deletePrefix') deleteIf((stored) => stored.startsWith(first));
        if (type === 'deleteRange') deleteIf((stored) => compare(start, stored) <= 0 && compare(stored, end) < 0);
      }
      batch.commitSync();
      expect([...table.entries()]).toEqual([...model].sort(([a], [b]) => compare(a, b)));
    }),
  );
});

test('in a LevelDB directory, a key that many ranges of a batch cover is deleted once', async () => {
  const db = await openLevelDb();
  await db.deletePrefix('key');
  await Promise.all(Array.from({ length: 300 }, (_, number) => db.put(keyOf(number), 'row')));
  const before = db.stats().sequence;
  const batch = db.batch();
  for (let number = 1; number <= 300; number++) batch.deleteRange(keyOf(0), keyOf(number));
  await batch.commit();
  expect([db.stats().sequence - before, [...db.keys({ prefix: 'key' })]]).toEqual([300, []]);
});

test("a prefix delete is not compared with each of its batch's keys", async () => {
  const db = await openForTest({ comparator: 'reverse' });
  const batch = db.batch();
  for (let number = 0; number < 500; number++) batch.put(`${keyOf(number)}/a`, 'row').deletePrefix(keyOf(number));
  const compare = vi.spyOn(Buffer, 'compare');
  onTestFinished(() => compare.mockRestore());
  await batch.commit();
  expect(compare.mock.calls.length).toBeLessThan(50 * 500);
  expect([...db.keys()]).toEqual([]);
});
