// shaledb and its peers behind one interface, for text keys and values, each through its fastest calls.
// `get` may return a promise. `list(from, to, limit)` reads the keys and values from `from` up to `to`, and counts them.
// In every engine an acknowledged write has reached the operating system.

import { execSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { codecs, open } from 'shaledb';

const BUFFER_SIZE = 64 << 20;
const peersDirectory = path.join(import.meta.dirname, '../peers');
export const requirePeer = createRequire(path.join(peersDirectory, 'package.json'));

export function installPeers() {
  if (fs.existsSync(path.join(peersDirectory, 'node_modules'))) return;
  execSync('npm install --no-package-lock --no-audit --no-fund', { cwd: peersDirectory, stdio: ['ignore', 2, 2] });
}

async function shaledb(directory) {
  const db = await open(directory, { writeBufferSize: BUFFER_SIZE, blockCacheSize: BUFFER_SIZE });
  const table = db.table('default', { key: codecs.utf8, value: codecs.utf8 });
  return {
    db,
    put: (key, value) => table.put(key, value),
    putDurably: (key, value) => table.put(key, value, { sync: true }),
    delete: (key) => table.delete(key),
    batch: (rows) => rows.reduce((batch, [key, value]) => batch.put(key, value), table.batch()).commit(),
    get: (key) => table.get(key),
    list(gte, lt, limit) {
      let count = 0;
      for (const _ of table.entries({ gte, lt, limit })) count++;
      return count;
    },
    close: () => db.close(),
  };
}

async function classicLevel(directory) {
  const db = new (requirePeer('classic-level').ClassicLevel)(directory, {
    writeBufferSize: BUFFER_SIZE,
    cacheSize: BUFFER_SIZE,
  });
  await db.open();
  return {
    put: (key, value) => db.put(key, value),
    putDurably: (key, value) => db.put(key, value, { sync: true }),
    delete: (key) => db.del(key),
    batch: (rows) => rows.reduce((batch, [key, value]) => batch.put(key, value), db.batch()).write(),
    get: (key) => db.getSync(key),
    async list(gte, lt, limit = -1) {
      const iterator = db.iterator({ gte, lt, limit, highWaterMarkBytes: 1 << 20 });
      let count = 0;
      for (let rows = await iterator.nextv(1000); rows.length > 0; rows = await iterator.nextv(1000))
        count += rows.length;
      await iterator.close();
      return count;
    },
    close: () => db.close(),
  };
}

/** It has no synchronous get, and no durable write. */
async function rocksDbNative(directory) {
  const db = new (requirePeer('rocksdb-native'))(directory);
  await db.ready();
  return {
    put: (key, value) => db.put(key, value),
    async batch(rows) {
      const batch = db.write({ capacity: rows.length });
      for (const [key, value] of rows) batch.tryPut(key, value);
      await batch.flush();
      batch.destroy();
    },
    async getMany(keys) {
      const batch = db.read({ capacity: keys.length });
      const values = keys.map((key) => batch.get(key));
      await batch.flush();
      batch.destroy();
      return (await Promise.all(values)).map((value) => value?.toString());
    },
    async list(gte, lt) {
      let count = 0;
      for await (const { key, value } of db.iterator({ gte, lt }, { capacity: gte === '/' ? 1000 : 64 }))
        count += key.toString() && value.toString() ? 1 : 0;
      return count;
    },
    close: () => db.close(),
  };
}

/** A B-tree in mapped memory, not an LSM. It syncs only when asked. */
async function lmdb(directory) {
  const db = requirePeer('lmdb').open({ path: directory, encoding: 'string', noSync: true, noSubdir: false });
  return {
    put: (key, value) => db.put(key, value),
    batch: (rows) => db.batch(() => rows.map(([key, value]) => db.put(key, value))),
    get: (key) => db.get(key),
    list(start, end) {
      let count = 0;
      for (const _ of db.getRange({ start, end })) count++;
      return count;
    },
    close: () => db.close(),
  };
}

export const ENGINES = { shaledb, 'classic-level': classicLevel, 'rocksdb-native': rocksDbNative, lmdb };

/** Just above every key that starts with the prefix. */
export const past = (prefix) => `${prefix}~`;
