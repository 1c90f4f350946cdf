import { describe, expect, test } from 'vitest';
import { MemoryBudget, mergeOperators, open } from '#dist/index.js';
import { fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const KiB = 2 ** 10;
const MiB = 2 ** 20;

/** Opens a database whose `count` rows are in one SST, and all have this value. */
async function flushed(options, count, value) {
  const db = await openForTest({ compression: 'none', ...options });
  await fill(textTable(db), count, () => value);
  await db.flush();
  return db;
}

describe('the option', () => {
  test.for([
    [{ blockCacheSize: -1 }, 'blockCacheSize'],
    [{ indexCacheSize: 2048 * MiB }, 'indexCacheSize'],
    [{ dbWriteBufferSize: '1' }, 'dbWriteBufferSize'],
    [{ writeBufferSize: MiB }, 'unknown option'],
    [{ blockCacheSize: 2048 * MiB, dbWriteBufferSize: 2048 * MiB }, 'add up to'],
  ])('a budget refuses %o', ([options, message]) => {
    expect(() => new MemoryBudget(options)).toThrow(message);
  });

  test('only a budget will do, and no size may be given beside it', async () => {
    const directory = temporaryDirectory();
    await expect(open(directory, { memoryBudget: { blockCacheSize: 1 } })).rejects.toThrow('must be a MemoryBudget');
    await expect(open(directory, { memoryBudget: new MemoryBudget(), blockCacheSize: 1 })).rejects.toThrow(
      'blockCacheSize cannot be given with memoryBudget',
    );
  });

  test("a budget's sizes hold for one open", async () => {
    const directory = temporaryDirectory();
    await (await open(directory, { blockCacheSize: 3 * MiB })).close();
    const shared = await open(directory, { memoryBudget: new MemoryBudget({ blockCacheSize: MiB }) });
    expect(shared.stats().blockCache.capacity).toBe(MiB);
    await shared.close();
    expect((await openForTest({}, directory)).stats().blockCache.capacity).toBe(3 * MiB);
  });
});

test('the block cache goes to whichever database is read', async () => {
  const memoryBudget = new MemoryBudget({ blockCacheSize: MiB });
  const dbs = [];
  for (const letter of 'abc') dbs.push(await flushed({ memoryBudget }, 600, letter.repeat(1100)));
  const missesOf = (db) => {
    const before = db.stats().blockCache.misses;
    for (let number = 0; number < 600; number++) db.get(keyOf(number));
    return db.stats().blockCache.misses - before;
  };
  for (const db of [...dbs, ...dbs]) {
    const hitsOfOthers = () => dbs.filter((other) => other !== db).map((other) => other.stats().blockCache.hits);
    const before = hitsOfOthers();
    expect(missesOf(db)).toBeGreaterThan(50);
    for (let pass = 0; pass < 5; pass++) missesOf(db);
    expect(missesOf(db)).toBe(0);
    expect(db.stats().blockCache.hits).toBeGreaterThanOrEqual(600);
    expect(hitsOfOthers()).toEqual(before);
    expect(memoryBudget.stats().blockCache.bytes).toBeLessThanOrEqual(MiB);
  }
});

test("the indexes and filters of all the databases keep within the budget's limit", async () => {
  const memoryBudget = new MemoryBudget({ indexCacheSize: 32 * KiB });
  let most = 0;
  for (const letter of 'abcdefgh') {
    const db = await flushed({ memoryBudget }, 5000, letter);
    for (let number = 0; number < 5000; number += 7) expect(textTable(db).get(keyOf(number))).toBe(letter);
    most = Math.max(most, memoryBudget.stats().indexCache.bytes);
  }
  expect(most).toBeGreaterThan(16 * KiB);
  expect(most).toBeLessThanOrEqual(32 * KiB);
});

test('scans, gets and estimates of several databases may interleave', async () => {
  const memoryBudget = new MemoryBudget();
  const options = { memoryBudget, mergeOperator: mergeOperators.stringAppend('') };
  const tables = [];
  for (const [at, letter] of [...'ab'].entries()) {
    const db = await flushed(options, 2000, letter);
    const table = textTable(db);
    await table.deleteRange(keyOf(100 + 1000 * at), keyOf(1000 + 900 * at));
    await db.flush();
    await table.merge(keyOf(5), letter);
    tables.push(table);
  }
  const expected = tables.map((table) => [...table.entries()]);
  const scans = tables.map((table) => table.entries());
  const seen = [[], []];
  for (let step = 0; step < 2000; step++) {
    for (const [at, scan] of scans.entries()) {
      const { done, value } = scan.next();
      if (!done) seen[at].push(value);
    }
    if (step % 3 === 0) tables[step % 2].approximateCount();
    if (step % 5 !== 0) continue;
    expect(tables.map((table) => table.get(keyOf(5)))).toEqual(['aa', 'bb']);
    expect(tables.map((table) => table.get(keyOf(500)))).toEqual([undefined, 'b']);
  }
  expect(expected.map(({ length }) => length)).toEqual([1100, 1200]);
  expect(seen).toEqual(expected);
});

test('a close frees all that its database had in the arena, and its leftovers are harmless', async () => {
  const memoryBudget = new MemoryBudget({ blockCacheSize: MiB });
  const options = { memoryBudget, autoCompaction: false, columnFamilies: { other: {} } };
  const staying = textTable(await flushed({ memoryBudget }, 100, 'stays'));
  const leftovers = [];
  const live = async () => {
    const directory = temporaryDirectory();
    const db = await open(directory, options);
    const table = textTable(db);
    await fill(table, 2000);
    await db.flush();
    await table.deleteRange(keyOf(10), keyOf(20));
    textTable(db, 'other').putSync('large', 'x'.repeat(100 * KiB));
    table.putSync('small', 'x');
    const secondary = await open(directory, { memoryBudget, readOnly: true });
    const snapshots = [db.snapshot(), secondary.snapshot()];
    const scans = [table.entries(), textTable(secondary).entries()];
    for (const scan of scans) scan.next();
    await db.flush();
    await secondary.catchUp();
    expect([...table.keys()].length).toBe(1991);
    const cursor = table.cursor();
    cursor.last();
    const reading = table.getAsync(keyOf(1234));
    await Promise.all([db.close(), secondary.close()]);
    expect(await reading).toMatch('value1234');
    leftovers.push(...snapshots, ...scans, cursor);
    await expect(open(directory, { ...options, errorIfExists: true })).rejects.toThrow('exists');
  };
  // The first rounds grow the buffers that belong to the arena itself.
  await live();
  await live();
  const before = memoryBudget.stats();
  for (let round = 0; round < 5; round++) await live();
  expect(memoryBudget.stats()).toEqual(before);
  for (const leftover of leftovers) leftover[Symbol.dispose]();
  expect(memoryBudget.stats()).toEqual(before);
  expect([...staying.values()]).toEqual(Array(100).fill('stays'));
});

test('idle databases keep none of the buffers of their large writes and scans', async () => {
  const memoryBudget = new MemoryBudget({ blockCacheSize: 0 });
  const useOne = async () => {
    const db = await flushed({ memoryBudget }, 400, 'v'.repeat(5 * KiB));
    expect([...db.values()]).toHaveLength(400);
    expect(db.get(keyOf(1))).toHaveLength(5 * KiB);
    await db
      .batch()
      .put('last', 'v'.repeat(100 * KiB))
      .commit();
    return memoryBudget.stats().bytes - memoryBudget.stats().memtables.bytes;
  };
  const first = await useOne();
  for (let count = 0; count < 4; count++) await useOne();
  expect(((await useOne()) - first) / 5).toBeLessThan(32 * KiB);
});

test('a budget holds nothing after its last close, and serves again', async () => {
  const memoryBudget = new MemoryBudget();
  const empty = memoryBudget.stats();
  const directory = temporaryDirectory();
  const db = await open(directory, { memoryBudget });
  await db.put('key', 'value');
  expect(memoryBudget.stats()).toMatchObject({ databases: 1, memtables: { capacity: 256 * MiB } });
  await db.close();
  expect(memoryBudget.stats()).toEqual({ ...empty, databases: 0, bytes: 0 });
  expect(textTable(await openForTest({ memoryBudget }, directory)).get('key')).toBe('value');
});
