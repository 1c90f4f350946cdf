import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { deleteIn, listIn } from '#dist/backup/backups.js';
import { restoreIn } from '#dist/backup/restore.js';
import { destroyIn } from '#dist/engine/destroy.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { deleteBackup, listBackups, restoreBackup } from '#dist/index.js';
import { failureOf, fill, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { contentAt, contentOf, contentOnce, environmentOn, newPath } from './support.js';

const sharedIn = (backups) => fs.readdirSync(path.join(backups, 'shared_checksum')).sort();
const codeOf = async (call) => (await failureOf(call)).code;

async function restored(backups, id) {
  const directory = newPath();
  await restoreBackup(backups, directory, { id });
  return contentAt(directory);
}

test('backups share SSTs, restore one by one, and take their own files along when deleted', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  const backups = newPath();
  await fill(db, 300);
  const first = await db.backup(backups, { metadata: 'é' });
  const before = contentOf(db);
  const [table] = sharedIn(backups);
  const inode = () => fs.statSync(path.join(backups, 'shared_checksum', table)).ino;
  const firstInode = inode();
  db.columnFamily('other').put('k', 'v');
  const second = await db.backup(backups);
  expect([sharedIn(backups).length, inode()]).toEqual([2, firstInode]);
  await db.put('key00000001', 'changed');
  await db.compactRange();
  const [third] = await Promise.all([db.backup(backups), db.close()]);

  expect(first).toMatchObject({ id: 1, sequence: 300, fileCount: 4, metadata: Buffer.from('é') });
  expect(await listBackups(backups)).toEqual([first, second, third]);
  expect(await restored(backups, 1)).toEqual(before);
  await deleteBackup(backups, 1);
  expect(await restored(backups, 2)).toEqual({ ...before, other: [['k', 'v']] });
  await deleteBackup(backups, 2);
  expect(sharedIn(backups)).not.toContain(table);
  expect(await restored(backups)).toEqual(await contentAt(db.path));
  await deleteBackup(backups, 3);
  expect(
    fs
      .readdirSync(backups, { recursive: true })
      .filter((name) => name !== 'LOCK')
      .sort(),
  ).toEqual(['meta', 'private', 'shared_checksum']);
  expect(await codeOf(() => deleteBackup(backups, 3))).toBe('NOT_FOUND');
  expect(await codeOf(() => restored(backups))).toBe('NOT_FOUND');
});

test('SSTs of one number and size from two databases are kept apart', async () => {
  const backups = newPath();
  for (const value of ['one', 'two']) {
    const db = await openForTest();
    await db.put('k', value);
    await db.backup(backups);
  }
  const [a, b] = sharedIn(backups).map((name) => name.replace(/_\d+_/, ' '));
  expect(a).toBe(b);
  expect(await restored(backups, 1)).toEqual({ default: [['k', 'one']] });
  expect(await restored(backups, 2)).toEqual({ default: [['k', 'two']] });
});

async function backedUp() {
  const db = await openForTest();
  const backups = newPath();
  await fill(db, 100);
  await db.backup(backups);
  return { db, backups, table: path.join(backups, 'shared_checksum', sharedIn(backups)[0]) };
}

test('a restore refuses a directory in use, reports progress, and leaves nothing after damage or an abort', async () => {
  const { db, backups, table } = await backedUp();
  for (const target of [db.path, backups, table]) {
    expect(await codeOf(() => restoreBackup(backups, target))).toBe('INVALID_ARGUMENT');
  }
  let progress;
  const { size } = await restoreBackup(backups, temporaryDirectory(), { onProgress: (now) => (progress = now) });
  expect(progress).toEqual({ doneBytes: size, totalBytes: size });

  const target = temporaryDirectory();
  const controller = new AbortController();
  const aborting = { signal: controller.signal, onProgress: () => controller.abort() };
  expect(await codeOf(() => restoreBackup(backups, target, aborting))).toBe('ABORTED');
  const bytes = fs.readFileSync(table);
  bytes[100] ^= 1;
  fs.writeFileSync(table, bytes);
  expect(await failureOf(() => restoreBackup(backups, target))).toMatchObject({
    code: 'CORRUPTION',
    message: expect.stringContaining(table),
  });
  expect(fs.readdirSync(target).filter((name) => name !== 'LOCK')).toEqual([]);
});

test('a damaged backup is listed as such, and costs no other its files', async () => {
  const { db, backups, table } = await backedUp();
  await db.backup(backups);
  fs.truncateSync(path.join(backups, 'meta/1'), 20);
  expect((await listBackups(backups)).map(({ error }) => error?.code)).toEqual(['CORRUPTION', undefined]);
  await deleteBackup(backups, 2);
  expect(fs.existsSync(table)).toBe(true);
  fs.truncateSync(table, 10);
  await db.backup(backups);
  await deleteBackup(backups, 1);
  expect(await restored(backups)).toEqual(contentOf(db));
});

test('symbolic links in a backup directory are not followed', async () => {
  const { db, backups, table } = await backedUp();
  const moved = newPath();
  fs.renameSync(table, moved);
  fs.symlinkSync(moved, table);
  expect(await codeOf(() => restored(backups))).toBe('NOT_SUPPORTED');
  fs.symlinkSync(db.path, path.join(backups, 'private/7'));
  const names = fs.readdirSync(db.path);
  expect(await codeOf(() => deleteBackup(backups, 1))).toBe('NOT_SUPPORTED');
  expect(fs.readdirSync(db.path)).toEqual(names);
});

