// Ways in which other engines have lost data or given wrong answers. Those with a crash in them are in ../crash.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SstWriter } from '#dist/api/sst-writer.js';
import { prefixExtractors, SstReader } from '#dist/index.js';
import { BlockWriter } from '#dist/sst/block-writer.js';
import { contentOn, loseManifest, openOn, repairOn, written } from '../../repair/support.js';
import { failureOf, filesIn, fill, keyOf, openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { programArguments } from '../../support/programs.js';
import { ldb, needsRocksDbTools, runTool } from '../../support/rocksdb-tools.js';
import { SimulatedDisk } from '../../support/simulated-disk.js';

const SMALL_TABLES = { autoCompaction: false, compression: 'none', targetFileSize: 4 << 10, blockSize: 512 };

const keysOf = (db, range) => Array.from(db.keys(range), String);
const numbered = (from, to) => Array.from({ length: to - from }, (_, at) => keyOf(from + at));

async function simulated(options, disk = new SimulatedDisk()) {
  const db = await openOn(disk, options);
  onTestFinished(() => db.close());
  return db;
}

test('1. deleted keys return after manual compaction', async () => {
  const disk = new SimulatedDisk();
  const db = await simulated({ ...SMALL_TABLES, autoCompaction: true, writeBufferSize: 64 << 10 }, disk);
  await fill(db, 4000);
  for (const key of numbered(2000, 4000)) db.deleteSync(key);
  await db.compactRange();
  expect(keysOf(db)).toEqual(numbered(0, 2000));
  await db.close();
  expect(keysOf(await simulated({}, disk))).toEqual(numbered(0, 2000));
});

test('2. bottom-level delete erases what a snapshot needs', async () => {
  const db = await simulated();
  await db.put('key', 'value');
  await db.compactRange();
  const snapshot = db.snapshot();
  await db.delete('key');
  await db.compactRange();
  expect(db.liveFiles().map(({ level }) => level)).toEqual([6]);
  expect([String(db.get('key', { snapshot })), db.get('key')]).toEqual(['value', undefined]);
});

async function compactTableByTable(db, survivors) {
  const tables = db.liveFiles().filter(({ level }) => level > 0);
  expect(tables.length).toBeGreaterThan(3);
  for (const { smallestKey } of tables.toReversed().slice(0, 12)) {
    await db.compactRange({ start: smallestKey, end: Buffer.concat([smallestKey, Buffer.of(0)]) });
    expect(Array.from(db.keys(), (key) => key.toString('hex'))).toEqual(survivors);
    expect(survivors.filter((key) => !db.has(Buffer.from(key, 'hex')))).toEqual([]);
  }
  expect((await db.verify()).problems).toEqual([]);
}

test('3. range tombstone reaches past its file', async () => {
  const db = await simulated(SMALL_TABLES);
  await fill(db, 400);
  const snapshot = db.snapshot();
  await db.deleteRange(keyOf(50), keyOf(350));
  await db.compactRange();
  for (let at = 50; at < 350; at += 25) await db.put(keyOf(at), 'newer');
  snapshot.release();
  const survivors = numbered(0, 400).filter((_, at) => at < 50 || at >= 350 || at % 25 === 0);
  await compactTableByTable(
    db,
    survivors.map((key) => Buffer.from(key).toString('hex')),
  );
});

test("3. range tombstone reaches past its file, in RocksDB's SSTs", async (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  const bench = (flags) => {
    const common = '--num=1000 --seed=1 --disable_auto_compactions --target_file_size_base=8192';
    runTool('db_bench', [`--db=${directory}`, ...`${common} ${flags}`.split(/\s+/)]);
  };
  bench('--benchmarks=fillseq,compact --level_compaction_dynamic_level_bytes');
  // With a table on level 1, the tombstones stop there, above the keys that they delete, and span several tables.
  ldb(directory, '--try_load_options=false', 'put', 'z', 'z');
  ldb(directory, '--try_load_options=false', 'compact', '--from=z', '--to=zz');
  bench(`--use_existing_db --benchmarks=overwrite,flush,compact0
    --writes_per_range_tombstone=300 --range_tombstone_width=400 --max_num_range_tombstones=3`);
  const survivors = ldb(directory, '--hex', '--no_value', 'scan')
    .toLowerCase()
    .match(/(?<=0x)\w+/g);
  const db = await openForTest({ autoCompaction: false }, directory);
  const reachesPast = ({ name, smallestKey, largestKey }) => {
    const reader = new SstReader(path.join(directory, name));
    onTestFinished(() => reader.close());
    return reader
      .rangeTombstones()
      .some(({ start, end }) => start.compare(smallestKey) < 0 || end.compare(largestKey) > 0);
  };
  expect(db.liveFiles().some(reachesPast)).toBe(true);
  await compactTableByTable(db, survivors);
});

test('4. a read error is taken for end of data: a damaged block', async () => {
  const first = await openForTest();
  await fill(first, 5000);
  await first.close();
  const file = path.join(first.path, filesIn(first.path, '.sst')[0]);
  const bytes = fs.readFileSync(file);
  const damagedAt = bytes.length >> 1;
  bytes[damagedAt] ^= 1;
  fs.writeFileSync(file, bytes);

  const db = await openForTest({}, first.path);
  const rows = db.keys();
  let count = 0;
  const error = await failureOf(() => {
    for (const _ of rows) count++;
  });
  expect(error).toMatchObject({ code: 'CORRUPTION', message: expect.stringContaining(file) });
  const offset = Number(/offset (\d+)/.exec(error.message)[1]);
  expect(damagedAt - offset).toBeGreaterThanOrEqual(0);
  expect(damagedAt - offset).toBeLessThan(4096);
  expect(count).toBeGreaterThan(2000);
  expect(await failureOf(() => rows.next())).toBe(error);
  expect(await failureOf(() => db.get(keyOf(count + 2)))).toMatchObject({ code: 'CORRUPTION' });
  expect(db.has(keyOf(0))).toBe(true);

  await db.put(keyOf(1), 'overlaps');
  await db.flush();
  const inputs = filesIn(db.path, '.sst');
  expect(await failureOf(() => db.compactRange())).toMatchObject({ code: 'CORRUPTION' });
  await db.close().catch((closing) => expect(closing.code).toBe('CORRUPTION'));
  expect(filesIn(db.path, '.sst')).toEqual(inputs);
});

test('4. a read error is taken for end of data: a failed read', async () => {
  const disk = new SimulatedDisk();
  const db = await simulated({ ...SMALL_TABLES, blockCacheSize: 0 }, disk);
  for (let round = 0; round < 2; round++) await fill(db, 2000).then(() => db.flush());
  const inputs = db.liveFiles();
  for (const read of [() => keysOf(db), () => db.compactRange()]) {
    let reads = 0;
    // When a read of several blocks fails, the wanted block is tried alone, so both reads must fail.
    disk.hook = (name) => (name === 'read' && [14, 15].includes(++reads) ? 'EIO' : undefined);
    expect(await failureOf(read)).toMatchObject({ code: 'IO' });
  }
  expect(db.liveFiles()).toEqual(inputs);
  expect(keysOf(db)).toEqual(numbered(0, 2000));
  await db.resume();
});

test('15. repair loses unflushed families', async () => {
  const { disk, content } = await written({ columnFamilies: { dropped: {}, second: {} } }, async (db) => {
    await db.put('flushed', 'value');
    await db.flush();
    await db.columnFamily('dropped').put('gone', 'value');
    await db.dropColumnFamily('dropped');
    await db.columnFamily('second').put('logged', 'value');
  });
  const damaged = disk.kill();
  loseManifest(damaged);
  for (const subject of [disk, damaged]) {
    await repairOn(subject);
    expect(await contentOn(subject)).toEqual(content);
  }
});

test('16. prefix bloom hides keys', async () => {
  const keys = ['', 'a', 'ab', 'ab/', 'ab/c', 'abc', 'abcd', 'abce', 'abd', 'abd/', 'b', 'b/', 'bcde'];
  const ranges = keys.flatMap((key, at) => [{ prefix: key }, { gte: key, lt: keys[at + 1] }, { gte: key, lt: 'abd' }]);
  const scans = (db) => [
    ranges.flatMap((range) => [keysOf(db, range), keysOf(db, { ...range, reverse: true })]),
    keys.map((key) => db.has(key)),
  ];
  const withTables = (options) =>
    written({ autoCompaction: false, ...options }, async (db) => {
      for (const [at, key] of keys.entries()) await db.put(key, '').then(() => at % 2 === 0 && db.flush());
    });
  const expected = scans(await simulated({}, (await withTables({ bloomBitsPerKey: 0 })).disk));
  expect(expected[0][0]).toEqual(keys);
  const extractors = [prefixExtractors.fixed(3), prefixExtractors.capped(2), prefixExtractors.delimiter('/'), null];
  for (const writtenWith of extractors) {
    const { disk } = await withTables({ prefixExtractor: writtenWith });
    for (const prefixExtractor of extractors)
      expect(scans(await simulated({ prefixExtractor }, disk.kill()))).toEqual(expected);
  }
});

test('17. caller reuses a Buffer', async () => {
  const db = await openForTest();
  const [key, value] = [Buffer.from('key'), Buffer.from('value')];
  const written = db.put(key, value);
  key.fill(0);
  value.fill(0);
  await written;
  for (const step of [() => {}, () => db.flush()]) {
    await step();
    const bound = Buffer.from('k');
    const rows = db.entries({ prefix: bound });
    bound.fill(0);
    db.get('key').fill(0);
    for (const row of db.entries()) for (const part of row) part.fill(0);
    expect([...rows].map((row) => row.map(String))).toEqual([['key', 'value']]);
  }
});

test('18. async get sees a later write', async () => {
  const db = await simulated({ blockCacheSize: 0 });
  for (const settle of [() => {}, () => db.flush()]) {
    await db.put('key', 'before');
    await settle();
    const reads = [db.getAsync('key'), db.getManyAsync(['key'])];
    db.putSync('key', 'after');
    await db.compactRange();
    expect((await Promise.all(reads)).map(String)).toEqual(['before', 'before']);
  }
});

test('19. stale lock in a container', async (context) => {
  const container = ['--map-root-user', '--pid', '--net', '--uts', '--fork', '--kill-child', 'sh', '-c'];
  const onHost = (name, ...command) => [...container, `hostname ${name} && exec "$@"`, 'sh', ...command];
  if (spawnSync('unshare', onHost('probe', 'true')).status !== 0) context.skip('unshare is not allowed');
  const directory = temporaryDirectory();
  const program = (name, body) => onHost(name, process.execPath, ...programArguments(directory, body));
  const hold = `await (await shaledb.open(directory)).put('pid', String(process.pid));
    console.log('held'); setInterval(() => {}, 1000);`;
  const read = `await shaledb.open(directory).then(
    (db) => console.log(String(db.get('pid')) === String(process.pid)), ({ code }) => console.log(code));`;
  const visit = () => spawnSync('unshare', program('second', read), { encoding: 'utf8' }).stdout.trim();

  const holder = spawn('unshare', program('first', hold), { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => holder.kill('SIGKILL'));
  await once(holder.stdout, 'data');
  expect(visit()).toBe('LOCKED');
  holder.kill('SIGKILL');
  await once(holder, 'close');
  // The holder's output closes an instant before its other descriptors do.
  await expect.poll(visit, { timeout: 60_000 }).toBe('true');
});

test.for([2 ** 31, 2 ** 32])('20. offsets past 2 and 4 GiB: blocks around %i in a sparse file', (boundary, context) => {
  if (process.platform === 'win32') context.skip('files are not sparse by default');
  const [dense, sparse] = ['dense.sst', 'sparse.sst'].map((name) => path.join(temporaryDirectory(), name));
  const gap = boundary - 1000;
  const { write } = BlockWriter.prototype;
  BlockWriter.prototype.write = function (...args) {
    BlockWriter.prototype.write = write;
    this.size = gap;
    return this.write(...args);
  };
  const writer = new SstWriter(dense, { blockSize: 256, compression: 'none' });
  for (const key of numbered(0, 500)) writer.put(key, `value of ${key}`);
  writer.finish();
  const [descriptor, bytes] = [fs.openSync(sparse, 'w'), fs.readFileSync(dense)];
  fs.writeSync(descriptor, bytes, 0, bytes.length, gap);
  fs.closeSync(descriptor);

  const reader = new SstReader(sparse);
  onTestFinished(() => reader.close());
  reader.verify();
  const values = Array.from(reader.entries({ start: keyOf(10) }), ({ value }) => String(value));
  expect(values).toEqual(numbered(10, 500).map((key) => `value of ${key}`));
});

test('20. offsets past 2 and 4 GiB: a value above the limit', async () => {
  const db = await simulated();
  const refusal = await failureOf(() => db.put('key', Buffer.allocUnsafe((256 << 20) + 1)));
  expect(refusal).toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(db.stats()).toMatchObject({ sequence: 0, wal: { bytes: 0 } });
});
