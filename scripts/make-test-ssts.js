// Makes the small tables under test/data/tables with other people's engines, and records what those say is in them.
// Usage: node scripts/make-test-ssts.js DIRECTORY, where rocksdb-native and classic-level are installed.
// It also needs RocksDB's db_bench, ldb and sst_dump.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { ldb, runTool } from '../test/support/rocksdb-tools.js';
import { DATA_DIRECTORY, digestOf, sstDumpEntries } from '../test/support/sst-data.js';

const DICTIONARY = '--compression_max_dict_bytes=1024';
const PARTITIONED = '--metadata_block_size=64 --partition_index';
const DB_BENCH_VARIANTS = {
  'format-0-snappy': '--format_version=0 --checksum_type=1 --compression_type=snappy',
  'format-1-zlib': '--format_version=1 --checksum_type=2 --compression_type=zlib',
  'format-1-bzip2': '--format_version=1 --checksum_type=1 --compression_type=bzip2',
  'format-1-lz4': '--format_version=1 --checksum_type=3 --compression_type=lz4',
  'format-1-zstd': '--format_version=1 --checksum_type=1 --compression_type=zstd',
  'format-2-bzip2': '--format_version=2 --compression_type=bzip2',
  'format-3-lz4hc': '--format_version=3 --compression_type=lz4hc',
  'format-4-zlib': '--format_version=4 --compression_type=zlib --index_block_restart_interval=4',
  'format-5-unchecked': '--checksum_type=0 --compression_type=none',
  'dictionary-lz4': `--compression_type=lz4 ${DICTIONARY}`,
  'dictionary-zlib': `--compression_type=zlib ${DICTIONARY}`,
  'dictionary-snappy': `--compression_type=snappy ${DICTIONARY}`,
  'dictionary-zstd': `--compression_type=zstd ${DICTIONARY}`,
  'dictionary-zstd-trained': `--compression_type=zstd ${DICTIONARY} --compression_zstd_max_train_bytes=100000`,
  'hash-index': '--use_hash_search --prefix_size=7',
  'first-key-index': '--index_with_first_key --index_block_restart_interval=4',
  'partitioned-index': `${PARTITIONED} --index_block_restart_interval=2`,
  'partitioned-filter': `${PARTITIONED}_and_filters`,
  'partitioned-filter-format-2': `${PARTITIONED}_and_filters --format_version=2`,
  'hashed-blocks': '--use_data_block_hash_index',
  'aligned-blocks': '--block_align --compression_type=none',
  'prefix-filter': '--prefix_size=8 --whole_key_filtering=false',
  // In a flush, or for few keys, RocksDB writes a Bloom filter instead.
  'ribbon-filter': '--use_ribbon_filter --num=1100 --value_size=1 --benchmarks=fillseq,flush,compact',
};
const UNSUPPORTED_VARIANTS = {
  plain: '--use_plain_table --mmap_read --prefix_size=8 --num=20',
  cuckoo: '--use_cuckoo_table --mmap_read --num=20',
};
const ENTRIES = 200;

const work = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-tables-'));
const requireMaker = createRequire(path.resolve(process.argv[2], 'package.json'));
const expected = {};

function fileIn(directory, extension) {
  const names = fs.readdirSync(directory).filter((name) => name.endsWith(extension));
  if (names.length !== 1) throw new Error(`${directory} has ${names.length} ${extension} files`);
  return path.join(directory, names[0]);
}

function keep(name, file, entries) {
  fs.copyFileSync(file, path.join(DATA_DIRECTORY, name));
  if (entries) expected[name] = { entries: entries.length, digest: digestOf(entries) };
}

function dbBench(name, flags) {
  const directory = path.join(work, name);
  const common = `--benchmarks=fillseq,flush --num=${ENTRIES} --value_size=40 --compression_ratio=0.3 --seed=1`;
  runTool('db_bench', [`--db=${directory}`, ...`${common} --block_size=512 --bloom_bits=10 ${flags}`.split(' ')]);
  return directory;
}

