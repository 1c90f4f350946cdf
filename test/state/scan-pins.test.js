// A flush takes its memtables back from open scans, which go on giving the same rows.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { contextOf } from '#dist/api/table.js';
import { mergeOperators, SstWriter } from '#dist/index.js';
import { failureOf, filesIn, fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { isFreed } from '../support/memtables.js';
import { runProgram } from '../support/programs.js';
import { Random } from '../support/random.js';
import { DIRECTORY, Subject } from '../support/simulation/subject.js';

const ROWS = 300;

function* rowsOfCursor(cursor) {
  while (cursor.next()) yield [cursor.key, cursor.value];
}

/** Each calls `use` with an iterator over the table's entries. */
const READERS = {
  'an iterator': (_db, table, use) => use(table.entries()),
  'a cursor': (_db, table, use) => use(rowsOfCursor(table.cursor())),
  "a transaction's iterator": (_db, table, use) => table.transaction((transaction) => use(transaction.entries())),
  'an iterator whose snapshot is released': (db, table, use) => {
    const snapshot = db.snapshot();
    table.putSync(keyOf(ROWS - 1), 'after the snapshot');
    const rows = table.entries({ snapshot });
    snapshot.release();
    return use(rows);
  },
};

test.each(Object.entries(READERS))('%s keeps its rows and no memtable', async (_name, read) => {
  const db = await openForTest();
  const table = textTable(db);
  await fill(table, ROWS);
  const [expected, memtable] = [[...table.entries()], contextOf(db).family.active];
  let rows;
  await read(db, table, async (iterator) => {
    // A transaction runs its function again after the conflict with the writes below.
    if (rows) return;
    const first = iterator.next().value;
    await fill(table, ROWS, () => 'newer');
    await db.compactRange();
    expect([isFreed(memtable), db.stats().memtables.pinnedBytes]).toEqual([true, 0]);
    rows = [first, ...iterator];
  });
  expect(rows).toEqual(expected);
});

test('an iterator outlives its family, and keeps no memtable of it', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  const table = textTable(db, 'other');
  await fill(table, ROWS);
  const [expected, memtable, rows] = [[...table.entries()], contextOf(table).family.active, table.entries()];
  await Promise.all([db.dropColumnFamily('other'), db.flush()]);
  expect([isFreed(memtable), db.stats().pinnedSsts.files]).toEqual([true, 1]);
  expect([...rows]).toEqual(expected);
  await db.waitForCompaction();
  expect(filesIn(db.path, '.sst')).toEqual([]);
});

test('iterators keep their rows when a failed flush is repeated with later memtables', async () => {
  const { world, disk } = new Subject(1);
  const db = await world.finish(openIn(world.environment, DIRECTORY, { maxWriteBuffers: 4 }));
  const table = textTable(db);
  const iterators = [];
  const write = (value) => {
    table.putSync('a', value);
    iterators.push(table.values());
  };
  const create = disk.create.bind(disk);
  const failing = vi.spyOn(disk, 'create').mockImplementation((file, ...rest) => {
    if (file.endsWith('.sst')) throw new Error('no room');
    return create(file, ...rest);
  });
  write('1');
  write('2');
  const flushed = failureOf(() => db.flush());
  write('3');
  await world.finish(flushed);
  failing.mockRestore();
  iterators.push(table.values());
  await world.finish(db.resume());
  expect(db.stats().memtables).toEqual({ activeBytes: 0, immutableBytes: 0, pinnedBytes: 0 });
  expect(iterators.map((rows) => [...rows].join())).toEqual(['1', '2', '3', '3']);
  await world.finish(db.close());
});

