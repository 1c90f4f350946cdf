// Draws what an owner is configured with: its database's options, and its families with theirs.
import { ROCKSDB_FEATURES } from '#dist/options/rocksdb-features.js';
import { CHANCES, DELIMITERS, OPTION_VALUES, UNVARIED, UNWRITTEN } from './option-values.js';

const PLAIN_NAMES = ['users', 'a b', 'caf\xc3\xa9', '__proto__', 'x=y;z', 'Default', '\xf0\x9f\xaa\xa8', 'a/b:c'];
const ODD_NAMES = [
  'caf\xe9',
  '\xff\xfe',
  'caf\xe8',
  'say "hi"',
  'a#b',
  'back\\slash',
  '[x]',
  ' padded ',
  'two\nlines',
  '\xef\xbf\xbd',
];

/** Rows of this size and number make each table of a queue, so that it holds the same three whoever wrote them. */
export const QUEUE_TABLE = { rows: 10, rowBytes: 4000 };
const QUEUE_OPTIONS = {
  compaction_style: 'kCompactionStyleFIFO',
  compaction_options_fifo: `{max_table_files_size=${3.7 * QUEUE_TABLE.rows * QUEUE_TABLE.rowBytes}}`,
  compression: 'kNoCompression',
  ttl: 0,
};

const NOT_WITH_TRANSACTIONS = ['unordered_write', 'enable_pipelined_write', 'persist_stats_to_disk'];

const asChoice = (given) => (typeof given === 'object' ? given : { value: given });

/** The values of an option that this owner takes, each as `{ value, isForeign }`. */
export function choicesFor(group, name, { version, defaults }) {
  const usual = defaults[group][name];
  if (name in UNVARIED || (usual === undefined && !UNWRITTEN.includes(name))) return [];
  const flipped = { true: [false], false: [true] }[usual] ?? [];
  const isRefused = ROCKSDB_FEATURES[group][name].treatment === 'refused';
  return (OPTION_VALUES[group][name] ?? flipped)
    .map(asChoice)
    .filter((choice) => (choice.version ?? version) === version)
    .map(({ value, isForeign }) => ({ value, isForeign: isForeign || isRefused }));
}

/** Takes out what RocksDB refuses to have together in a database. */
function reconcileDatabase(db, version) {
  if (db.atomic_flush && version === '7.8') {
    // It asserts that a manual flush never meets one for these reasons.
    delete db.db_write_buffer_size;
    delete db.max_total_wal_size;
  }
  if (db.unordered_write || db.atomic_flush || db.two_write_queues) delete db.enable_pipelined_write;
  if (db.allow_concurrent_memtable_write === false) delete db.unordered_write;
  if (db.write_identity_file === false) delete db.write_dbid_to_manifest;
  // 7.8 recycles logs only in this mode, and then sometimes hangs or crashes.
  if (version === '7.8' && db.wal_recovery_mode === 'kSkipAnyCorruptedRecords') delete db.recycle_log_file_num;
  // The two together deadlock the first write.
  if (db.manual_wal_flush) delete db.unordered_write;
  if (db.open_files_async) db.skip_stats_update_on_db_open = true;
  // A mapped file grows only by fallocate, and 7.8 reads no checksum of a mapped table that it ingests.
  if (db.allow_mmap_writes) delete db.allow_fallocate;
  if (db.file_checksum_gen_factory) delete db.allow_mmap_reads;
  if (db.best_efforts_recovery) delete db.atomic_flush;
  if (db.allow_mmap_reads) delete db.use_direct_reads;
  if (db.allow_mmap_reads) delete db.use_direct_io_for_flush_and_compaction;
  if (db.allow_mmap_reads) delete db.use_direct_io_for_compaction_reads;
  if (db.allow_mmap_writes) delete db.use_direct_io_for_flush_and_compaction;
}

/** The same for a family. */
function reconcileFamily({ options, tableOptions }, db, version) {
  // In 7.8, tiering works only with universal compaction.
  if (version === '7.8' && !/Universal/.test(options.compaction_style)) delete options.preclude_last_level_data_seconds;
  const isFifo = options.compaction_style === 'kCompactionStyleFIFO';
  if (db.allow_concurrent_memtable_write !== false) delete options.memtable_factory;
  if (options.paranoid_memory_checks || options.memtable_verify_per_key_checksum_on_seek)
    delete options.memtable_factory;
  if (db.unordered_write) delete options.max_successive_merges;
  // Hashes of prefixes assert that every key has one.
  const hasPrefixOfEveryKey = /capped|noop/i.test(options.prefix_extractor);
  if (!hasPrefixOfEveryKey && tableOptions.index_type === 'kHashSearch') delete tableOptions.index_type;
  if (!hasPrefixOfEveryKey && /hash/.test(options.memtable_factory)) delete options.memtable_factory;
  if (tableOptions.index_type === 'kHashSearch') delete tableOptions.index_block_restart_interval;
  // 7.8 would cache the blocks of prefixes as if they held rows.
  if (tableOptions.index_type === 'kHashSearch' && version === '7.8') delete tableOptions.prepopulate_block_cache;
  if (tableOptions.partition_filters) tableOptions.index_type = 'kTwoLevelIndexSearch';
  if (/temperature/.test(options.compaction_options_fifo)) {
    if (isFifo) options.num_levels = 1;
    else delete options.compaction_options_fifo;
  }
  const writesAlone =
    db.allow_concurrent_memtable_write === false && !db.enable_pipelined_write && !db.two_write_queues;
  if (!writesAlone) delete options.enable_blob_direct_write;
  if (options.comparator) delete tableOptions.index_block_search_type;
  // The trie is in bytewise order, and its builder takes neither threads nor partitions.
  const hasThreads = /threads/.test(`${options.compression_opts}${options.bottommost_compression_opts}`);
  if (options.comparator || hasThreads || /TwoLevel/.test(tableOptions.index_type))
    delete tableOptions.user_defined_index_factory;
  if (!tableOptions.user_defined_index_factory) {
    delete tableOptions.use_udi_as_primary_index;
    delete tableOptions.fail_if_no_udi_on_open;
  }
  if (tableOptions.no_block_cache) {
    delete tableOptions.cache_index_and_filter_blocks;
    delete tableOptions.pin_l0_filter_and_index_blocks_in_cache;
  }
  if (tableOptions.block_align) {
    options.compression = 'kNoCompression';
    delete options.compression_per_level;
    delete options.bottommost_compression;
  }
}

