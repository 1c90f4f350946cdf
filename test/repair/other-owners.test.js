// Repairs of directories that another program must open afterwards, and those that a repair must leave alone.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { run as ldb } from '#dist/cli/ldb/index.js';
import { repair, verify } from '#dist/index.js';
import { ShaleLevel } from '#dist/level/index.js';
import { runInProcess } from '../support/command-line.js';
import { fill, keyOf } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { copyDatabase, DATABASES, fingerprint, formatOfTable } from '../support/foreign/directories.js';
import { withDatabase } from '../support/foreign/round-trip.js';
import {
  addTable,
  chunks,
  copyOf,
  firstBlock,
  flipByte,
  manifestOf,
  openTable,
  removeFiles,
  rewriteFirstBlock,
  rowsIn,
  tablePaths,
} from '../system/leveldb/support.js';
import { frame } from '../wal/framed-logs.js';

const MANIFEST = /^(MANIFEST|CURRENT)/;
const rocksDbCopyOf = (name) => copyDatabase(path.join(DATABASES, name), path.join(temporaryDirectory(), name));

function damagedWorld() {
  const directory = copyOf('bedrock-table');
  flipByte(tablePaths(directory)[0], 20);
  return directory;
}

function expectLevelDbs(directory) {
  expect(manifestOf(directory).fitsLevelDb).toBe(true);
  expect(fs.readdirSync(directory).filter((name) => /^(OPTIONS|IDENTITY)/.test(name))).toEqual([]);
  for (const table of tablePaths(directory))
    expect(formatOfTable(table)).toMatchObject({ format: 0, checksum: 'crc32c' });
}

describe("a LevelDB directory stays LevelDB's", () => {
  test.for(['bedrock-log', 'bedrock-table', 'zstd', 'goleveldb'])('when %s has lost its MANIFEST', async (name) => {
    const directory = copyOf(name);
    if (name === 'zstd') await addTable(directory, {}, 'chunk007');
    const rows = await rowsIn(directory);
    removeFiles(directory, name === 'bedrock-log' ? /^MANIFEST/ : MANIFEST);
    expect((await repair(directory)).losses).toEqual([]);
    expectLevelDbs(directory);
    expect(await rowsIn(directory)).toEqual(rows);
  });

  test('when an SST is written anew, in the codec that it had', async () => {
    const directory = damagedWorld();
    expect((await repair(directory)).losses).toHaveLength(1);
    expectLevelDbs(directory);
    expect(tablePaths(directory).map((table) => firstBlock(table).type)).toEqual([4]);
    const rows = await rowsIn(directory);
    expect(rows.length).toBeGreaterThan(150);
    expect(rows).toEqual(chunks().slice(-rows.length));
  });

  test('and its newer SSTs of level 0 keep the higher numbers, which is all that LevelDB goes by', async () => {
    const directory = copyOf('bedrock-table');
    await addTable(directory, {}, 'chunk199', 'newer');
    flipByte(tablePaths(directory)[0], 20);
    expect((await repair(directory)).losses).toHaveLength(1);
    const lastValues = tablePaths(directory).map((table) => `${[...openTable(table).entries()].at(-1).value}`);
    expect(lastValues).toEqual([chunks()[199][1], 'newer']);
  });
});

test("without an OPTIONS file, a new SST has the format of RocksDB's others", async () => {
  const directory = temporaryDirectory();
  await withDatabase(directory, { compression: 'snappy', checksum: 'crc32c', tableFormat: 3 }, async (db) => {
    await fill(db, 300);
    await db.flush();
  });
  removeFiles(directory, /^OPTIONS/);
  flipByte(tablePaths(directory)[0], 20);
  expect((await repair(directory)).losses).toHaveLength(1);
  expect(tablePaths(directory).map(formatOfTable)).toEqual([{ format: 3, checksum: 'crc32c', compression: 'Snappy' }]);
  expect(manifestOf(directory).fitsLevelDb).toBe(false);
});

test("a log with RocksDB's kinds of write is not given LevelDB's MANIFEST", async () => {
  const [live, directory] = [temporaryDirectory(), temporaryDirectory()];
  await withDatabase(live, {}, async (db) => {
    await fill(db, 3);
    await db.deleteRange(keyOf(0), keyOf(2));
    copyDatabase(live, directory);
  });
  removeFiles(directory, /^(MANIFEST|OPTIONS|IDENTITY)/);
  await repair(directory);
  expect(await withDatabase(directory, {}, (db) => [db.format, ...Array.from(db.keys(), String)])).toEqual([
    'rocksdb',
    keyOf(2),
  ]);
});

