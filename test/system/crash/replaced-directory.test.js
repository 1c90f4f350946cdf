// A handle whose directory was removed, moved or replaced must leave whatever is at that path alone.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { destroyIn } from '#dist/engine/destroy.js';
import { open, restoreBackup } from '#dist/index.js';
import { HeldDirectory } from '#dist/manifest/directory-guard.js';
import { openOzone } from '#dist/ozone/index.js';
import { nodeEnvironment } from '#dist/state/environment.js';
import { failureOf, openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { World } from '../../support/simulation/world.js';

const notLocks = { recursive: true, filter: (file) => !path.basename(file).startsWith('LOCK') };

/** Every name below a directory, with each file's inode and content. */
function stateOf(directory) {
  if (!fs.existsSync(directory)) return undefined;
  const describeFile = (name) => {
    const status = fs.lstatSync(path.join(directory, name));
    // Reading LOCK would drop a lock of this process.
    if (!status.isFile() || path.basename(name) === 'LOCK') return name;
    return `${name} ${status.ino} ${createHash('sha1')
      .update(fs.readFileSync(path.join(directory, name)))
      .digest('hex')}`;
  };
  return fs.readdirSync(directory, { recursive: true }).sort().map(describeFile);
}

function empty(directory) {
  for (const name of fs.readdirSync(directory)) fs.rmSync(path.join(directory, name), { recursive: true });
}

/** Makes two tables and a log, so that two databases have the same names. */
async function populate(db, value) {
  for (const key of ['a', 'b']) await db.put(key, value).then(() => db.flush());
  // The old logs are removed just after a flush resolves.
  await db.waitForCompaction();
  await db.put('c', value, { sync: true });
}

/** Each gets the database's path, which is `link/db` in a root, and that root. */
const MISHAPS = {
  removed: (directory) => fs.rmSync(directory, { recursive: true }),
  moved: (directory) => fs.renameSync(directory, `${directory}.old`),
  emptied: empty,
  'moved with its parent': (_, root) => {
    fs.renameSync(path.join(root, 'parent'), path.join(root, 'old'));
    fs.mkdirSync(path.join(root, 'parent'));
  },
  'left by a link': (_, root) => {
    fs.mkdirSync(path.join(root, 'other'));
    fs.unlinkSync(path.join(root, 'link'));
    fs.symlinkSync('other', path.join(root, 'link'));
  },
};

const CALLS = {
  'a synced write': (db) => db.put('late', 'old', { sync: true }),
  flush: (db) => db.flush(),
  compactRange: (db) => db.compactRange(),
  createColumnFamily: (db) => db.createColumnFamily('late'),
  backup: (db) => db.backup(path.join(db.path, 'backups')),
  close: (db) => db.close(),
};

describe.runIf(process.platform !== 'win32').each(Object.keys(MISHAPS))('a directory that was %s', (mishap) => {
  test.each(Object.keys(CALLS))("is a new database's alone after %s", async (call) => {
    const root = temporaryDirectory();
    const directory = path.join(root, 'link', 'db');
    fs.mkdirSync(path.join(root, 'parent'));
    fs.symlinkSync('parent', path.join(root, 'link'));
    const old = await open(directory);
    await populate(old, 'old');
    MISHAPS[mishap](directory, root);
    const db = await openForTest({}, directory);
    await populate(db, 'new');
    const before = stateOf(directory);
    expect((await failureOf(() => CALLS[call](old))).message).toMatch(/is no longer ours: .* reopened/);
    await expect(old.resume()).rejects.toThrow();
    await expect(old.close()).rejects.toMatchObject({ code: 'IO' });
    expect(stateOf(directory)).toEqual(before);
    await db.put('d', 'new', { sync: true });
    expect(Array.from(db.values(), String)).toEqual(['new', 'new', 'new', 'new']);
  });
});

test('a directory that was removed is not made again, and a handle with nothing to save closes', async () => {
  const root = temporaryDirectory();
  const db = await open(path.join(root, 'db'), { walTtlSeconds: 60 });
  await db.put('a', 'v').then(() => db.flush());
  await db.waitForCompaction();
  empty(root);
  await expect(db.put('b', 'v')).rejects.toMatchObject({ code: 'IO' });
  await db.close();
  expect(fs.readdirSync(root)).toEqual([]);
});

test("a read never takes the new database's SST for its own", async () => {
  const directory = temporaryDirectory();
  const first = await open(directory);
  await populate(first, 'old').then(() => first.close());
  const old = await open(directory);
  empty(directory);
  const second = await open(directory);
  await populate(second, 'new').then(() => second.close());
  expect(() => old.get('a')).toThrow('is no longer ours');
  await old.close();
});

test.each([
  ['as new files', (from, to) => fs.cpSync(from, to, notLocks)],
  ['in place', (from, to, names) => names.map((name) => fs.writeFileSync(to + name, fs.readFileSync(from + name)))],
  ['over the log alone', (from, to, [log]) => fs.writeFileSync(to + log, fs.readFileSync(from + log))],
])('a copy that is put back %s stops the writer', async (_, putBack) => {
  const [directory, copy] = [temporaryDirectory() + path.sep, temporaryDirectory() + path.sep];
  const db = await open(directory);
  await populate(db, 'old');
  fs.cpSync(directory, copy, notLocks);
  await db.put('d', 'v', { sync: true });
  putBack(copy, directory, [fs.readdirSync(copy).findLast((name) => name.endsWith('.log')), 'CURRENT']);
  await expect(db.flush()).rejects.toThrow('is no longer ours');
  await expect(db.close()).rejects.toThrow('is no longer ours');
  expect(Array.from((await openForTest({}, directory)).keys(), String)).toEqual(['a', 'b', 'c']);
});

test.each([
  ['an older copy with its times', () => true],
  ['an older MANIFEST', (name) => name.startsWith('MANIFEST')],
])('%s stops the writer, though CURRENT and the live log look as they did', async (_, isPutBack) => {
  const [directory, copy] = [temporaryDirectory(), temporaryDirectory()];
  const db = await open(directory);
  await populate(db, 'old');
  fs.cpSync(directory, copy, notLocks);
  await populate(db, 'new');
  for (const name of fs.readdirSync(copy).filter((name) => name !== 'CURRENT' && isPutBack(name))) {
    fs.writeFileSync(path.join(directory, name), fs.readFileSync(path.join(copy, name)));
  }
  await expect(db.put('late', 'v', { sync: true })).rejects.toThrow('is no longer ours');
  await expect(db.close()).rejects.toThrow('is no longer ours');
});

test("another database's CURRENT and longer MANIFEST do not pass for ours, touched", async () => {
  const [directory, other] = [temporaryDirectory(), temporaryDirectory()];
  const [db, twin] = [await open(directory), await openForTest({}, other)];
  await populate(db, 'v');
  await populate(twin, 'longer').then(() => twin.flush());
  const current = fs.readFileSync(path.join(directory, 'CURRENT'), 'utf8');
  expect(fs.readFileSync(path.join(other, 'CURRENT'), 'utf8')).toBe(current);
  fs.writeFileSync(path.join(directory, current.trim()), fs.readFileSync(path.join(other, current.trim())));
  fs.utimesSync(path.join(directory, 'CURRENT'), 1, 1);
  await expect(db.put('late', 'v', { sync: true })).rejects.toThrow('is no longer ours');
  await expect(db.close()).rejects.toThrow('is no longer ours');
});

test('touching every file, at any moment, is no replacement', async () => {
  const directory = temporaryDirectory();
  const toucher = new Worker(
    `const fs = require('node:fs'), directory = require('node:worker_threads').workerData;
    for (let time = 1; ; time++) {
      for (const name of fs.readdirSync(directory)) try { fs.utimesSync(directory + '/' + name, time, time); } catch {}
    }`,
    { eval: true, workerData: directory },
  );
  try {
    await once(toucher, 'online');
    for (let session = 0; session < 5; session++) {
      const db = await open(directory, { maxManifestSize: 1024 });
      expect(db.get('a')?.toString()).toBe(session ? '9' : undefined);
      for (let round = 0; round < 10; round++) await populate(db, String(round));
      await db.close();
    }
  } finally {
    await toucher.terminate();
  }
});

test('a read-only handle never answers from the database that has replaced its own', async () => {
  const [directory, other] = ['db', 'other'].map((name) => path.join(temporaryDirectory(), name));
  const keys = Array.from({ length: 30 }, (_, at) => `key${at}`);
  for (const [target, value] of [
    [directory, 'old'],
    [other, 'new'],
  ]) {
    const db = await open(target, { autoCompaction: false });
    for (const key of keys) await db.put(key, value).then(() => db.flush());
    await db.close();
  }
  const reader = await openForTest({ readOnly: true, maxOpenFiles: 20 }, directory);
  fs.renameSync(directory, `${directory}.old`);
  fs.renameSync(other, directory);
  const answers = [];
  for (const key of keys) answers.push(await reader.getAsync(key).then(String, (error) => error.code));
  expect(new Set(answers)).toEqual(new Set(['old', 'IO']));
  await expect(reader.catchUp()).rejects.toThrow('removed, moved or replaced');
});

test('changing modes and making links is no replacement', async () => {
  const [directory, links] = [temporaryDirectory(), temporaryDirectory()];
  const db = await openForTest({}, directory);
  await populate(db, 'v');
  for (const name of fs.readdirSync(directory)) {
    fs.chmodSync(path.join(directory, name), 0o700);
    fs.linkSync(path.join(directory, name), path.join(links, name));
  }
  await populate(db, 'w');
  expect(db.stats().error).toBeUndefined();
});

test("a log directory that was made anew is another's, even if its inode could be the same", async () => {
  const walDirectory = temporaryDirectory();
  const db = await open(temporaryDirectory(), { walDirectory });
  await db.put('a', 'v').then(() => db.flush());
  // Node 24's rmSync stops short, with no error, if the old log is removed under it.
  await db.waitForCompaction();
  fs.rmSync(walDirectory, { recursive: true });
  fs.mkdirSync(walDirectory);
  fs.writeFileSync(path.join(walDirectory, '000001.log'), 'theirs');
  await expect(db.put('b', 'v', { sync: true })).rejects.toThrow('the directory of its logs');
  await db.close();
  expect(fs.readdirSync(walDirectory)).toEqual(['000001.log']);
});

describe.each([
  ['a restore', (_, backups, target, options) => restoreBackup(backups, target, options)],
  ['a backup', (db, _, target, options) => db.backup(target, options)],
])('%s', (_, run) => {
  test('leaves alone what replaces its target', async () => {
    const [backups, target] = [temporaryDirectory(), path.join(temporaryDirectory(), 'target')];
    const db = await openForTest();
    await populate(db, 'v').then(() => db.backup(backups));
    let before;
    const onProgress = () => {
      if (before) return;
      fs.renameSync(target, `${target}.old`);
      fs.cpSync(`${target}.old`, target, notLocks);
      before = stateOf(target);
    };
    await expect(run(db, backups, target, { onProgress })).rejects.toThrow('is no longer ours');
    expect(stateOf(target)).toEqual(before);
  });
});

test('destroy leaves alone what replaces its directory', async () => {
  const directory = path.join(temporaryDirectory(), 'db');
  await (await open(directory)).close();
  for (let number = 100; number < 140; number++) fs.writeFileSync(path.join(directory, `000${number}.sst`), '');
  let before;
  const defer = (task) => {
    fs.renameSync(directory, `${directory}.old`);
    fs.cpSync(`${directory}.old`, directory, notLocks);
    before = stateOf(directory);
    setImmediate(task);
  };
  await expect(destroyIn({ ...nodeEnvironment, defer }, directory)).rejects.toThrow('is no longer ours');
  expect(stateOf(directory)).toEqual(before);
});

test('Ozone leaves alone the blocks and snapshots of the store that has replaced its own', async () => {
  const directory = temporaryDirectory();
  const old = await openOzone(directory);
  const put = async ({ fs: ofs }, name) => {
    const stream = await ofs.create(`/vol/bucket/${name}`);
    await new Promise((resolve, reject) => stream.on('error', reject).end('content', resolve));
  };
  await put(old, 'a');
  const [block] = await old.blocks.allocate(1);
  const unfinished = old.blocks.create(block);
  await unfinished.write(Buffer.from('old'));
  const [unwritten] = await old.blocks.allocate(1);
  fs.rmSync(directory, { recursive: true });
  const ozone = await openOzone(directory);
  onTestFinished(() => ozone.close());
  for (const name of ['a', 'b', 'c']) await put(ozone, name);
  const before = stateOf(directory);
  await expect(old.blocks.create(unwritten).write(Buffer.from('old'))).rejects.toThrow('is no longer ours');
  await unfinished.abort();
  const snapshot = { volume: 'vol', bucket: 'bucket', name: 'late' };
  await expect(old.namespace.client().createSnapshot(snapshot)).rejects.toThrow('is no longer ours');
  await old.fs.summary('/vol');
  await expect(old.close()).rejects.toThrow('is no longer ours');
  expect(stateOf(directory)).toEqual(before);
});

test('on the simulated disk, no thread changes a name after a replacement at any moment', async () => {
  const CHANGES = ['create', 'rename', 'link', 'remove', 'makeDirectory', 'removeDirectory'];
  const options = { writeBufferSize: 64 << 10, maxManifestSize: 1024, walTtlSeconds: 1 };
  let moment = 0;
  for (let isReplaced = true; isReplaced; moment++) {
    const world = new World(moment);
    const { disk } = world;
    const db = await world.finish(openIn(world.environment, '/db', options));
    const work = (async () => {
      for (let count = 0; count < 8; count++) await db.put(`${count % 3}`, Buffer.alloc(40 << 10), { sync: true });
      await db.compactRange();
    })().catch((error) => error);
    await world.pass(moment);
    isReplaced = (await Promise.race([work, 'working'])) === 'working';
    const names = disk.list('/db').filter((name) => !disk.status(`/db/${name}`).isDirectory);
    disk.rename('/db', '/old');
    disk.makeDirectory('/db');
    for (const name of names) disk.writeFile(`/db/${name}`, disk.readFile(`/old/${name}`));
    const start = disk.trace.length;
    await world.finish(work);
    await world.finish(db.close().catch(() => {}));
    expect(disk.trace.slice(start).filter(({ name }) => CHANGES.includes(name))).toEqual([]);
    expect(disk.openFiles).toEqual([]);
  }
  expect(moment).toBeGreaterThan(30);
});

test('a lock that was taken by a relative path knows its own changes to CURRENT', async () => {
  const directory = path.relative('.', temporaryDirectory());
  await (await open(directory)).close();
  const held = await HeldDirectory.lock(nodeEnvironment.fs, directory);
  onTestFinished(() => held.release());
  held.fs.remove(path.join(directory, 'CURRENT'));
  held.check();
  fs.writeFileSync(path.join(directory, 'CURRENT'), 'theirs');
  expect(() => held.check()).toThrow('replaced its CURRENT');
});
