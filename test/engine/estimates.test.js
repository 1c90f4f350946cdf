import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { failureOf, fill, keyOf, openForTest, tableBytes, textTable } from '../support/databases.js';

const between = (from, to) => ({ gte: keyOf(from), lt: keyOf(to) });

test('counts what is in memory exactly, without disturbing a scan', async () => {
  const db = await openForTest();
  await fill(db, 2000, () => '0123456789');
  const keys = textTable(db).keys();
  const seen = [keys.next().value];
  expect(db.approximateSize(between(10, 30))).toBe(20 * 21);
  await db.batch().put(keyOf(10), 'again').delete(keyOf(11)).commit();
  seen.push(...Array.from({ length: 100 }, () => keys.next().value));
  expect(db.approximateCount(between(10, 30))).toBe(19);
  expect(db.approximateCount({ gt: keyOf(20), lte: keyOf(30) })).toBe(10);
  expect([between(30, 10), between(1990, 5000)].map((range) => db.approximateCount(range))).toEqual([0, 10]);
  expect([...seen, ...keys]).toEqual(Array.from({ length: 2000 }, (_, number) => keyOf(number)));
  expect((await failureOf(() => db.approximateSize({ limit: 1 }))).code).toBe('INVALID_ARGUMENT');
});

test.each(['bytewise', 'reverse'])('is close for any range over SSTs in %s order', async (comparator) => {
  const db = await openForTest({ comparator, targetFileSize: 64 << 10, compression: 'none' });
  await fill(db, 10_000);
  await db.compactRange();
  expect([db.approximateCount(), db.approximateSize()]).toEqual([10_000, tableBytes(db)]);
  for (const [from, to] of [
    [5, 8],
    [100, 700],
    [1234, 8765],
    [9000, 9999],
  ]) {
    const range = comparator === 'reverse' ? between(to, from) : between(from, to);
    expect(db.approximateCount(range) / (to - from)).toBeCloseTo(1, 0.7);
    expect(db.approximateSize(range) / (((to - from) / 10_000) * tableBytes(db))).toBeCloseTo(1, 0.7);
  }
  expect(db.approximateCount({ prefix: 'key000001' })).toBe(100);
  const backwards = comparator === 'reverse' ? between(10, 5000) : between(5000, 10);
  for (const range of [{ prefix: 'other' }, backwards]) expect(db.approximateSize(range)).toBe(0);

  for (let number = 0; number < 300; number++) db.deleteSync(keyOf(number));
  expect(db.approximateCount()).toBe(9700);
  await db.flush();
  expect(db.approximateCount()).toBe(9700);
});

test('liveFiles describes each SST', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  await db.columnFamily('other').batch().put('b', '1').delete('c').deleteRange('x', 'z').commit();
  expect(db.liveFiles()).toEqual([]);
  await db.flush();
  const [file, ...others] = db.liveFiles();
  expect([file, ...others]).toEqual([
    {
      family: 'other',
      level: 0,
      name: expect.stringMatching(/^\d{6}\.sst$/),
      size: fs.statSync(path.join(db.path, file.name)).size,
      smallestKey: Buffer.from('b'),
      largestKey: Buffer.from('z'),
      smallestSequence: 1,
      largestSequence: 3,
      entries: 3,
      deletions: 2,
      rangeDeletions: 1,
    },
  ]);
});