test('a backup that is aborted or refused leaves nothing', async () => {
  const { db, backups } = await backedUp();
  const before = fs.readdirSync(backups, { recursive: true });
  await db.put('more', '');
  const controller = new AbortController();
  const onProgress = () => controller.abort();
  expect(await codeOf(() => db.backup(backups, { signal: controller.signal, onProgress }))).toBe('ABORTED');
  expect(await codeOf(() => db.backup(db.path))).toBe('INVALID_ARGUMENT');
  expect(await codeOf(() => db.backup(backups, { metadata: Buffer.alloc(2 ** 20 + 1) }))).toBe('INVALID_ARGUMENT');
  expect(fs.readdirSync(backups, { recursive: true })).toEqual(before);
});

test('a backup directory has one writer', async () => {
  const { db, backups } = await backedUp();
  const lock = await nodeFileSystem.lock(backups);
  expect(await codeOf(() => db.backup(backups))).toBe('LOCKED');
  expect(await codeOf(() => deleteBackup(backups, 1))).toBe('LOCKED');
  expect(await restored(backups)).toEqual(contentOf(db));
  await lock.release();
});

test('ldb restores our backups and we restore its own, from one directory', async (context) => {
  needsRocksDbTools(context);
  const [backups, theirs, target] = [newPath(), newPath(), newPath()];
  const db = await openForTest({ columnFamilies: { other: {} } });
  await db.columnFamily('other').put('ours', '1');
  await db.backup(backups, { metadata: 'note' });
  ldb(target, 'restore', `--backup_dir=${backups}`);
  expect(ldb(target, '--column_family=other', 'scan')).toBe('ours : 1\n');

  for (const key of ['a', 'b']) ldb(theirs, '--create_if_missing', 'put', key, 'theirs');
  ldb(theirs, 'backup', `--backup_dir=${backups}`);
  await db.backup(backups);
  await deleteBackup(backups, 1);
  expect((await restored(backups, 2)).default.map(String)).toEqual(['a,theirs', 'b,theirs']);
  expect(await restored(backups, 3)).toEqual(contentOf(db));
});

/** Runs an operation, and returns the disk as after a power cut before each of its steps, and after the last. */
async function cutsDuring(disk, operation) {
  const random = new Random(7);
  const cuts = [];
  disk.hook = (name) => {
    if (!/^(status|realPath|list|size|read|open)/.test(name)) cuts.push(disk.crash(random), disk.crash(random));
  };
  await operation();
  disk.hook = undefined;
  return [...cuts, disk.crash(random)];
}

async function restorableOn(disk) {
  const environment = environmentOn(disk);
  const found = {};
  for (const { id } of await listIn(environment, '/backups')) {
    await restoreIn(environment, '/backups', `/restored${id}`, { id });
    found[id] = await contentOnce(openIn(environment, `/restored${id}`, { readOnly: true }));
  }
  return found;
}

async function simulated() {
  const disk = new SimulatedDisk();
  const environment = environmentOn(disk);
  const db = await openIn(environment, '/db');
  await fill(db, 20);
  await db.backup('/backups');
  return { disk, environment, db, first: contentOf(db) };
}

test('a power cut during a backup or a deletion leaves only whole backups', async () => {
  const { disk, environment, db, first } = await simulated();
  await db.put('key00000001', 'changed');
  await db.compactRange();
  const both = { 1: first, 2: contentOf(db) };
  const check = async (cuts, before, after) => {
    expect(await restorableOn(cuts.pop())).toEqual(after);
    for (const cut of cuts) expect([before, after]).toContainEqual(await restorableOn(cut));
  };
  await check(await cutsDuring(disk, () => db.backup('/backups')), { 1: first }, both);
  await check(await cutsDuring(disk, () => deleteIn(environment, '/backups', 1)), both, { 2: both[2] });
  await db.close();
});

test('a failure at any step of a backup leaves no file open, and the next clears up', async () => {
  const { disk, environment, db } = await simulated();
  for (let step = 0, hasFailed = true; hasFailed; step++) {
    await db.put('step', String(step));
    await db.compactRange();
    let steps = 0;
    disk.hook = (name, target) =>
      target.startsWith('/backups') && /^(create|write|sync|rename|make)/.test(name) && steps++ === step
        ? 'EIO'
        : undefined;
    const error = await db.backup('/backups').then(
      () => undefined,
      (thrown) => thrown,
    );
    hasFailed = steps > step;
    expect(error?.code).toBe(hasFailed ? 'IO' : undefined);
    disk.hook = undefined;
    expect(disk.openFiles.filter((file) => file.startsWith('/backups'))).toEqual([]);
  }
  const listed = await listIn(environment, '/backups');
  expect(Object.values(await restorableOn(disk)).at(-1)).toEqual(contentOf(db));
  for (const { id } of listed) await deleteIn(environment, '/backups', id);
  expect(['meta', 'private', 'shared_checksum'].flatMap((folder) => disk.list(`/backups/${folder}`))).toEqual([]);
  await db.close();
});

test('a restore that was cut short is never taken for a database, and can be destroyed and done again', async () => {
  const { disk, environment, db, first } = await simulated();
  await db.close();
  const cuts = await cutsDuring(disk, () => restoreIn(environment, '/backups', '/target'));
  expect(cuts.at(-1).status('/target/CURRENT')).toBeDefined();
  for (const cut of cuts) {
    const after = environmentOn(cut);
    if (!cut.status('/target/CURRENT')) {
      const hasFiles = cut.status('/target') && cut.list('/target').length > 0;
      if (hasFiles) expect(await codeOf(() => openIn(after, '/target'))).toBe('CORRUPTION');
      await destroyIn(after, '/target');
      await restoreIn(after, '/backups', '/target');
    }
    expect(await contentOnce(openIn(after, '/target', { readOnly: true }))).toEqual(first);
  }
});
