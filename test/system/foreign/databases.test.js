// The databases that scripts/make-test-databases.js makes. `npm run check:interop` covers many more, with their owners.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { shale } from '../../support/command-line.js';
import { temporaryDirectory } from '../../support/directories.js';
import {
  copyDatabase,
  DATABASES,
  digestOf,
  fingerprint,
  formatOfTable,
  optionEntries,
  removeOptions,
  tablesIn,
} from '../../support/foreign/directories.js';
import { ldbOwner } from '../../support/foreign/ldb-owner.js';
import { checkReading, checkRefusal, checkWriting, contentOf, withDatabase } from '../../support/foreign/round-trip.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';

const expected = JSON.parse(fs.readFileSync(path.join(DATABASES, 'expected.json'), 'utf8'));
const ROCKSDB_7 = { format: 5, checksum: 'xxh3', compression: 'Snappy' };
const ROCKSDB_10 = { ...ROCKSDB_7, compression: 'NoCompression' };
const LEVELDB = { format: 0, checksum: 'crc32c', compression: 'Snappy' };

const copyOf = (name) => copyDatabase(path.join(DATABASES, name), path.join(temporaryDirectory(), name));
const refusalOf = (feature) =>
  expect.objectContaining({ code: 'NOT_SUPPORTED', message: expect.stringContaining(feature) });

async function ownersContent(directory) {
  const content = await withDatabase(directory, { readOnly: true }, contentOf);
  expect(digestOf(JSON.stringify(content))).toBe(expected[path.basename(directory)]);
  return content;
}

test.for([
  ['log-recycled', ROCKSDB_7],
  ['log-compressed-merges', ROCKSDB_7],
  ['manifest-atomic-flush', ROCKSDB_7],
  ['comparator-reverse', ROCKSDB_7],
  ['rocksdb-10', ROCKSDB_10],
  ['leveldb', LEVELDB],
])('%s reads as its owner read it, and is written in its own way', async ([name, writes]) => {
  const directory = copyOf(name);
  const content = await ownersContent(directory);
  await checkReading(directory, content);
  await checkWriting(directory, content, { writes });
});

test('ldb takes back a database after we write to it', async (context) => {
  needsRocksDbTools(context);
  const directory = copyOf('comparator-reverse');
  await checkWriting(directory, await ownersContent(directory), { writes: ROCKSDB_7, owner: ldbOwner });
});

test('ldb opens a database whose entries suited only the settings that we changed', async (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  ldb(directory, '--create_if_missing', '--compression_type=no', 'put', 'a', '1');
  const file = path.join(
    directory,
    fs.readdirSync(directory).findLast((name) => name.startsWith('OPTIONS')),
  );
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('block_align=false', 'block_align=true'));
  await withDatabase(directory, { writeBufferSize: 4096, compression: 'lz4' }, (db) => db.put('b', '2'));
  ldb(directory, 'put', 'c', '3');
  expect(ldb(directory, 'scan')).toBe('a : 1\nb : 2\nc : 3\n');
});

describe('without an OPTIONS file', () => {
  test.for([
    ['manifest-atomic-flush', ROCKSDB_7],
    ['rocksdb-10', ROCKSDB_10],
  ])('%s is written as its newest table is', async ([name, writes]) => {
    const directory = copyOf(name);
    removeOptions(directory);
    await checkWriting(directory, await ownersContent(directory), { writes });
  });

  test('and without SSTs, it is written as any RocksDB reads', async () => {
    const directory = copyOf('own-operator');
    removeOptions(directory);
    await withDatabase(directory, {}, (db) => db.flush());
    expect(tablesIn(directory).map((name) => formatOfTable(path.join(directory, name)))).toEqual([
      { format: 2, checksum: 'crc32c', compression: 'NoCompression' },
    ]);
  });
});

describe("LevelDB's directory", () => {
  test('gains no file that LevelDB lacks, whatever format is asked for', async () => {
    const directory = copyOf('leveldb');
    const options = { compression: 'lz4', checksum: 'xxh3', tableFormat: 5 };
    await checkWriting(directory, await ownersContent(directory), { writes: LEVELDB, options });
    expect(optionEntries(directory)).toEqual([]);
    expect(fs.readdirSync(directory)).not.toContain('IDENTITY');
  });

  test.for(['create_column_family', 'ingest_extern_sst'])('is not touched by %s, which it cannot take', (command) => {
    const directory = copyOf('leveldb');
    const before = fingerprint(directory);
    const { status, stderr } = shale('ldb', `--db=${directory}`, command, path.join(directory, 'CURRENT'));
    expect([status, stderr, fingerprint(directory)]).toEqual([1, expect.stringContaining("is LevelDB's"), before]);
  });

  test.for([
    [{ mergeOperator: mergeOperators.max }, /merge operators/],
    [{ ttl: 5 }, /ttl/],
    [{ columnFamilies: { other: {} } }, /column families/],
  ])('refuses %j', ([options, feature]) => checkRefusal(copyOf('leveldb'), feature, options));
});

test.for([
  ['own-comparator', /comparator "example.ByLength"/],
  ['own-operator', /merge operator "example.KeepOldest"/],
  ['wide-in-log', /\d\.log holds wide columns/],
  ['prepared', /\d\.log holds prepared transactions/],
  ['prepared-then-flushed', /\d\.log holds prepared transactions/],
])('%s is refused, and left untouched', async ([name, feature]) => {
  const directory = copyOf(name);
  await checkRefusal(directory, feature);
  await checkRefusal(directory, feature, { readOnly: true });
});

describe('wide columns in a table', () => {
  function expectOnlyColumnsRefused(db) {
    expect(db.get('a').toString()).toBe('plain');
    for (const read of [() => db.get('m'), () => [...db.entries()], () => [...db.values({ reverse: true })]]) {
      expect(read).toThrow(refusalOf('wide columns'));
    }
  }

  test('stop a writable open if the MANIFEST shows them', async () => {
    const directory = copyOf('wide-ending-table');
    await checkRefusal(directory, /wide columns/);
    await withDatabase(directory, { readOnly: true }, expectOnlyColumnsRefused);
  });

  test('are otherwise refused when read, and outlast merges, filters and compaction', async () => {
    const compactionFilter = `data:text/javascript,export default (key) => ({ m: null })[key]`;
    const options = { mergeOperator: mergeOperators.max, compactionFilter };
    await withDatabase(copyOf('wide-inside-table'), options, async (db) => {
      expectOnlyColumnsRefused(db);
      await db.merge('m', 'operand');
      await db.compactRange();
      expectOnlyColumnsRefused(db);
    });
  });
});
