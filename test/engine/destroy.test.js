import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { destroyIn } from '#dist/engine/destroy.js';
import { destroy } from '#dist/index.js';
import { contentAt, contentOf, contentOnce, environmentOn, newPath } from '../backup/support.js';
import { failureOf, fill, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

test('refuses an open database, and removes all of a closed one but nothing else', async () => {
  const db = await openForTest({ walTtlSeconds: 1000 });
  await fill(db, 100);
  const copy = newPath();
  await db.checkpoint(copy);
  const expected = contentOf(db);
  expect((await failureOf(() => destroy(db.path))).code).toBe('LOCKED');
  await db.close();
  expect(fs.readdirSync(path.join(db.path, 'archive'))).toHaveLength(1);
  fs.mkdirSync(path.join(db.path, '000099.sst'));
  for (const name of ['notes.txt', 'LOG.mine', '000099.sst/LOG']) fs.writeFileSync(path.join(db.path, name), '');

  await destroy(db.path);
  expect(fs.readdirSync(db.path).sort()).toEqual(['000099.sst', 'LOG.mine', 'notes.txt']);
  expect(await contentAt(copy)).toEqual(expected);
});

test('does nothing where there is no database', async () => {
  const directory = temporaryDirectory();
  for (const name of ['2024.log', 'LOG']) fs.writeFileSync(path.join(directory, name), '');
  await destroy(directory);
  await destroy(path.join(directory, 'missing'));
  expect((await failureOf(() => destroy(path.join(directory, 'LOG')))).code).toBe('INVALID_ARGUMENT');
  expect(fs.readdirSync(directory).sort()).toEqual(['2024.log', 'LOG']);
});

test("leaves nothing of RocksDB's own", async (context) => {
  needsRocksDbTools(context);
  const directory = newPath();
  for (const key of ['a', 'b']) ldb(directory, '--create_if_missing', '--enable_blob_files', 'put', key, 'v');
  await destroy(directory);
  expect(fs.existsSync(directory)).toBe(false);
});

test('after a power cut at any step, an open finds all or nothing, and destroying again ends it', async () => {
  const options = { walDirectory: '/logs' };
  const live = new SimulatedDisk();
  const db = await openIn(environmentOn(live), '/db', options);
  await fill(db, 20);
  await db.flush();
  await db.put('in', 'the log', { sync: true });
  const [expected, disk] = [contentOf(db), live.kill()];
  await db.close();
  expect((await failureOf(() => destroyIn(environmentOn(disk), '/db'))).code).toBe('NOT_SUPPORTED');

  const random = new Random(3);
  const cuts = [];
  disk.hook = (name) => {
    if (/^(remove|rename|sync)/.test(name)) cuts.push(disk.crash(random), disk.crash(random), disk.kill());
  };
  await destroyIn(environmentOn(disk), '/db', options);
  for (const cut of cuts) {
    const found = await contentOnce(openIn(environmentOn(cut.kill()), '/db', options)).catch(({ code }) => code);
    expect([expected, 'CORRUPTION', { default: [] }]).toContainEqual(found);
    await destroyIn(environmentOn(cut), '/db', options);
    expect([...(cut.status('/db') ? cut.list('/db') : []), ...cut.list('/logs')]).toEqual([]);
  }
});
