// The databases of the interoperability check. `writes` is how our tables in each must be written.
import fs from 'node:fs';
import { removeOptions } from '../../test/support/foreign/directories.js';
import { ldbOwner } from '../../test/support/foreign/ldb-owner.js';
import { ldb, runTool } from '../../test/support/rocksdb-tools.js';
import { classicLevel, rocksDbNative } from './node-makers.js';
import { makeWithLibrary } from './tools.js';

const DEFAULT_WRITES = { format: 5, checksum: 'xxh3', compression: 'Snappy' };
const WORKLOAD = [
  '--benchmarks=fillrandom,flush,compact,overwrite,flush,deleterandom,flush,overwrite',
  '--num=1500 --writes=900 --deletes=300 --value_size=60 --compression_ratio=0.3 --seed=1',
  '--block_size=512 --bloom_bits=10 --target_file_size_base=16384',
].join(' ');

const dbBench = (flags) => (directory) =>
  runTool('db_bench', [`--db=${directory}`, ...`${WORKLOAD} ${flags}`.trim().split(' ')]);
const library = (scenario, options) => (directory) => makeWithLibrary(directory, scenario, options);
const byRocksDb = (make, writes, rest) => ({
  make,
  owner: ldbOwner,
  writes: { ...DEFAULT_WRITES, ...writes },
  ...rest,
});
const bench = (flags, writes, rest) => byRocksDb(dbBench(flags), writes, rest);
const families = (options) => byRocksDb(library('families', options));
const rounds = (options) => byRocksDb(library('rounds', options));

function native(settings, rest) {
  const owner = rocksDbNative(settings);
  const writes = { ...DEFAULT_WRITES, compression: 'NoCompression' };
  return { make: (directory) => owner.make(directory, 600), owner, writes, ...rest };
}

function level(options, count = 2000, rest = {}) {
  const owner = classicLevel(options);
  const writes = {
    format: 0,
    checksum: 'crc32c',
    compression: options?.compression === false ? 'NoCompression' : 'Snappy',
  };
  return { make: (directory) => owner.make(directory, count), owner, writes, ...rest };
}

function withoutOptions(variant) {
  const make = async (directory) => {
    await variant.make(directory);
    removeOptions(directory);
  };
  return { ...variant, make };
}

const ingesting = (writesSequence) => (directory) => {
  dbBench('')(directory);
  const external = `${directory}-external.sst`;
  const rows = ldbOwner.scan(directory).default.slice(100, 300);
  const input = rows.map(([key]) => `0x${key} ==> 0x${key}\n`).join('');
  runTool('ldb', [`--db=${directory}`, '--hex', 'write_extern_sst', external], input);
  ldb(directory, 'ingest_extern_sst', external, `--write_global_seqno=${writesSequence}`);
  ldb(directory, '--hex', 'delete', `0x${rows[7][0]}`);
  fs.rmSync(external);
};

const COMPRESSIONS = {
  none: 'NoCompression',
  snappy: 'Snappy',
  zlib: 'Zlib',
  bzip2: 'NoCompression',
  lz4: 'LZ4',
  lz4hc: 'LZ4',
  zstd: 'ZSTD',
};
const DICTIONARY = '--compression_max_dict_bytes=2048';
const PARTITIONED = '--metadata_block_size=128 --partition_index';
const MANY_RUNS = `--benchmarks=fillrandom,flush${',overwrite,flush,deleterandom,flush'.repeat(4)},overwrite`;
/** Makes us flush and compact all the time, into many small tables. */
const CHURNING = {
  options: { writeBufferSize: 2048, targetFileSize: 2048, maxBytesForLevelBase: 4096, level0CompactionTrigger: 2 },
  dropsEntries: /write_buffer_size|arena_block|target_file_size_base|max_compaction_bytes|level_base|level0_file_num/,
};
const each = (items, entry) => Object.fromEntries(items.map(entry));

