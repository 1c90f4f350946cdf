import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { mergeOperators } from '#dist/index.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { Version } from '#dist/manifest/version.js';
import { failureOf, filesIn, fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { contentAt, contentOf, contentOnce, environmentOn, newPath } from './support.js';

const TWO_FAMILIES = { columnFamilies: { other: {} } };

test('holds writes that were not yet awaited, links the SSTs, and goes its own way', async () => {
  const db = await openForTest({ ...TWO_FAMILIES, walDirectory: newPath('logs') });
  await fill(db, 500);
  db.columnFamily('other').put('late', 'write');
  const copy = newPath('a/b');
  expect(await db.checkpoint(copy)).toEqual({ sequence: 501 });
  const expected = contentOf(db);
  await db.put('after', 'it');

  expect(fs.readdirSync(path.dirname(copy))).toEqual(['b']);
  expect(fs.readdirSync(copy).filter((name) => !/^(CURRENT|MANIFEST-\d+|OPTIONS-\d+|\d+\.sst)$/.test(name))).toEqual(
    [],
  );
  expect(filesIn(copy, '.sst').map((name) => fs.statSync(path.join(copy, name)).nlink)).toEqual([2, 2]);
  const options = fs.readdirSync(copy).find((name) => name.startsWith('OPTIONS'));
  expect(fs.readFileSync(path.join(copy, options), 'utf8')).not.toContain('wal_dir');
  expect(expected.other).toEqual([['late', 'write']]);
  expect(await contentAt(copy)).toEqual(expected);
});

test('is one point across families, under writes, compactions, a drop and a close', async () => {
  const small = { writeBufferSize: 64 << 10, level0CompactionTrigger: 2 };
  const db = await openForTest({ columnFamilies: { default: small, other: small, doomed: {} } });
  let count = 0;
  let isWriting = true;
  const writing = (async () => {
    for (; isWriting; count++) {
      const batch = db.batch().put(keyOf(count), 'x'.repeat(500));
      await batch.in(db.columnFamily('other')).put(keyOf(count), 'y').commit();
    }
  })();
  const copies = [newPath(), newPath(), newPath(), newPath()];
  const taken = [];
  for (const copy of copies.slice(0, 3)) taken.push({ least: count, ...(await db.checkpoint(copy)) });
  isWriting = false;
  await writing;
  const [last] = await Promise.all([db.checkpoint(copies[3]), db.dropColumnFamily('doomed'), db.close()]);
  taken.push({ least: count, ...last });

  for (const [at, { least, sequence }] of taken.entries()) {
    const content = await contentAt(copies[at]);
    expect([content.default.length, content.other.length]).toEqual([sequence / 2, sequence / 2]);
    expect(sequence / 2).toBeGreaterThanOrEqual(least);
  }
});

test('refuses what is in the way, takes an empty directory, and leaves nothing after an abort', async () => {
  const db = await openForTest();
  await fill(db, 100);
  const parent = temporaryDirectory();
  fs.writeFileSync(path.join(parent, 'file'), 'mine');
  for (const target of [parent, path.join(parent, 'file'), db.path, '', 5]) {
    expect((await failureOf(() => db.checkpoint(target))).code).toBe('INVALID_ARGUMENT');
  }
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  expect((await failureOf(() => db.checkpoint(path.join(parent, 'copy'), options))).code).toBe('ABORTED');
  expect(fs.readdirSync(parent)).toEqual(['file']);

  for (const name of ['copy', 'copy.tmp']) fs.mkdirSync(path.join(parent, name));
  await db.checkpoint(path.join(parent, 'copy'));
  expect(fs.readdirSync(parent).sort()).toEqual(['copy', 'copy.tmp', 'file']);
  await db.close();
  expect((await failureOf(() => db.checkpoint(newPath()))).code).toBe('CLOSED');
});

test('a read-only handle gives what it has seen, though the writer has gone on', async () => {
  const db = await openForTest({ ...TWO_FAMILIES, mergeOperator: mergeOperators.stringAppend(',') });
  await fill(db, 300);
  await db.flush();
  await db.batch().deleteRange(keyOf(10), keyOf(20)).delete(keyOf(30)).merge(keyOf(40), 'more').commit();
  await db.columnFamily('other').put('large', 'v'.repeat(1 << 20));
  const reader = await openForTest({ readOnly: true }, db.path);
  const expected = contentOf(db);
  await db.put('unseen', '');
  await db.flush();

  const copy = newPath();
  expect(await reader.checkpoint(copy)).toEqual({ sequence: 304 });
  expect(await contentAt(copy)).toEqual(expected);
});

test('RocksDB reads a checkpoint, and one of a database with blob files', async (context) => {
  needsRocksDbTools(context);
  const [source, first, second] = [newPath(), newPath(), newPath()];
  const blobs = ['--enable_blob_files', '--min_blob_size=1', '--create_if_missing'];
  for (const key of ['a', 'b']) ldb(source, ...blobs, 'put', key, `value of ${key}`);
  await (await openForTest({ readOnly: true }, source)).checkpoint(first);
  expect(filesIn(first, '.blob')).toHaveLength(1);
  expect(ldb(first, 'scan')).toBe('a : value of a\nb : value of b\n');

  const db = await openForTest(TWO_FAMILIES);
  await db.columnFamily('other').put('k', 'v');
  await db.checkpoint(second);
  expect(ldb(second, '--column_family=other', 'scan')).toBe('k : v\n');
});

async function simulated() {
  const disk = new SimulatedDisk();
  const db = await openIn(environmentOn(disk), '/db', TWO_FAMILIES);
  await fill(db, 200);
  await db.flush();
  await textTable(db, 'other').put('in', 'memory');
  return { disk, db, expected: contentOf(db) };
}

const contentOn = (disk) => contentOnce(openIn(environmentOn(disk), '/copy', { createIfMissing: false }));

test.each(['links', 'copies'])('a power cut leaves all of one that %s, or none', async (how) => {
  const { disk, db, expected } = await simulated();
  const random = new Random(1);
  const cuts = [];
  disk.hook = (name) => {
    cuts.push(disk.crash(random), disk.crash(random));
    return name === 'link' && how === 'copies' ? 'EXDEV' : undefined;
  };
  await db.checkpoint('/copy');
  disk.hook = undefined;
  for (const cut of cuts) if (cut.status('/copy')) expect(await contentOn(cut)).toEqual(expected);
  for (let cut = 0; cut < 10; cut++) expect(await contentOn(disk.crash(random))).toEqual(expected);
  await db.close();
  expect(disk.openFiles).toEqual([]);
});

test('rescues what is in memory when the database can write nothing more', async () => {
  const { disk, db, expected } = await simulated();
  disk.hook = (name, target) => (name === 'write' && target.startsWith('/db/') ? 'ENOSPC' : undefined);
  await db.checkpoint('/first');
  expect(db.stats().error.code).toBe('IO');
  await db.checkpoint('/copy');
  expect(await contentOn(disk)).toEqual(expected);
  disk.hook = undefined;
  await db.resume();
  expect(contentOf(db)).toEqual(expected);
  await db.close();
});

test("a copy of LevelDB's directory is LevelDB's", async () => {
  const [directory, copy] = [temporaryDirectory(), newPath()];
  const manifest = new ManifestWriter(nodeFileSystem, directory, Version.from([], true), FileNumbers.startingAt(1));
  manifest.roll();
  manifest.close();
  const db = await openForTest({}, directory);
  await fill(db, 100);
  await db.checkpoint(copy);
  expect(fs.readdirSync(copy).filter((name) => name.startsWith('OPTIONS'))).toEqual([]);
  expect(readManifest(nodeFileSystem, currentManifest(nodeFileSystem, copy)).fitsLevelDb).toBe(true);
  expect(await contentAt(copy)).toEqual(contentOf(db));
});
