import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { ShaleLevel } from '#dist/level/index.js';
import { failureOf } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { copyDatabase, DATABASES, tablesIn } from '../support/foreign/directories.js';

const newDirectory = () => path.join(temporaryDirectory(), 'db');
const levelDbDirectory = () => copyDatabase(path.join(DATABASES, 'leveldb'), newDirectory());

async function openLevel(directory = newDirectory(), options = {}) {
  const db = new ShaleLevel(directory, options);
  onTestFinished(() => db.close());
  await db.open();
  return db;
}

const numbered = (count) => Array.from({ length: count }, (_, at) => `key${String(at).padStart(5, '0')}`);
const fill = (db, keys, options) =>
  db.batch(
    keys.map((key) => ({ type: 'put', key, value: 'value' })),
    options,
  );
const causeOf = (promise) => promise.then(expect.unreachable, (error) => error.cause);

describe("classic-level's manners", () => {
  test('a directory that it made opens, and stays in its formats', async () => {
    const directory = levelDbDirectory();
    const reader = await open(directory, { readOnly: true });
    const stored = [...reader.entries()];
    await reader.close();
    const db = await openLevel(directory, { keyEncoding: 'buffer', valueEncoding: 'buffer' });
    expect(stored).toHaveLength(84);
    expect(await db.iterator().all()).toEqual(stored);
    await db.put('new', 'value');
    await db.close();
    await db.open();
    expect([db.engine.format, db.location, `${db.getSync('new')}`]).toEqual(['leveldb', directory, 'value']);
    expect((await openLevel()).engine.format).toBe('rocksdb');
  });

  test('its options reach the engine, brought into range', async () => {
    const classic = { cacheSize: 12345.5, writeBufferSize: 1, maxFileSize: 2 ** 40, compression: false };
    const ignored = { blockRestartInterval: 8, multithreading: true, userland: 1 };
    const db = await openLevel(undefined, { ...classic, ...ignored, engineOptions: { bloomBitsPerKey: 7 } });
    const file = fs.readdirSync(db.location).find((name) => name.startsWith('OPTIONS'));
    const recorded = fs.readFileSync(path.join(db.location, file), 'utf8');
    expect(db.engine.stats().blockCache.capacity).toBe(12345);
    for (const entry of ['write_buffer_size=65536', `target_file_size_base=${2 ** 30}`, '=kNoCompression', ':7'])
      expect(recorded).toContain(entry);
    expect((await causeOf(new ShaleLevel(newDirectory(), { cacheSize: '8' }).open())).message).toMatch(/'cacheSize'/);
    expect(() => new ShaleLevel('')).toThrow(TypeError);
  });

  test('each kind of write syncs when asked, and only then', async () => {
    const db = await openLevel();
    const writes = [
      (options) => db.put('a', 'b', options),
      (options) => db.del('a', options),
      (options) => fill(db, ['a'], options),
      (options) => db.batch().put('a', 'b').write(options),
      (options) => db.sublevel('sub').put('a', 'b', options),
    ];
    for (const write of writes) {
      const before = db.engine.stats().wal.syncs;
      await write({});
      expect(db.engine.stats().wal.syncs).toBe(before);
      await write({ sync: true });
      expect(db.engine.stats().wal.syncs).toBeGreaterThan(before);
    }
  });

  test('errors have its codes, and repair and destroy work', async () => {
    const db = await openLevel();
    const { location } = db;
    await fill(db, numbered(2000));
    expect((await causeOf(new ShaleLevel(location).open())).code).toBe('LEVEL_LOCKED');
    await expect(ShaleLevel.destroy(location)).rejects.toMatchObject({ code: 'LEVEL_LOCKED' });
    expect((await causeOf(new ShaleLevel(path.join(location, 'CURRENT/db')).open())).code).toBe('LEVEL_IO_ERROR');
    await db.close();
    const reader = await openLevel(location, { engineOptions: { readOnly: true } });
    const writes = [
      () => reader.put('a', 'b'),
      () => reader.del('a'),
      () => fill(reader, ['a']),
      () => reader.batch().put('a', 'b').write(),
      () => reader.clear(),
      () => reader.compactRange('a', 'z'),
    ];
    for (const write of writes) expect((await failureOf(write)).code).toBe('LEVEL_READONLY');
    await reader.close();

    const table = path.join(location, tablesIn(location)[0]);
    fs.writeFileSync(table, fs.readFileSync(table).fill(0, 20, 30));
    await db.open();
    const reads = [
      () => db.get('key00000'),
      async () => db.getSync('key00000'),
      () => db.has('key00000'),
      () => db.getMany(['key00000']),
      () => db.hasMany(numbered(2000)),
      () => db.iterator().next(),
      () => db.values().all(),
      () => db.clear(),
    ];
    for (const read of reads) await expect(read()).rejects.toMatchObject({ code: 'LEVEL_CORRUPTION' });
    await db.close();
    await ShaleLevel.repair(location);
    await db.open();
    expect(await db.hasMany(['key00000', 'key01999'])).toEqual([false, true]);
    await db.close();
    await ShaleLevel.destroy(location);
    expect(fs.readdirSync(location)).toEqual(['lost']); // What repair set aside is the user's to remove.
  });

  test('sizes, compaction and properties', async () => {
    const db = new ShaleLevel(newDirectory());
    expect(await db.approximateSize('a', 'z')).toBe(0);
    await fill(db, [...numbered(2000), 'l\x1b']);
    await db.compactRange('61', '7a', { keyEncoding: 'hex' });
    await db.compactRange('z', 'a');
    expect(await db.approximateSize('a', 'z')).toBeGreaterThan(5000);
    expect([await db.approximateSize('x', 'z'), await db.approximateSize('z', 'a')]).toEqual([0, 0]);
    const property = (name) => db.getProperty(`leveldb.${name}`);
    expect([0, 6, 7].map((level) => property(`num-files-at-level${level}`))).toEqual(['0', '1', '']);
    expect(property('stats')).toMatch(/\n {2}6 +1 +0\n$/);
    expect(property('sstables')).toMatch(/level 6 ---\n \d+:\d+\['key00000' \.\. 'l\\x1b'\]\n$/);
    expect(property('approximate-memory-usage')).toMatch(/^\d+$/);
    expect(property('other')).toBe('');
    await expect(db.compactRange('a')).rejects.toThrow(TypeError);
    await db.close();
    await expect(db.approximateSize('a', 'z')).rejects.toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN' });
    expect(() => property('stats')).toThrow('not open');
  });

  test('a lone surrogate is stored as U+FFFD', async () => {
    const db = await openLevel();
    await db.put('a\ud800', 'b\udc00');
    expect(await db.iterator().all()).toEqual([['a\ufffd', 'b\ufffd']]);
  });

  test('nextv stops at highWaterMarkBytes', async () => {
    const db = await openLevel();
    await fill(db, numbered(10));
    expect(await db.iterator({ highWaterMarkBytes: 26 }).nextv(10)).toHaveLength(3);
    expect(await db.keys({ highWaterMarkBytes: 0 }).all()).toHaveLength(10);
  });
});