describe('iterators that are opened between any writes', () => {
  const FILTER = "export default (key, value) => (value.at(-1) & 1 ? null : 'changed')";

  async function ingest(db, key, value) {
    const writer = new SstWriter(path.join(temporaryDirectory(), 'rows.sst'));
    writer.put(key, value);
    await db.ingest([writer.finish().path]);
  }

  test.each([
    ['plain', {}],
    ['filtered', { compactionFilter: `data:text/javascript,${encodeURIComponent(FILTER)}` }],
    ['expiring', { ttl: 1 }],
  ])('give the rows of that moment in a %s family', async (name, options) => {
    const db = await openForTest({ mergeOperator: mergeOperators.stringAppend(), maxWriteBuffers: 4, ...options });
    const [table, random] = [textTable(db), new Random(name.length)];
    const [open, flushes] = [[], []];
    const compactions = contextOf(db).engine.background.totals.compaction;
    for (let step = 0; step < 1500; step++) {
      const [at, value] = [random.below(40), String(step)];
      if (random.chance(0.5)) table.putSync(keyOf(at), value);
      else if (random.chance(0.7)) table.mergeSync(keyOf(at), value);
      else if (random.chance(0.6)) table.deleteSync(keyOf(at));
      else table.deleteRangeSync(keyOf(at), keyOf(at + 5));
      if (random.chance(0.2)) {
        const range = { reverse: random.chance(0.5) };
        // The twin has the same rows, unless a compaction that filters has been applied between the two calls.
        const rows = table.entries(range);
        const { count } = compactions;
        const twin = table.entries(range);
        if (compactions.count === count) open.push({ rows, expected: [...twin], seen: [] });
        else for (const unused of [rows, twin]) unused.return();
      }
      const { rows, expected, seen } = random.pick(open) ?? {};
      if (seen?.length < expected?.length) seen.push(rows.next().value);
      if (random.chance(0.02)) flushes.push(db.flush());
      if (step % 400 === 399) await db.compactRange();
      if (step % 500 === 250 && name !== 'expiring') await ingest(db, keyOf(at), value);
    }
    await Promise.all([...flushes, db.compactRange()]);
    expect(db.stats()).toMatchObject({ iterators: open.length, memtables: { pinnedBytes: 0 } });
    for (const { rows, expected, seen } of open) expect([...seen, ...rows]).toEqual(expected);
    expect(db.stats()).toMatchObject({ iterators: 0, pinnedSsts: { files: 0, bytes: 0 } });
  });
});

test('iterators that are dropped in a loop that never yields keep no memtable', async () => {
  const db = await openForTest({ writeBufferSize: 64 << 10 });
  let pinned = 0;
  for (let row = 0; row < 2000; row++) {
    db.putSync(keyOf(row % 100), 'x'.repeat(500));
    if (row % 20 === 0) db.keys().next();
    pinned = Math.max(pinned, db.stats().memtables.pinnedBytes);
  }
  expect(db.stats().flushes.count).toBeGreaterThan(10);
  expect([pinned, db.stats().iterators]).toEqual([0, 100]);
});

test('a flush is told only of the scans that hold its memtable', async () => {
  const db = await openForTest();
  const request = vi.spyOn(contextOf(db).engine.background, 'request');
  const held = [];
  for (let row = 0; row < 3; row++) {
    db.putSync(keyOf(row), 'v');
    held.push(db.keys(), db.keys());
    await db.flush();
  }
  const flushes = request.mock.calls.filter(([{ type }]) => type === 'flush');
  expect(flushes.map(([{ families }]) => families[0].scans)).toEqual([[1], [2], [3]]);
  expect(held.map((keys) => [...keys].length)).toEqual([1, 1, 2, 2, 3, 3]);
});

test('an obsolete SST that only an idle iterator keeps is closed, and counted', async () => {
  const db = await openForTest({ autoCompaction: false });
  const held = [];
  for (let round = 0; round < 5; round++) {
    await fill(db, ROWS);
    await db.compactRange();
    held.push(db.keys());
    held.at(-1).next();
  }
  await db.waitForCompaction();
  const live = db.liveFiles().map(({ name }) => name);
  const sizes = filesIn(db.path, '.sst')
    .filter((name) => !live.includes(name))
    .map((name) => fs.statSync(path.join(db.path, name)).size);
  expect(db.stats().pinnedSsts).toEqual({ files: 4, bytes: sizes.reduce((a, b) => a + b) });
  expect(db.stats().tableCache.files).toBe(1);
  expect(held.map((keys) => [...keys].length)).toEqual(Array(5).fill(ROWS - 1));
});

test('a quiet program gets back what its dropped iterators and snapshots kept, and its held iterator works', () => {
  const { stdout } = runProgram(
    temporaryDirectory(),
    `const db = await shaledb.open(directory, { columnFamilies: { other: {} } });
     const other = db.columnFamily('other');
     other.putSync('held', 'row');
     for (let n = 0; n < 100; n++) db.putSync('k' + n, 'v');
     await db.flush();
     const held = other.keys();
     (() => { db.keys().next(); db.cursor().first(); db.snapshot(); })();
     await db.deletePrefix('k');
     await db.compactRange();
     const before = db.stats();
     const isFreed = ({ iterators, snapshots }) => iterators === 1 && snapshots === 0;
     for (let tries = 0; tries < 60 && !isFreed(db.stats()); tries++) await new Promise((go) => setTimeout(go, 500));
     console.log(before.iterators, isFreed(db.stats()), db.stats().pinnedSsts.files, String([...held]));`,
  );
  expect(stdout).toBe('3 true 0 held\n');
});
