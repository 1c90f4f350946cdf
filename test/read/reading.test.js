import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codecs, prefixExtractors } from '#dist/index.js';
import { failureOf, filesIn, fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';
import { Random } from '../support/random.js';

/** The blocks that listing 80 folders reads, when each is in one of 8 SSTs that all span the key space. */
async function blocksReadByListing(prefixExtractor) {
  const db = await openForTest({ prefixExtractor, autoCompaction: false, blockCacheSize: 0 });
  const folder = (number) => `/top/${String(number).padStart(3, '0')}/`;
  for (let sst = 0; sst < 8; sst++) {
    for (let number = sst; number < 80; number += 8) await db.put(`${folder(number)}file`, 'content');
    await db.flush();
  }
  for (let number = 0; number < 80; number++) expect([...db.keys({ prefix: folder(number) })]).toHaveLength(1);
  return db.stats().blockCache.misses;
}

test.for([
  ['fixed', prefixExtractors.fixed(9)],
  ['capped', prefixExtractors.capped(9)],
  ['delimiter', prefixExtractors.delimiter('/')],
])('a %s prefix filter keeps scans out of the SSTs that lack the prefix', async ([, extractor]) => {
  expect(await blocksReadByListing(undefined)).toBeGreaterThan(560);
  expect(await blocksReadByListing(extractor)).toBeLessThan(100);
});

test('the filter keeps gets of missing keys off the disk', async () => {
  const db = await openForTest({ blockCacheSize: 0 });
  await fill(db, 5000);
  await db.flush();
  for (let number = 0; number < 5000; number++) expect(db.has(`${keyOf(number)}x`)).toBe(false);
  expect(db.stats().blockCache.misses).toBeLessThan(100);
});

test('the block cache and the open files stay within their bounds', async () => {
  const db = await openForTest({ blockCacheSize: 64 << 10, maxOpenFiles: 10, targetFileSize: 4 << 10 });
  await fill(db, 20_000);
  await db.compactRange();
  expect(filesIn(db.path, '.sst').length).toBeGreaterThan(30);
  for (let number = 0; number < 20_000; number += 7) {
    expect(String(db.get(keyOf((number * 331) % 20_000)))).toContain(`value${(number * 331) % 20_000}.`);
    const { blockCache, tableCache } = db.stats();
    expect(blockCache.bytes).toBeLessThanOrEqual(64 << 10);
    expect(tableCache.files).toBeLessThanOrEqual(10);
  }
});

test('hot keys stay cached through a flood of cold reads, for old readers and new', async () => {
  const db = await openForTest({ blockCacheSize: 256 << 10 });
  const table = textTable(db);
  await fill(table, 30_000);
  const snapshot = db.snapshot();
  const hot = Array.from({ length: 20 }, (_, number) => keyOf(1500 * number));
  const old = table.getMany(hot);
  for (const key of hot) table.putSync(key, 'new');
  await db.compactRange();
  for (let round = 0; round < 3; round++) table.getMany(hot);
  for (let number = 7; number < 30_000; number += 40) table.get(keyOf(number));
  const { misses } = db.stats().blockCache;
  expect(table.getMany(hot)).toEqual(hot.map(() => 'new'));
  expect(table.getMany(hot, { snapshot })).toEqual(old);
  expect(db.stats().blockCache.misses).toBe(misses);
});

test('an iterator keeps its SSTs until it is left', async () => {
  const db = await openForTest();
  await fill(db, 1000);
  await db.flush();
  const before = filesIn(db.path, '.sst');
  for (const _ of db.keys()) {
    await db.deletePrefix('key');
    await db.compactRange();
    await db.waitForCompaction();
    expect(filesIn(db.path, '.sst')).toEqual(before);
    break;
  }
  await db.waitForCompaction();
  expect(filesIn(db.path, '.sst')).toEqual([]);
});

test('iterators and snapshots that the program loses are released when collected', () => {
  const { stdout } = runProgram(
    temporaryDirectory(),
    `const db = await shaledb.open(directory);
     const ssts = async () => (await import('node:fs')).readdirSync(directory).filter((name) => name.endsWith('.sst')).length;
     for (let n = 0; n < 100; n++) db.putSync('k' + n, 'v');
     await db.flush();
     (() => { db.keys().next(); db.cursor().first(); db.snapshot(); })();
     await db.deletePrefix('k');
     for (let round = 0; round < 20 && (await ssts()) > 0; round++) {
       gc();
       await new Promise(setImmediate);
       await db.compactRange();
     }
     console.log(await ssts(), db.stats().snapshots);`,
    ['--expose-gc'],
  );
  expect(stdout).toBe('0 0\n');
});

test('for await gives the event loop turns', async () => {
  const db = await openForTest();
  await fill(db, 50_000);
  let turns = 0;
  let count = 0;
  const timer = setInterval(() => turns++, 0);
  for await (const key of textTable(db).keys()) expect(key).toBe(keyOf(count++));
  clearInterval(timer);
  expect(count).toBe(50_000);
  expect(turns).toBeGreaterThan(0);
});

test('typed tables order and list by their codecs', async () => {
  const db = await openForTest({ columnFamilies: { events: {} } });
  const events = db.table('events', { key: codecs.tuple(codecs.utf8, codecs.int32), value: codecs.json() });
  for (const key of [
    ['ab', 1],
    ['a', 10],
    ['a', -3],
    ['a', 2],
  ])
    await events.put(key, { at: key[1] });
  expect([...events.values({ prefix: ['a'] })]).toEqual([{ at: -3 }, { at: 2 }, { at: 10 }]);
  expect([...events.keys({ lt: ['a', 10], reverse: true, limit: 1 })]).toEqual([['a', 2]]);
  await db.columnFamily('events').put('not a tuple', 'nor JSON');
  expect(await failureOf(() => [...events.values()])).toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test.each(['lz4', 'snappy'])('the cache holds %s blocks that would not fit in it uncompressed', async (compression) => {
  const db = await openForTest({ blockCacheSize: 1 << 20, compression });
  const table = textTable(db);
  const valueAt = (number) => `${number}.`.padEnd(1000, 'abc');
  for (let number = 0; number < 4000; number++) table.putSync(keyOf(number), valueAt(number));
  await db.compactRange();
  const missesOfRound = (round) => {
    const before = db.stats().blockCache.misses;
    for (let step = 0; step < 1000; step++) {
      const number = ((step * 331) % 1000) * 4 + round;
      expect(table.get(keyOf(number))).toBe(valueAt(number));
    }
    return db.stats().blockCache.misses - before;
  };
  // The first 256 blocks are read one by one.
  expect(missesOfRound(0)).toBeGreaterThan(256);
  expect([1, 2, 3].map(missesOfRound)).toEqual([0, 0, 0]);
  expect(db.stats().blockCache.bytes).toBeLessThanOrEqual(1 << 20);
});

test.each([0, 3000, 20_000, 200_000])('a cache of %i bytes keeps its bound under gets and cursors', async (size) => {
  const db = await openForTest({ blockCacheSize: size, blockSize: 1024 });
  const table = textTable(db);
  const random = new Random(size);
  // Blocks that compress well, blocks that hardly do, and blocks that fit in the cache only while they are compressed.
  const noise = () => Array.from({ length: 30 }, () => random.below(2 ** 30).toString(36)).join('');
  const values = Array.from({ length: 3000 }, (_, at) =>
    at % 500 < 100 ? noise() : `${at}`.padEnd(at % 97 ? 150 : 30_000, '.'),
  );
  await fill(table, values.length, (at) => values[at]);
  await db.compactRange();
  const cursors = Array.from({ length: 3 }, () => table.cursor());
  let wrong = 0;
  let most = 0;
  for (let step = 0; step < 20_000; step++) {
    const at = random.chance(0.5) ? random.below(values.length) : (step >> 3) + random.below(20);
    const cursor = random.pick(cursors);
    if (step % 3 === 0 && table.get(keyOf(at)) !== values[at]) wrong++;
    if (step % 3 === 1 || !cursor.valid) cursor.seek(keyOf(at));
    else if (!(random.chance(0.5) ? cursor.next() : cursor.prev())) continue;
    if (cursor.value !== values[Number(cursor.key.slice(3))]) wrong++;
    if (step % 20 === 0) most = Math.max(most, db.stats().blockCache.bytes);
  }
  for (const cursor of cursors) cursor.close();
  expect(wrong).toBe(0);
  expect(most).toBeLessThanOrEqual(size);
});

test.each(['lz4', 'snappy'])('a %s block that no checksum saves fails every read of it', async (compression) => {
  const first = await openForTest({ compression, checksum: 'none' });
  await fill(textTable(first), 1000);
  await first.close();
  const file = path.join(first.path, filesIn(first.path, '.sst')[0]);
  fs.writeFileSync(file, fs.readFileSync(file).fill(0xff, 2, 40));
  const db = await openForTest({}, first.path);
  const reads = [() => db.get(keyOf(0)), () => db.getAsync(keyOf(0)), () => db.cursor().first()];
  for (const read of [...reads, ...reads]) {
    expect(await failureOf(read)).toMatchObject({ code: 'CORRUPTION', message: expect.stringContaining('offset 0') });
  }
  expect(db.has(keyOf(999))).toBe(true);
});

test('a listing reads its blocks at once, and little beyond them', async () => {
  const db = await openForTest({ blockCacheSize: 0, blockSize: 256 });
  await fill(db, 5000);
  await db.flush();
  const list = (from) => [...db.keys({ gte: keyOf(from), lt: keyOf(from + 50) })];
  list(0);
  const read = vi.spyOn(fs, 'readSync');
  onTestFinished(() => read.mockRestore());
  expect(list(2000)).toHaveLength(50);
  expect(read).toHaveBeenCalledTimes(1);
  expect(read.mock.calls[0][3]).toBeLessThan((db.liveFiles()[0].size / 5000) * 60);
});