/** We read these as their owners do, and unless they are `readOnly`, write to them. */
export const SHARED = {
  ...each([0, 1, 2, 3, 4, 5], (format) => [
    `format-${format}`,
    bench(`--format_version=${format} --checksum_type=1`, { format: Math.max(format, 2), checksum: 'crc32c' }),
  ]),
  ...each(['none', 'crc32c', 'xxhash', 'xxhash64', 'xxh3'], (checksum, type) => [
    `checksum-${checksum}`,
    bench(`--checksum_type=${type}`, { checksum }),
  ]),
  ...each(Object.entries(COMPRESSIONS), ([name, compression]) => [
    `compression-${name}`,
    bench(`--compression_type=${name}`, { compression }),
  ]),
  ...each(['zlib', 'lz4', 'zstd'], (name) => [
    `dictionary-${name}`,
    bench(`--compression_type=${name} ${DICTIONARY}`, { compression: COMPRESSIONS[name] }),
  ]),
  'dictionary-zstd-trained': bench(`--compression_type=zstd ${DICTIONARY} --compression_zstd_max_train_bytes=100000`, {
    compression: 'ZSTD',
  }),
  'compression-by-level': bench('--compression_type=lz4 --min_level_to_compress=1', { compression: 'LZ4' }),
  'index-hash': bench('--use_hash_search --prefix_size=8'),
  'index-first-key': bench('--index_with_first_key --index_block_restart_interval=4'),
  'index-partitioned': bench(PARTITIONED),
  'filter-partitioned': bench(`${PARTITIONED}_and_filters`),
  'filter-ribbon': bench('--use_ribbon_filter --num=6000 --writes=4000 --target_file_size_base=1000000'),
  'filter-prefix': bench('--prefix_size=8 --whole_key_filtering=false'),
  'filter-none': bench('--bloom_bits=0'),
  'blocks-hashed': bench('--use_data_block_hash_index'),
  'blocks-aligned': bench('--block_align --compression_type=none', { compression: 'NoCompression' }),
  'blocks-aligned-then-compressed': bench(
    '--block_align --compression_type=none',
    { compression: 'LZ4' },
    {
      options: { compression: 'lz4', blockSize: 1000, writeBufferSize: 20_000 },
      dropsEntries: /compression|block_align|block_size|write_buffer_size/,
    },
  ),
  'tree-universal': bench(`--compaction_style=1 ${MANY_RUNS}`),
  'tree-universal-one-level': bench(`--compaction_style=1 --num_levels=1 ${MANY_RUNS}`),
  'tree-universal-churned': bench(`--compaction_style=1 ${MANY_RUNS}`, {}, CHURNING),
  'tree-fifo': bench(`--compaction_style=2 --fifo_compaction_max_table_files_size_mb=100 ${MANY_RUNS}`),
  'tree-dynamic': bench('--level_compaction_dynamic_level_bytes --num_levels=10'),
  'tree-families': bench('--num_column_families=3'),
  'deletes-range': bench('--writes_per_range_tombstone=50 --range_tombstone_width=10 --max_num_range_tombstones=99'),
  'deletes-single': rounds(''),
  'ingested-sequence-in-file': byRocksDb(ingesting(true)),
  'ingested-sequence-in-manifest': byRocksDb(ingesting(false)),
  ...each(['uint64add', 'stringappend', 'max', 'put'], (name) => [
    `merge-${name}`,
    bench(`--merge_operator=${name} --value_size=8 --benchmarks=fillrandom,compact,mergerandom,flush,mergerandom`),
  ]),
  'log-compressed': bench('--wal_compression=zstd'),
  // RocksDB 7.8.3 crashes if it recycles the logs of several families.
  'log-recycled': rounds('recycle_log_file_num=2;wal_recovery_mode=kSkipAnyCorruptedRecords'),
  'log-compressed-merges': rounds('wal_compression=kZSTD;merge_operator=stringappend'),
  'log-tracked': bench('--track_and_verify_wals_in_manifest --sync --writes=100'),
  'manifest-atomic-flush': families('atomic_flush=true;write_dbid_to_manifest=true'),
  'manifest-file-checksums': families('file_checksum_gen_factory=FileChecksumGenCrc32cFactory'),
  'comparator-reverse': rounds('comparator=rocksdb.ReverseBytewiseComparator'),
  'transactions-optimistic': bench('--optimistic_transaction_db --benchmarks=overwrite'),
  'no-options': withoutOptions(
    bench('--format_version=3 --checksum_type=2 --compression_type=zlib', {
      format: 3,
      checksum: 'xxhash',
      compression: 'Zlib',
    }),
  ),
  ...each(['none', 'snappy', 'lz4', 'zstd'], (name) => [
    `blobs-${name}`,
    bench(`--enable_blob_files --blob_compression_type=${name}`, {}, { readOnly: /blob files/ }),
  ]),
  'native-format-6': native(),
  'native-format-7': native(() => ({ tableFormatVersion: 7, tableBlockSize: 512 })),
  'native-ribbon': native((RocksDB) => ({ filterPolicy: new RocksDB.RibbonFilterPolicy(10, -1) })),
  'native-churned': native(undefined, CHURNING),
  'native-no-options': withoutOptions(native(() => ({ tableFormatVersion: 7 }))),
  'native-blobs': native(() => ({ enableBlobFiles: true, minBlobSize: 40 }), { readOnly: /blob files/ }),
  leveldb: level(),
  'leveldb-uncompressed': level({ compression: false }),
  // No LevelDB has LZ4, so asking for it leaves the owner's codec in place.
  'leveldb-deep': level({ writeBufferSize: 65_536, maxFileSize: 2 ** 20 }, 8000, {
    options: { writeBufferSize: 8192, targetFileSize: 8192, maxBytesForLevelBase: 16_384, compression: 'lz4' },
  }),
};

