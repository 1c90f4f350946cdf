import path from 'node:path';
import zlib from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { run as ldb } from '#dist/cli/ldb/index.js';
import { run as sstDump } from '#dist/cli/sst-dump/index.js';
import { restoreBackup, verify } from '#dist/index.js';
import { ShaleLevel } from '#dist/level/index.js';
import { runInProcess } from '../../support/command-line.js';
import { temporaryDirectory } from '../../support/directories.js';
import { withDatabase } from '../../support/foreign/round-trip.js';
import { needsOwner, owner } from '../../support/owner/owner.js';
import {
  addTable,
  chunks,
  copyOf,
  firstBlock,
  flipByte,
  openTable,
  rewriteFirstBlock,
  rowsIn,
  rowsOf,
  tablePaths,
} from './support.js';

/** The codec of a table's first block, by its type and by what zlib itself makes of it. */
function codecOf(file) {
  const { type, stored } = firstBlock(file);
  if (type < 2) return ['none', 'snappy'][type];
  if (type === 2 && stored.toString('hex', 0, 4) === '28b52ffd') return 'zstd';
  ({ 2: zlib.inflateSync, 4: zlib.inflateRawSync })[type](stored);
  return type === 2 ? 'zlib' : 'deflate';
}

const compact = (directory, options) => withDatabase(directory, options, (db) => db.compactRange());

describe.for([
  ['bedrock-table', 'deflate', chunks()],
  ['bedrock-zlib', 'zlib', chunks()],
  ['zstd', 'zstd', chunks('_')],
  ['goleveldb-snappy', 'snappy', chunks('_')],
])('%s', ([name, codec, rows]) => {
  test('is the same to every reader', async () => {
    const directory = copyOf(name);
    const [table] = tablePaths(directory);
    expect(codecOf(table)).toBe(codec);
    for (const get of ['get', 'getAsync']) {
      await withDatabase(directory, { readOnly: true }, async (db) => {
        for (const [key, value] of rows) expect(`${await db[get](key)}`).toBe(value);
      });
    }
    expect(await rowsIn(directory)).toEqual(rows);
    expect(Array.from(openTable(table).entries(), ({ key, value }) => [`${key}`, `${value}`])).toEqual(rows);
    expect(await verify(directory)).toMatchObject({ problems: [], entries: rows.length });
    const scanned = await runInProcess(ldb, [`--db=${directory}`, 'scan']);
    expect(scanned.stdout).toBe(rows.map((row) => `${row.join(' : ')}\n`).join(''));
    const dumped = await runInProcess(sstDump, [`--file=${directory}`, '--command=scan']);
    expect(dumped.stdout.match(/(?<==> ).*/g)).toEqual(rows.map(([, value]) => value));
  });

  test("keeps its owner's codec after the owner's last SST is gone, and whatever a caller once named", async () => {
    const directory = copyOf(name);
    const [owners] = tablePaths(directory);
    expect(codecOf(await addTable(directory, {}, ...rows[7]))).toBe(codec);
    await compact(directory, { compression: 'none' });
    expect(tablePaths(directory)).not.toContain(owners);
    expect(tablePaths(directory).map(codecOf)).toEqual(['none']);
    expect(await rowsIn(directory)).toEqual(rows);
    expect(codecOf(await addTable(directory))).toBe(codec);
  });

  test("has copies that are LevelDB's, with the same codec", async () => {
    const [checkpoint, backups, restored] = ['c', 'b', 'r'].map((to) => path.join(temporaryDirectory(), to));
    await withDatabase(copyOf(name), {}, async (db) => {
      await db.checkpoint(checkpoint);
      await db.backup(backups);
    });
    await restoreBackup(backups, restored);
    for (const copy of [checkpoint, restored]) {
      expect(await withDatabase(copy, {}, (db) => [db.format, rowsOf(db)])).toEqual(['leveldb', rows]);
      expect(codecOf(await addTable(copy))).toBe(codec);
    }
  });

  test('is still damaged by a changed byte', async () => {
    const directory = copyOf(name);
    flipByte(tablePaths(directory)[0], 20);
    await expect(rowsIn(directory)).rejects.toMatchObject({ code: 'CORRUPTION' });
  });
});

