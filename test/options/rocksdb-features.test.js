import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ByteWriter } from '#dist/format/byte-writer.js';
import { decodeEdit } from '#dist/manifest/edit-codec.js';
import { ROCKSDB_FEATURES } from '#dist/options/rocksdb-features.js';
import { BatchReader, faultIn } from '#dist/wal/batch-reader.js';
import { checkRefusal } from '../support/foreign/round-trip.js';
import { ownedDirectory, readTables, visit } from '../support/foreign/visits.js';
import { OWNER_VERSIONS } from '../support/owner/owner.js';
import { configure, expectRefusal, foreignFile, readOptions, rewrite, writeOptions } from './support.js';

const SECTIONS = { dbOptions: 'database', familyOptions: 'family', tableOptions: 'table' };
const REFUSED_OPTIONS = Object.entries(SECTIONS).flatMap(([group, section]) =>
  Object.entries(ROCKSDB_FEATURES[group]).flatMap(([name, { refuses }]) => (refuses ? [[name, section]] : [])),
);

function failureOf(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
}

test.for(REFUSED_OPTIONS)('%s refuses a writable open by name, while it is on', ([name, section]) => {
  const withValue = (value) => foreignFile({ [section]: [`${name}=${value}`] });
  expectRefusal(() => rewrite(configure({}, withValue('true'))), 'NOT_SUPPORTED', `(${name})`);
  expect(rewrite(configure({ readOnly: true }, withValue('true')))).toContain(`${name}=true`);
  for (const off of ['false', 'nullptr']) expect(rewrite(configure({}, withValue(off)))).toContain(`${name}=${off}`);
});

test('options that are newer than the table get one warning that names each', () => {
  const file = foreignFile({
    database: ['constructor=1', 'use_fsync=true'],
    family: ['later=1', 'compaction_options_fifo.ttl=0'],
    table: ['later=2', 'latest=3'],
  });
  expect(configure({}, `${file}\n[Future]`).warnings).toEqual([
    expect.stringMatching(/^OPTIONS-000007 .*: "constructor", "later", "latest", "\[Future\]"$/),
  ]);
  expect(configure({}, rewrite(configure())).warnings).toEqual([]);
});

test('a MANIFEST record is refused as unknown exactly if the table lacks it and it may not be skipped', () => {
  for (const tag of [...Array(500).keys(), ...Array.from({ length: 20 }, (_, at) => 8192 + at)]) {
    const record = new ByteWriter().varint(tag).view();
    const error = failureOf(() => decodeEdit(record, (reason) => new Error(reason)));
    expect(error?.code === 'NOT_SUPPORTED', `tag ${tag}`).toBe(
      !(tag in ROCKSDB_FEATURES.manifestRecords) && tag < 8192,
    );
  }
});

test('an entry in a WAL is refused exactly if the table refuses it or lacks it', () => {
  for (let tag = 0; tag < 256; tag++) {
    const batch = new BatchReader(new ByteWriter().u64(1).u32(1).u8(tag).view(), faultIn('log', { recordOffset: 0 }));
    const { treatment = 'refused', reason = 'unknown tag' } = ROCKSDB_FEATURES.entryKinds[tag] ?? {};
    const error = failureOf(() => batch.next());
    expect(error.code === 'NOT_SUPPORTED' && error.message.includes(reason), `tag ${tag}`).toBe(
      treatment === 'refused',
    );
  }
});

describe.for(OWNER_VERSIONS)('RocksDB %s', (version) => {
  test('writes no option and no table property that the table lacks', async (context) => {
    const options =
      'block_based_table_factory={index_type=kTwoLevelIndexSearch;partition_filters=true;filter_policy=bloomfilter:10}';
    const { directory, rocks } = ownedDirectory(context, {
      version,
      options: `${options};preserve_internal_time_seconds=100`,
    });
    rocks('fill a 10', 'flush', 'compact', 'ingest z 1');
    const names = readTables(directory, (table) => [...table.properties.stored.keys()]).flat();
    expect(names.length).toBeGreaterThan(60);
    expect(names.filter((name) => !(name.replace(/^rocksdb\./, '') in ROCKSDB_FEATURES.tableProperties))).toEqual([]);
    expect(await visit(directory)).toEqual([]);
  });

  test('has a newer option named at each open, and kept', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version });
    rocks();
    writeOptions(directory, readOptions(directory).replace('[DBOptions]', '[DBOptions]\n  from_the_future=true'));
    for (const readOnly of [true, false, false]) {
      expect(await visit(directory, undefined, { readOnly })).toEqual([expect.stringContaining('"from_the_future"')]);
    }
  });

  test('ignores its WALs under best_efforts_recovery, so we read only if they are empty', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, options: 'best_efforts_recovery=true' });
    rocks('put a 1', 'flush');
    await checkRefusal(directory, /best_efforts_recovery/);
    await visit(directory, (db) => expect(`${db.get('a')}`).toBe('1'), { readOnly: true });
    rocks('put b 1', 'die');
    await checkRefusal(directory, /best_efforts_recovery.*not empty/, { readOnly: true });
  });

  // Earlier versions do not record this option.
  test.runIf(version === '11')('gets whole keys in our SSTs if it turned delta encoding off', async (context) => {
    const options = 'compression=kNoCompression;block_based_table_factory={use_delta_encoding=false}';
    const { directory, rocks } = ownedDirectory(context, { version, options });
    rocks('fill prefix 9');
    await visit(directory);
    const [bytes] = readTables(directory, (table) => fs.readFileSync(table.path));
    for (let row = 1000; row < 1009; row++) expect(bytes.includes(`prefix${row}`)).toBe(true);
  });
});
