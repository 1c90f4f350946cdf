import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { verify } from '#dist/index.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { failureOf, filesIn, fill, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { needsRocksDbTools, runTool } from '../support/rocksdb-tools.js';
import { contentOn, DIRECTORY, flip, pathsOn, repairOn, startHistory, verifyOn, written } from './support.js';

const PLAIN = { autoCompaction: false, compression: 'none', blockSize: 512 };

const twoTablesAndLog = () =>
  written(PLAIN, async (db) => {
    for (const value of ['old', 'new']) {
      await fill(db, 300, () => value.repeat(10));
      await db.flush();
    }
    for (const key of 'abc') await db.put(key, 'logged');
  });

test('counts a sound database, reports progress and writes nothing', async () => {
  const { disk } = await twoTablesAndLog();
  const progress = [];
  expect(await verifyOn(disk, { onProgress: (step) => progress.push(step) })).toEqual({
    problems: [],
    columnFamilies: 1,
    tables: 2,
    entries: 600,
    rangeTombstones: 0,
    blobValues: 0,
    logs: 1,
    logBatches: 3,
  });
  expect(progress.at(-1).doneBytes).toBe(progress[0].totalBytes);
  expect(disk.trace.filter(({ name }) => !/^(status|list|openForReading|size|read|realPath)$/.test(name))).toEqual([]);
  expect(disk.openFiles).toEqual([]);
});

test('reports every problem, each with its file and offset', async () => {
  const { disk } = await twoTablesAndLog();
  const [first, second, log] = pathsOn(disk, /\.(sst|log)$/).sort((a, b) => b.slice(-3).localeCompare(a.slice(-3)));
  for (const offset of [100, 5000]) flip(disk, first, offset);
  disk.remove(second);
  flip(disk, log, 50);
  const { problems, entries } = await verifyOn(disk);
  expect(problems).toEqual([
    { file: log, offset: expect.any(Number), reason: expect.stringContaining('checksum') },
    { file: second, offset: undefined, reason: 'it is missing' },
    { file: first, offset: 0, reason: expect.stringContaining('checksum') },
    {
      file: first,
      offset: expect.toSatisfy((at) => at > 4400 && at <= 5000),
      reason: expect.stringContaining('checksum'),
    },
  ]);
  expect(entries).toBeGreaterThan(260);
});

test.for([
  [
    'newer entries below older ones',
    (older, newer) => [
      [1, older],
      [2, newer],
    ],
    /no older than/,
  ],
  [
    'overlap on a level',
    (older, newer) => [
      [1, older],
      [1, newer],
    ],
    /overlap on level 1/,
  ],
  [
    'nested sequences on level 0',
    (older, newer) => [
      [0, older],
      [0, { ...newer, smallestSequence: 0 }],
    ],
    /order on level 0/,
  ],
  [
    'wrong bounds',
    (older, newer) => [
      [0, older],
      [0, { ...newer, largest: newer.smallest }],
    ],
    /first or last key/,
  ],
  [
    'wrong sequences',
    (older, newer) => [
      [0, { ...older, largestSequence: 7 }],
      [0, newer],
    ],
    /its sequences/,
  ],
  [
    'a sequence past the last',
    (older, newer) => [
      [0, older],
      [0, { ...newer, largestSequence: 9999 }],
    ],
    /past the/,
  ],
])('finds %s, which a repair cures', async ([, place, reason]) => {
  const { disk, content } = await twoTablesAndLog();
  const { version } = readManifest(disk, currentManifest(disk, DIRECTORY));
  const [newer, older] = version.families.get(0).levels[0];
  const removed = [older, newer].map(({ number }) => ({ level: 0, number }));
  version.apply({ family: 0, removed, added: place(older, newer).map(([level, sst]) => ({ level, sst })) });
  const writer = new ManifestWriter(disk, DIRECTORY, version, FileNumbers.startingAt(100));
  writer.roll();
  writer.close();
  expect((await verifyOn(disk)).problems).toContainEqual(
    expect.objectContaining({ reason: expect.stringMatching(reason) }),
  );
  expect((await repairOn(disk)).losses).toEqual([]);
  expect((await verifyOn(disk)).problems).toEqual([]);
  expect(await contentOn(disk)).toEqual(content);
});

test('finds nothing wrong beside a writer that flushes, compacts and deletes', async () => {
  const { run } = await startHistory(1, 100);
  let isWriting = true;
  const writing = run.steps(200).then(() => {
    isWriting = false;
  });
  let rounds = 0;
  for (; isWriting; rounds++) expect((await run.db.verify()).problems).toEqual([]);
  await writing;
  await run.close();
  expect(rounds).toBeGreaterThan(2);
});

test('gives the event loop turns within an SST, and can be aborted', async () => {
  const db = await openForTest();
  await fill(db, 20_000);
  await db.flush();
  const controller = new AbortController();
  let last;
  const onProgress = (progress) => {
    last = progress;
    setImmediate(() => controller.abort());
  };
  expect(await failureOf(() => db.verify({ signal: controller.signal, onProgress }))).toMatchObject({
    code: 'ABORTED',
  });
  expect(last.doneBytes).toBeLessThan(last.totalBytes / 2);
});

test('refuses what is no database, and unknown options', async () => {
  const directory = temporaryDirectory();
  fs.writeFileSync(path.join(directory, '2024.log'), 'notes');
  expect(await failureOf(() => verify(directory))).toMatchObject({ code: 'NOT_FOUND' });
  expect(await failureOf(() => verify(path.join(directory, '2024.log')))).toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(await failureOf(() => verify(directory, { deep: true }))).toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test("passes RocksDB's own tree, and checks its blob values", async (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  const flags = `--benchmarks=fillrandom,deleterandom,overwrite --num=3000 --write_buffer_size=65536 --bloom_bits=10
    --target_file_size_base=8192 --max_bytes_for_level_base=16384 --enable_blob_files --writes_per_range_tombstone=500
    --max_num_range_tombstones=10 --seed=1`;
  runTool('db_bench', [`--db=${directory}`, ...flags.split(/\s+/)]);
  const sound = await verify(directory);
  expect(sound.problems).toEqual([]);
  expect(sound.blobValues).toBeGreaterThan(1000);
  for (const name of filesIn(directory, '.blob')) fs.truncateSync(path.join(directory, name), 1000);
  const { problems } = await verify(directory);
  expect(new Set(problems.map(({ file }) => path.extname(file)))).toEqual(new Set(['.blob']));
});