class SetupDraw {
  #random;
  #owner;
  #mayBeForeign;
  #usualChance;

  constructor(random, owner, mayBeForeign) {
    this.#random = random;
    this.#owner = owner;
    this.#mayBeForeign = mayBeForeign;
    this.#usualChance = random.pick([0.02, 0.08, 0.2]);
  }

  #pick(choices) {
    return this.#random.pick(choices.filter((choice) => this.#mayBeForeign || !choice.isForeign));
  }

  #options(group) {
    const options = {};
    for (const name of Object.keys(ROCKSDB_FEATURES[group]).sort()) {
      if (!this.#random.chance(CHANCES[name] ?? this.#usualChance)) continue;
      const choice = this.#pick(choicesFor(group, name, this.#owner));
      if (choice) options[name] = choice.value;
    }
    return options;
  }

  #family(name, db) {
    const family = { name, options: this.#options('familyOptions'), tableOptions: this.#options('tableOptions') };
    if (family.options.merge_operator === 'stringappend') family.delimiter = this.#pick(DELIMITERS.map(asChoice)).value;
    if (this.#mayBeForeign && this.#random.chance(0.05)) family.path = '{root}/cold';
    if (/FIFO/.test(family.options.compaction_style) && this.#random.chance(0.5)) family.options.num_levels = 1;
    reconcileFamily(family, db, this.#owner.version);
    return family;
  }

  /** One that shaledb may create. It has only the options that both engines can be told. */
  #plainFamily(name) {
    const options = {};
    if (this.#random.chance(0.3)) options.comparator = 'rocksdb.ReverseBytewiseComparator';
    if (this.#random.chance(0.7))
      options.merge_operator = this.#random.pick(['uint64add', 'stringappend', 'max', 'put']);
    const delimiter =
      options.merge_operator === 'stringappend' ? this.#random.pick([',', ';', '#', '\xc3\xa9']) : undefined;
    return { name, options, tableOptions: {}, delimiter, isPlain: true };
  }

  setup() {
    const random = this.#random;
    const db = this.#options('dbOptions');
    const writePolicy =
      this.#mayBeForeign && random.chance(0.3) ? random.pick(['committed', 'prepared', 'unprepared']) : undefined;
    if (writePolicy) for (const name of NOT_WITH_TRANSACTIONS) delete db[name];
    reconcileDatabase(db, this.#owner.version);
    const names = new Set(
      Array.from({ length: random.pick([0, 0, 1, 1, 2, 3]) }, () => random.pick(random.pick([PLAIN_NAMES, ODD_NAMES]))),
    );
    const families = ['default', ...names].map((name) =>
      PLAIN_NAMES.includes(name) && random.chance(0.4) ? this.#plainFamily(name) : this.#family(name, db),
    );
    if (random.chance(0.1)) families.push({ name: 'queue', options: QUEUE_OPTIONS, tableOptions: {}, isQueue: true });
    if (families.some(({ options }) => /FIFO/.test(options.compaction_style))) {
      delete db.max_open_files;
      delete db.open_files_async;
    }
    const sstPath = this.#mayBeForeign && random.chance(0.1) ? '{root}/tables' : undefined;
    return { version: this.#owner.version, db, families, writePolicy, sstPath };
  }
}

/** `owner` has the `version` of RocksDB and its `defaults`. Unless `mayBeForeign`, shaledb may decline nothing. */
export const drawSetup = (random, owner, mayBeForeign) => new SetupDraw(random, owner, mayBeForeign).setup();

const isForeignAmong = (choices, value) => choices.some((choice) => choice.value === value && choice.isForeign);

const hasForeignDelimiter = (family) => isForeignAmong(DELIMITERS.map(asChoice), family.delimiter);

/** Whether RocksDB gets the family's operator back from an OPTIONS file of its own. */
export const hasLoadableDelimiter = (family) => ![';', '\\'].includes(family.delimiter) && !hasForeignDelimiter(family);

/** Names what in a setup allows shaledb to decline. */
export function reasonsToDecline({ db, families, writePolicy, sstPath }, owner) {
  const among = (group, options) =>
    Object.keys(options).filter((name) => isForeignAmong(choicesFor(group, name, owner), options[name]));
  return [
    ...among('dbOptions', db),
    ...(writePolicy ? ['transactions'] : []),
    ...(sstPath ? ['db_paths'] : []),
    ...families.flatMap((family) => [
      ...among('familyOptions', family.options),
      ...among('tableOptions', family.tableOptions),
      ...(hasForeignDelimiter(family) ? ['delimiter'] : []),
      ...(family.path ? ['cf_paths'] : []),
    ]),
  ];
}