describe('a repair refuses, and changes nothing, given', () => {
  const without = (directory, pattern) => {
    removeFiles(directory, pattern);
    return directory;
  };
  const cases = {
    'a comparator that the MANIFEST names': [/example.ByLength/, () => without(copyOf('own-comparator'), /^CURRENT/)],
    'a comparator that only the order of keys shows': [/comparator/, () => without(copyOf('own-comparator'), MANIFEST)],
    'a comparator that only OPTIONS names': [
      /example.ByLength/,
      () => without(rocksDbCopyOf('own-comparator'), /^MANIFEST|sst$/),
    ],
    "IndexedDB's name": [/IndexedDB/, () => without(copyOf('bedrock-log', 'file__0.indexeddb.leveldb'), /^MANIFEST/)],
    "IndexedDB's first writes": [
      /IndexedDB/,
      () => {
        const directory = without(copyOf('bedrock-log'), /^MANIFEST/);
        const [header, puts] = ['010000000000000002000000', ['010500000000000105', '010500000000020115']];
        fs.writeFileSync(path.join(directory, '000003.log'), frame([Buffer.from(header + puts.join(''), 'hex')]).bytes);
        return directory;
      },
    ],
    'wide columns': [/wide columns/, () => without(rocksDbCopyOf('wide-ending-table'), /^CURRENT/)],
    'a kind of entry that no MANIFEST shows': [/kind 22/, () => without(rocksDbCopyOf('wide-inside-table'), MANIFEST)],
    "a kind of Pebble's": [/kind 18|Pebble/, () => without(copyOf('pebble-4'), /^(MANIFEST|OPTIONS|marker)|log$/)],
    'an unknown codec': [
      /checksum holds/,
      () => {
        const directory = without(copyOf('bedrock-table'), MANIFEST);
        rewriteFirstBlock(tablePaths(directory)[0], (block) => block.fill(9, block.length - 1));
        return directory;
      },
    ],
    'files of which none can be read': [
      /encrypted/,
      () => {
        const directory = copyOf('goleveldb');
        for (const name of fs.readdirSync(directory)) {
          if (name !== 'LOCK') fs.writeFileSync(path.join(directory, name), Buffer.alloc(200, name));
        }
        return directory;
      },
    ],
  };

  test.for(Object.entries(cases))('%s', async ([, [feature, make]]) => {
    const directory = make();
    const before = fingerprint(directory);
    for (const dryRun of [true, false]) {
      await expect(repair(directory, { dryRun })).rejects.toMatchObject({
        code: 'NOT_SUPPORTED',
        message: expect.stringMatching(feature),
      });
    }
    expect(fingerprint(directory)).toEqual(before);
  });
});

describe('a dry run', () => {
  test.for([
    ['nothing', () => undefined],
    ['a table', (directory) => flipByte(tablePaths(directory)[0], 20)],
    ['the MANIFEST', (directory) => removeFiles(directory, MANIFEST)],
    [
      'a log',
      (directory) =>
        flipByte(
          path.join(
            directory,
            fs.readdirSync(directory).findLast((name) => name.endsWith('.log')),
          ),
          -5,
        ),
    ],
  ])('writes nothing, and reports what a repair of %s then does', async ([, damage]) => {
    const [live, directory] = [copyOf('bedrock-table'), temporaryDirectory()];
    await addTable(live, {}, 'chunk007');
    await withDatabase(live, {}, async (db) => {
      await db.put('logged', 'v'.repeat(50));
      copyDatabase(live, directory);
    });
    removeFiles(directory, /^LOCK/);
    damage(directory);
    const before = fingerprint(directory);
    const foreseen = await repair(directory, { dryRun: true });
    expect(fingerprint(directory)).toEqual(before);
    expect(await repair(directory)).toEqual(foreseen);
    expect((await verify(directory)).problems).toEqual([]);
  });

  test('is asked for with a boolean alone', async () => {
    await expect(repair(damagedWorld(), { dryRun: 'yes' })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });
});

describe('data that is dropped', () => {
  const ldbRepair = (directory, ...flags) => runInProcess(ldb, [`--db=${directory}`, 'repair', ...flags]);

  test('is foretold by --dry-run, told in place of OK, and gives status 2 on request', async () => {
    const directory = damagedWorld();
    const before = fingerprint(directory);
    expect(await ldbRepair(directory, '--dry-run')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/would be lost from .*000005.ldb.*\n.*would drop data from 1 file/),
    });
    expect((await ldbRepair(directory, '--dry-run', '--fail_on_loss')).status).toBe(2);
    const records = (await ldbRepair(directory, '--dry-run', '--json')).stdout.trim().split('\n').map(JSON.parse);
    expect(records.at(-1)).toMatchObject({ type: 'summary', dryRun: true, losses: 1 });
    expect(records.find(({ type }) => type === 'loss').keys).toEqual({
      columnFamily: 'default',
      start: 'chunk000',
      end: 'chunk199',
    });
    expect(fingerprint(directory)).toEqual(before);
    expect(await ldbRepair(directory)).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^Repaired, but data was dropped from 1 file/),
      stderr: expect.stringMatching(/^Data was lost from .*000005.ldb/),
    });
    expect(await ldbRepair(directory, '--fail_on_loss')).toEqual({ status: 0, stdout: 'OK\n', stderr: '' });
  });

  test('is warned of by ShaleLevel, whose repair returns nothing', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    onTestFinished(() => warn.mockRestore());
    await ShaleLevel.repair(damagedWorld());
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/dropped data from .*000005.ldb/), 'ShaleWarning']]);
  });
});
