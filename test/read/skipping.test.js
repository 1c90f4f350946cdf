// Reads must not step over the same useless entries again and again. The tests count steps and blocks.
import { describe, expect, test } from 'vitest';
import { keyOf, openForTest, textTable } from '../support/databases.js';

const COUNT = 3000;
/** Stepping over everything each time would take COUNT / 2 steps for a read, on average. */
const FEW_STEPS = 200 * COUNT;

const stepsOf = (db) => db.metrics().counters['rocksdb.number.iter.skip'];
const firstOf = (table, range) => [...table.keys({ limit: 1, ...range })][0];

async function openTable(options, rows = 0) {
  const db = await openForTest({ statistics: 'counters', ...options });
  const table = textTable(db);
  await Promise.all(Array.from({ length: rows }, (_, number) => table.put(keyOf(number), 'row')));
  return { db, table };
}

describe.for([false, true])('with reverse %s', (reverse) => {
  const nth = (step) => keyOf(reverse ? COUNT - 1 - step : step);

  test('a queue does not cross its earlier deletes, and neither does a snapshot from before them', async () => {
    const { db, table } = await openTable();
    const snapshot = db.snapshot();
    for (let step = 0; step < COUNT; step++) {
      table.putSync(nth(step), 'job');
      expect([firstOf(table, { reverse }), firstOf(table, { reverse, snapshot })]).toEqual([nth(step), undefined]);
      table.deleteSync(nth(step));
    }
    expect(stepsOf(db)).toBeLessThan(FEW_STEPS);
    expect(db.stats().flushes.count).toBe(0);
  });

  test('an emptied prefix in SSTs is crossed once, and still shows a later put', async () => {
    const { db, table } = await openTable({}, COUNT);
    const snapshot = db.snapshot();
    for (let step = 0; step < COUNT; step++) table.deleteSync(nth(step));
    await db.flush();
    await db.waitForCompaction();
    for (let scans = 0; scans < 20; scans++) expect(firstOf(table, { prefix: 'key', reverse })).toBeUndefined();
    expect(stepsOf(db)).toBeLessThan(3 * COUNT);
    expect(db.stats().readCaches.emptyRangeBytes).toBeGreaterThan(0);
    table.putSync(nth(1000), 'again');
    expect([...table.entries({ reverse })]).toEqual([[nth(1000), 'again']]);
    expect(firstOf(table, { reverse, snapshot })).toBe(nth(0));
  });

  test.for(['widening', 'adjacent'])('%s range deletes do not slow the scans of their memtable', async (shape) => {
    const { db, table } = await openTable({}, COUNT);
    for (let step = 1; step < COUNT; step++) {
      const from = shape === 'widening' ? 0 : step - 1;
      table.deleteRangeSync(...(reverse ? [COUNT - step, COUNT - from] : [from, step]).map(keyOf));
      expect(firstOf(table, { reverse })).toBe(nth(step));
    }
    expect(stepsOf(db)).toBeLessThan(FEW_STEPS);
  });

  test("each of many snapshots passes the memtable's newer rows at once", async () => {
    const { db, table } = await openTable();
    const snapshots = Array.from({ length: COUNT }, (_, step) => {
      table.putSync(nth(COUNT - 1 - step), 'row');
      return db.snapshot();
    });
    for (const [step, snapshot] of snapshots.entries())
      expect(firstOf(table, { reverse, snapshot })).toBe(nth(COUNT - 1 - step));
    expect(stepsOf(db)).toBeLessThan(FEW_STEPS);
  });
});

test("an old snapshot's reads search the blocks that hold a key's newer versions", async () => {
  const { db, table } = await openTable({ blockCacheSize: 0, blockSize: 64 });
  const snapshots = Array.from({ length: COUNT }, (_, version) => {
    table.putSync('hot', `${version}`.padEnd(64));
    return db.snapshot();
  });
  await db.flush();
  for (const version of [0, 1, 700, 2047, 2982, 2999]) {
    const snapshot = snapshots[version];
    for (const read of [
      () => table.get('hot', { snapshot }),
      () => table.getAsync('hot', { snapshot }),
      () => [...table.values({ snapshot })][0],
      () => [...table.values({ snapshot, reverse: true })][0],
    ]) {
      const before = db.stats().blockCache.misses;
      expect(Number(await read())).toBe(version);
      // Each version has a block. An asynchronous read repeats its search after each block that it has to fetch.
      expect(db.stats().blockCache.misses - before).toBeLessThan(COUNT / 5);
    }
  }
});