test('an iterator keeps its rows through a seek and a compaction, and then lets go', async () => {
  const db = await openLevel();
  await fill(db, ['a', 'b', 'c']);
  const bound = Buffer.from('c');
  const iterator = db.keys({ lt: bound, keyEncoding: 'buffer' });
  bound.fill(0);
  await db.clear();
  await db.compactRange('a', 'z');
  iterator.seek('b');
  expect(await iterator.all()).toEqual([Buffer.from('b')]);
  expect(db.engine.stats().snapshots).toBe(0);
});

test('a close that fails says so once, and the database can then be closed and opened', async () => {
  const db = await openLevel();
  await db.put('a', 'b');
  const moved = `${db.location}.moved`;
  fs.renameSync(db.location, moved);
  expect((await causeOf(db.close())).code).toBe('LEVEL_IO_ERROR');
  fs.renameSync(moved, db.location);
  const uses = [
    () => db.get('a'),
    () => db.put('a', 'c'),
    () => fill(db, ['a']),
    () => db.batch(),
    () => db.iterator(),
    () => db.keys(),
    () => db.values(),
    () => db.snapshot(),
    () => db.clear(),
    () => db.getProperty('leveldb.stats'),
  ];
  for (const use of uses) expect((await failureOf(use)).code).toBe('LEVEL_DATABASE_NOT_OPEN');
  await db.close();
  await db.open();
  expect(await db.get('a')).toBe('b');
});