const PLAIN = '--mmap_read --benchmarks=fillseq,flush --compression_type=none';

/** An open of these fails, naming `feature`. With `opensReadOnly`, only a writable one does. */
export const REFUSED = {
  'own-comparator': { make: library('own-comparator'), feature: /comparator "example.ByLength"/ },
  'own-operator': { make: library('own-operator'), feature: /merge operator "example.KeepOldest"/ },
  'wide-in-log': { make: library('wide-in-log'), feature: /wide columns/ },
  'wide-ending-table': { make: library('wide-ending-table'), feature: /wide columns/, opensReadOnly: true },
  prepared: { make: library('prepared'), feature: /prepared transactions/ },
  'prepared-then-flushed': { make: library('prepared-then-flushed'), feature: /prepared transactions/ },
  'tables-elsewhere': { make: library('other-path'), feature: /db_paths/ },
  'logs-elsewhere': { make: (directory) => dbBench(`--wal_dir=${directory}-logs`)(directory), feature: /wal_dir/ },
  timestamps: { make: dbBench('--user_timestamp_size=8 --benchmarks=fillseq'), feature: /timestamps/ },
  'plain-tables': { make: dbBench(`--use_plain_table --prefix_size=8 ${PLAIN}`), feature: /PlainTable/ },
  'plain-tables-no-options': withoutOptions({
    make: dbBench(`--use_plain_table --prefix_size=8 ${PLAIN}`),
    feature: /plain table/,
  }),
  'cuckoo-tables': { make: dbBench(`--use_cuckoo_table ${PLAIN}`), feature: /CuckooTable/ },
  'stacked-blobs': { make: dbBench('--use_blob_db --benchmarks=fillseq'), feature: /blob/ },
  'stacked-blobs-flushed': {
    make: dbBench('--use_blob_db --benchmarks=fillseq,flush'),
    feature: /stacked BlobDB/,
    opensReadOnly: true,
  },
};

/** It opens, and only the key with columns cannot be read. */
export const makeWideInsideTable = library('wide-inside-table');