describe('a directory that shows no codec', () => {
  test('gets blocks as they are', async () => {
    const directory = copyOf('bedrock-log');
    await addTable(directory);
    expect(tablePaths(directory).map(codecOf)).toEqual(['none', 'none']);
  });

  test.for([
    ['snappy', 'snappy'],
    ['zlib', 'deflate'],
    ['zstd', 'zstd'],
    ['lz4', 'none'],
  ])("gets %s, if named, as %s, which is then no sign of the owner's", async ([compression, codec]) => {
    const directory = copyOf('bedrock-log');
    expect(codecOf(await addTable(directory, { compression }))).toBe(codec);
    expect(await rowsIn(directory)).toEqual([...chunks(), ['new', 'v'.repeat(500)]]);
    expect(codecOf(await addTable(directory))).toBe('none');
  });
});

test.for([
  ['its blocks did not shrink', () => undefined],
  ['it is damaged', (table) => flipByte(table, -3)],
])('the newest table does not hide the codec because %s', async ([, spoil]) => {
  const directory = copyOf('bedrock-mixed');
  const newest = tablePaths(directory).at(-1);
  expect(codecOf(newest)).toBe('none');
  spoil(newest);
  expect(codecOf(await addTable(directory))).toBe('deflate');
});

test.for([
  ['bedrock-log', {}, 'snappy'],
  ['bedrock-table', {}, 'deflate'],
  ['bedrock-table', { compression: true }, 'snappy'],
  ['goleveldb-snappy', { compression: false }, 'none'],
])('ShaleLevel on %s with %j writes %s', async ([name, options, codec]) => {
  const db = new ShaleLevel(copyOf(name), options);
  await db.put('new', 'v'.repeat(500));
  await db.engine.flush();
  await db.close();
  expect(codecOf(tablePaths(db.location).at(-1))).toBe(codec);
});

test.for([
  ['an unknown type', (block) => block.fill(9, block.length - 1)],
  ['an unknown form of type 2', (block) => block.fill(0xff, 0, 2)],
  ['bytes that its codec refuses', (block) => block.fill(0xff, 2, 30)],
])('a block whose checksum holds is not damaged by %s', async ([, change]) => {
  const directory = copyOf('bedrock-zlib');
  rewriteFirstBlock(tablePaths(directory)[0], change);
  for (const read of [rowsIn, verify]) {
    await expect(read(directory)).rejects.toMatchObject({
      code: 'NOT_SUPPORTED',
      message: expect.stringContaining('checksum holds'),
    });
  }
});

test('an SST in the order of an unknown comparator is not damaged', () => {
  const reader = openTable(tablePaths(copyOf('own-comparator'))[0]);
  expect(() => [...reader.entries()]).toThrow(
    expect.objectContaining({ code: 'NOT_SUPPORTED', message: expect.stringContaining('comparator') }),
  );
});

test.for([
  ['kZlibCompression', 2],
  ['kLZ4Compression', 4],
])("under LevelDB's footer, RocksDB's %s keeps its own meaning of type %i", async ([compression, type], context) => {
  needsOwner(context);
  const directory = path.join(temporaryDirectory(), 'db');
  const options = `compression=${compression};block_based_table_factory={format_version=0;checksum=kCRC32c}`;
  owner(directory, { options })(`put key ${'v'.repeat(500)}`, 'flush');
  const [table] = tablePaths(directory);
  expect([openTable(table).properties.tableFormat, firstBlock(table).type]).toEqual([0, type]);
  expect(await rowsIn(directory)).toEqual([['key', 'v'.repeat(500)]]);
});