test('a long getMany or hasMany is as of its call, whatever is closed meanwhile', async () => {
  const db = await openLevel();
  const keys = numbered(5000);
  await fill(db, keys);
  const snapshot = db.snapshot();
  const reads = [db.getMany(keys), db.hasMany(keys, { snapshot })];
  db.engine.deleteSync(keys.at(-1));
  await Promise.all([...reads, snapshot.close(), db.close()]);
  expect(await Promise.all(reads)).toEqual([keys.map(() => 'value'), keys.map(() => true)]);
});

describe.for([
  ["RocksDB's", newDirectory],
  ["LevelDB's", levelDbDirectory],
])('a long clear in %s directory', ([, directory]) => {
  const keys = numbered(3000).map((key, at) => Buffer.from(at % 1400 === 1399 ? `${key}\xff` : key, 'latin1'));

  test.for([
    [{}, 0, 3000],
    [{ gt: keys[9], lte: keys[2900] }, 10, 2901],
    [{ gte: keys[9], lt: keys[2900], reverse: true }, 9, 2900],
    [{ limit: 2500 }, 0, 2500],
    [{ limit: 2500, reverse: true }, 500, 3000],
  ])('takes its range, keys that are not UTF-8 too, and no later write: %#', async ([range, from, to]) => {
    const db = await openLevel(directory(), { keyEncoding: 'buffer' });
    await db.clear();
    await fill(db, keys);
    const later = Buffer.from('key02000+');
    await Promise.all([db.clear(range), db.put(later, 'value'), db.close()]);
    await db.open();
    const left = [...keys.slice(0, from), later, ...keys.slice(to)];
    expect(await db.keys().all()).toEqual(left);
  });
});

test('a clear that is long enough to flush on its way takes every key', async () => {
  const db = await openLevel(levelDbDirectory());
  await fill(db, numbered(40_000));
  await db.clear();
  expect(await db.keys().all()).toEqual([]);
  await db.engine.waitForCompaction();
  expect(db.engine.stats()).toMatchObject({ snapshots: 0, error: undefined });
});

test.for(
  Object.entries({
    get: (db) => db.get('a'),
    has: (db) => db.has('a'),
    getMany: (db) => db.getMany(['a']),
    hasMany: (db) => db.hasMany(['a']),
    put: (db) => db.put('a', 'b'),
    del: (db) => db.del('a'),
    batch: (db) => fill(db, ['a']),
    'chained batch': (db) => db.batch().put('a', 'b').write(),
    clear: (db) => db.clear({ gt: 'z' }),
    next: (db) => db.iterator().next(),
    all: (db) => db.keys().all(),
    approximateSize: (db) => db.approximateSize('a', 'b'),
  }),
)('an awaited loop of %s lets timers fire', async ([, call]) => {
  const db = await openLevel();
  let ticks = 0;
  const timer = setInterval(() => ticks++, 1);
  for (let step = 0; ticks < 3 && step < 200_000; step++) await call(db);
  clearInterval(timer);
  expect(ticks).toBeGreaterThanOrEqual(3);
});