/** What a new database holds after these are put one by one. */
function knownEntries() {
  return Array.from({ length: ENTRIES }, (_, index) => ({
    key: Buffer.from(`/volume/bucket/${String(index).padStart(4, '0')}`),
    value: Buffer.from(`value ${index} `.repeat(index % 5)),
    sequence: index + 1,
    kind: 'put',
  }));
}

async function makeWithRocksDbNative(tableFormatVersion) {
  const RocksDB = requireMaker('rocksdb-native');
  const directory = path.join(work, `native-${tableFormatVersion}`);
  const columnFamily = new RocksDB.ColumnFamily('default', { tableFormatVersion, tableBlockSize: 512 });
  const db = new RocksDB(directory, { columnFamily });
  for (const { key, value } of knownEntries()) await db.put(key, value);
  await db.flush();
  await db.close();
  keep(`format-${tableFormatVersion}.sst`, fileIn(directory, '.sst'), knownEntries());
}

async function makeWithLevelDb() {
  const directory = path.join(work, 'leveldb');
  const db = new (requireMaker('classic-level').ClassicLevel)(directory, { blockSize: 1024 });
  for (const { key, value } of knownEntries()) await db.put(key.toString(), value.toString());
  await db.compactRange('', '~');
  await db.close();
  keep('leveldb.ldb', fileIn(directory, '.ldb'), knownEntries());
}

/** It is ingested over a key that it also has, so it takes sequence 2, which RocksDB writes into it. */
function makeIngested() {
  const [directory, external] = [path.join(work, 'ingested'), path.join(work, 'external.sst')];
  const entries = knownEntries().map((entry) => ({ ...entry, value: entry.key, sequence: 2 }));
  ldb(directory, '--create_if_missing', 'put', entries[0].key.toString(), 'old');
  const input = entries.map(({ key, value }) => `${key} ==> ${value}\n`).join('');
  runTool('ldb', [`--db=${directory}`, 'write_extern_sst', external], input);
  ldb(directory, 'ingest_extern_sst', external, '--move_files=false', '--write_global_seqno=true');
  const newest = fs.readdirSync(directory).filter((name) => name.endsWith('.sst'));
  keep('ingested.sst', path.join(directory, newest.sort().at(-1)), entries);
}

function makeBlobs(compression) {
  const directory = dbBench(
    `blobs-${compression}`,
    `--enable_blob_files --blob_compression_type=${compression} --num=30`,
  );
  const entries = ldb(directory, 'scan', '--hex')
    .trim()
    .split('\n')
    .map((line) => line.split(' : ').map((hex) => Buffer.from(hex.slice(2), 'hex')))
    .map(([key, value], index) => ({ key, value, sequence: index + 1, kind: 'put' }));
  const blob = fileIn(directory, '.blob');
  fs.mkdirSync(path.join(DATA_DIRECTORY, `blobs-${compression}`));
  keep(`blobs-${compression}/${path.basename(blob)}`, blob);
  keep(`blobs-${compression}/references.sst`, fileIn(directory, '.sst'), entries);
}

fs.rmSync(DATA_DIRECTORY, { recursive: true, force: true });
fs.mkdirSync(DATA_DIRECTORY, { recursive: true });
for (const [name, flags] of Object.entries(DB_BENCH_VARIANTS)) {
  const file = fileIn(dbBench(name, flags), '.sst');
  keep(`${name}.sst`, file, sstDumpEntries(file));
}
for (const [name, flags] of Object.entries(UNSUPPORTED_VARIANTS))
  keep(`${name}.sst`, fileIn(dbBench(name, flags), '.sst'));
for (const compression of ['none', 'lz4', 'zstd']) makeBlobs(compression);
makeIngested();
await makeWithRocksDbNative(6);
await makeWithRocksDbNative(7);
await makeWithLevelDb();
fs.writeFileSync(path.join(DATA_DIRECTORY, 'expected.json'), `${JSON.stringify(expected, null, 2)}\n`);
fs.rmSync(work, { recursive: true });
