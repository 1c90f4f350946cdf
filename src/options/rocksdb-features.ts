// Lists everything that RocksDB, up to 11.9, can store in a directory, and what we do about it. The "owner" is the
// other program whose directory it is (see owner-info.ts). Each row answers three questions about a feature: does it
// change where files live, what a read returns, or what the owner expects of the files that we leave?
//
//   honoured   it changes one of those, and we do as RocksDB would
//   harmless   it changes none of them, so an option is written back as it was, and a record is carried or dropped
//   refused    it changes one of them and we do not implement it, so we stop with NOT_SUPPORTED and change nothing
//
// An option that is in no row gets a warning. A MANIFEST record or an entry that is in no row is refused, unless its
// number says that a reader may skip it. Options that later versions dropped are here too, since older files have them.

export interface Feature {
  readonly treatment: 'honoured' | 'harmless' | 'refused';
  /**
   * For a refused feature, this is its name in the error, which completes "uses …". Otherwise it explains the
   * treatment.
   */
  readonly reason: string;
  /**
   * Which opens a refused option stops while it is on. `writing` stops writable opens, and `replay` also stops a
   * read-only open that would replay a WAL. Without this field, the feature is refused only where the files show that
   * it was used.
   */
  readonly refuses?: 'writing' | 'replay';
}

type Features = Readonly<Record<string, Feature>>;

/** Makes one row for each of `names`, which are separated by white space. */
function rows(names: string, feature: Feature): Features {
  return Object.fromEntries(
    names
      .trim()
      .split(/\s+/)
      .map((name) => [name, feature]),
  );
}

const honoured = (reason: string, names: string): Features => rows(names, { treatment: 'honoured', reason });
const harmless = (reason: string, names: string): Features => rows(names, { treatment: 'harmless', reason });
const refused = (reason: string, names: string, refuses?: Feature['refuses']): Features =>
  rows(names, { treatment: 'refused', reason, refuses });

/** No OPTIONS file records these two features, so rocksdb-info-log.ts looks for them in RocksDB's info LOG. */
export const SSTS_ELSEWHERE = 'tables in another directory (db_paths or cf_paths)';
export const WRITE_PREPARED = 'the write-prepared or write-unprepared transaction policy';

const dbOptions: Features = {
  ...honoured('WALs are read and written there, or the caller is asked where that is.', 'wal_dir'),
  ...honoured(
    'Obsolete WALs move to the archive, and leave it by the same limits.',
    'WAL_ttl_seconds WAL_size_limit_MB',
  ),
  ...honoured(
    'Recycled and compressed WALs are read. The owner reads our plain ones.',
    'recycle_log_file_num wal_compression',
  ),
  ...honoured('A WAL that the MANIFEST tracks must be there, and whole.', 'track_and_verify_wals_in_manifest'),
  ...honoured('Each WAL must follow the one that it names, and we always leave a WAL.', 'track_and_verify_wals'),
  ...honoured(
    'The last level, every delete and every sequence are kept for SSTs ingested behind.',
    'allow_ingest_behind',
  ),
  ...honoured('Edits of several families are applied as one. All our writes go to the WAL.', 'atomic_flush'),
  ...honoured(
    "The database's id is carried into each new MANIFEST, and IDENTITY is left alone.",
    'write_dbid_to_manifest write_identity_file',
  ),
  ...honoured('Single deletes stay single deletes, above what they cancel.', 'enforce_single_del_contracts'),
  ...honoured(
    'It limits us too, unless the caller gives a limit.',
    'max_open_files max_total_wal_size db_write_buffer_size max_manifest_file_size max_log_file_size keep_log_file_num',
  ),
  ...honoured(
    "The owner's info LOG is looked for there, and read for as much as it tells.",
    'db_log_dir info_log_level',
  ),
  ...refused('two-phase commit', 'allow_2pc'),
  ...refused(WRITE_PREPARED, 'seq_per_batch'),
  ...refused(SSTS_ELSEWHERE, 'db_paths'),
  ...refused('a filter of its own on the logs that it replays', 'wal_filter', 'replay'),
  ...refused('best-efforts recovery, which ignores the logs', 'best_efforts_recovery', 'replay'),
  ...harmless(
    'It says what the owner makes of damage. We drop a torn last record, and report anything worse.',
    'wal_recovery_mode paranoid_checks skip_log_error_on_recovery max_bgerror_resume_count bgerror_resume_retry_interval',
  ),
  ...harmless(
    'The owner checks this only where it was recorded, and the counts that we record are exact.',
    `file_checksum_gen_factory verify_sst_unique_id_in_manifest flush_verify_memtable_count
    compaction_verify_record_count verify_manifest_content_on_close skip_checking_sst_file_sizes_on_db_open`,
  ),
  ...harmless(
    'It says when the owner writes, flushes or rolls a file. Any WAL and any MANIFEST that results is read.',
    `avoid_flush_during_recovery avoid_flush_during_shutdown enforce_write_buffer_manager_during_recovery manual_wal_flush
    async_wal_precreate background_close_inactive_wals optimize_manifest_for_recovery reuse_manifest_on_open
    max_manifest_space_amp_pct delete_obsolete_files_period_micros daily_offpeak_time_utc
    max_compaction_trigger_wakeup_seconds`,
  ),
  ...harmless(
    "It arranges the owner's threads. Its WALs are in the order of their sequences all the same.",
    `allow_concurrent_memtable_write enable_pipelined_write unordered_write two_write_queues concurrent_prepare
    enable_write_thread_adaptive_yield write_thread_max_yield_usec write_thread_slow_yield_usec
    max_write_batch_group_size_bytes delayed_write_rate use_adaptive_mutex max_background_jobs max_background_compactions
    max_background_flushes base_background_compactions max_subcompactions max_file_opening_threads open_files_async
    read_io_executor_threads avoid_unnecessary_blocking_io`,
  ),
  ...harmless(
    'It says how the owner reaches the disk and what it caches, and not what the bytes are.',
    `env advise_random_on_open allow_fallocate allow_mmap_reads allow_mmap_writes allow_os_buffer use_direct_reads
    use_direct_writes use_direct_io_for_compaction_reads use_direct_io_for_flush_and_compaction use_fsync disableDataSync
    bytes_per_sync wal_bytes_per_sync strict_bytes_per_sync is_fd_close_on_exec compaction_readahead_size
    log_readahead_size access_hint_on_compaction_start new_table_reader_for_compaction_inputs
    random_access_max_buffer_size writable_file_max_buffer_size manifest_preallocation_size table_cache_numshardbits
    lowest_used_cache_tier rate_limiter rate_limiter_bytes_per_sec metadata_write_temperature wal_write_temperature
    fast_sst_open skip_stats_update_on_db_open`,
  ),
  ...harmless(
    "It concerns the owner's reports. The family that holds its statistics is like any other.",
    `log_file_time_to_roll stats_dump_period_sec stats_persist_period_sec
    stats_history_buffer_size persist_stats_to_disk statistics listeners dump_malloc_stats enable_thread_tracking
    allow_data_in_errors db_host_id`,
  ),
  ...harmless(
    "It is an argument of the owner's own calls.",
    `create_if_missing create_missing_column_families error_if_exists fail_if_options_file_error prefix_seek_opt_in_only
    follower_refresh_catchup_period_ms follower_catchup_retry_count follower_catchup_retry_wait_ms`,
  ),
  ...harmless(
    'What it keeps lasts only while the owner runs.',
    'preserve_deletes experimental_allow_mempurge experimental_mempurge_policy experimental_mempurge_threshold',
  ),
};

const familyOptions: Features = {
  ...honoured('Bytewise order and its reverse. Any other is refused.', 'comparator'),
  ...honoured('Block-based SSTs. Any other kind is refused.', 'table_factory block_based_table_factory'),
  ...honoured(
    "A built-in operator, for operands that fit it, or the caller's. Any other is refused.",
    'merge_operator',
  ),
  ...honoured(
    "DBWithTTL's is run, and its times are kept. Another is not run: RocksDB does not say when a filter meets a key.",
    'compaction_filter compaction_filter_factory',
  ),
  ...honoured('No SST goes deeper.', 'num_levels'),
  ...honoured(
    "FIFO's SSTs are never merged, moved or dropped. Under none, nothing is compacted unasked. Any tree of levels is a universal one too.",
    'compaction_style',
  ),
  ...honoured('As `allow_ingest_behind`, for one family.', 'cf_allow_ingest_behind'),
  ...honoured(
    'We compact SSTs of these ages too, but leave periodic compaction to an owner whose filter we lack.',
    'ttl periodic_compaction_seconds',
  ),
  ...honoured(
    'Our SSTs record when they and their oldest input were made, so the owner expires them.',
    'compaction_options_fifo',
  ),
  ...honoured('New SSTs get this codec, the nearest that we write, or none.', 'compression compression_per_level'),
  ...honoured(
    "Our filters hold a built-in extractor's prefixes, and otherwise say that they hold none.",
    'prefix_extractor',
  ),
  ...honoured(
    'It shapes our work too, unless the caller says otherwise.',
    `write_buffer_size max_write_buffer_number target_file_size_base max_bytes_for_level_base
    max_bytes_for_level_multiplier level0_file_num_compaction_trigger level0_stop_writes_trigger
    disable_auto_compactions`,
  ),
  ...refused('blob files', 'enable_blob_files enable_blob_direct_write'),
  ...refused(SSTS_ELSEWHERE, 'cf_paths'),
  ...refused('ingestion alone, and would not replay a write from our logs', 'disallow_memtable_writes', 'writing'),
  ...refused('a compression scheme of its own', 'compression_manager', 'writing'),
  ...harmless(
    'It matters only under a comparator with timestamps, which is refused.',
    'persist_user_defined_timestamps',
  ),
  ...harmless(
    'It matters only once there are blob files.',
    `min_blob_size blob_file_size blob_compression_type blob_compression_opts enable_blob_garbage_collection
    blob_garbage_collection_age_cutoff blob_garbage_collection_force_threshold blob_compaction_readahead_size
    blob_file_starting_level prepopulate_blob_cache blob_cache blob_direct_write_partitions
    blob_direct_write_partition_strategy`,
  ),
  ...harmless(
    'It says what the owner compacts next and where it cuts SSTs. It starts from whatever tree it finds.',
    `compaction_pri compaction_options_universal level_compaction_dynamic_level_bytes level_compaction_dynamic_file_size
    max_bytes_for_level_multiplier_additional target_file_size_multiplier target_file_size_is_upper_bound
    max_compaction_bytes ignore_max_compaction_bytes_for_input expanded_compaction_factor source_compaction_factor
    max_grandparent_overlap_factor max_mem_compaction_level sst_partitioner_factory bottommost_file_compaction_delay
    read_triggered_compaction_threshold level0_slowdown_writes_trigger soft_pending_compaction_bytes_limit
    hard_pending_compaction_bytes_limit soft_rate_limit hard_rate_limit rate_limit_delay_max_milliseconds
    snap_refresh_nanos`,
  ),
  ...harmless(
    'It is a hint for tiered storage. An SST without times or a temperature is read like any other.',
    `preclude_last_level_data_seconds preserve_internal_time_seconds bottommost_temperature last_level_temperature
    default_write_temperature default_temperature`,
  ),
  ...harmless(
    'Each block says how it is compressed.',
    'bottommost_compression compression_opts bottommost_compression_opts sample_for_compression',
  ),
  ...harmless(
    "Our SSTs lack the collectors' properties, as do those that the owner ingests, or wrote before it had them.",
    'table_properties_collectors',
  ),
  ...harmless(
    "It concerns the owner's memtables. The WALs hold the writes as they were made.",
    `memtable_factory memtable arena_block_size min_write_buffer_number_to_merge max_write_buffer_number_to_maintain
    max_write_buffer_size_to_maintain inplace_update_support inplace_update_num_locks max_successive_merges
    strict_max_successive_merges min_partial_merge_operands filter_deletes purge_redundant_kvs_while_flush bloom_locality
    memtable_huge_page_size memtable_prefix_bloom_size_ratio memtable_prefix_bloom_bits memtable_prefix_bloom_probes
    memtable_prefix_bloom_huge_page_tlb_size memtable_whole_key_filtering memtable_insert_with_hint_prefix_extractor
    memtable_max_range_deletions memtable_op_scan_flush_trigger memtable_avg_op_scan_flush_trigger
    memtable_batch_lookup_optimization min_tombstones_for_range_conversion experimental_mempurge_threshold`,
  ),
  ...harmless(
    'It turns on a check that any sound tree passes.',
    `force_consistency_checks paranoid_file_checks verify_output_flags verify_checksums_in_compaction
    check_flush_compaction_key_order paranoid_memory_checks memtable_protection_bytes_per_key
    block_protection_bytes_per_key memtable_verify_per_key_checksum_on_seek memtable_veirfy_per_key_checksum_on_seek`,
  ),
  ...harmless(
    "It changes only the speed of the owner's reads, or its reports.",
    `optimize_filters_for_hits max_sequential_skip_in_iterations uncache_aggressiveness report_bg_io_stats
    compaction_measure_io_stats`,
  ),
};

const tableOptions: Features = {
  ...honoured('New SSTs are written so, or in the nearest format that we write.', 'format_version checksum block_size'),
  ...honoured('New SSTs have a Bloom filter of as many bits, or none.', 'filter_policy'),
  ...honoured(
    'When it is off, we store each key whole, since the owner may keep pointers to keys.',
    'use_delta_encoding',
  ),
  ...refused('blocks with keys and values stored apart', 'separate_key_value_in_data_block', 'writing'),
  ...refused(
    'an index of its own, which it requires in every table',
    'fail_if_no_udi_on_open use_udi_as_primary_index',
    'writing',
  ),
  ...harmless(
    'Every SST has the standard index too, and the owner opens one that has no other.',
    'user_defined_index_factory',
  ),
  ...harmless(
    'Each SST says how it is laid out. We read every such layout, and the owner reads ours.',
    `index_type data_block_index_type index_shortening data_block_hash_table_util_ratio hash_index_allow_collision
    index_block_search_type uniform_cv_threshold block_size_deviation block_restart_interval index_block_restart_interval
    index_per_partition metadata_block_size partition_filters decouple_partitioned_filters optimize_filters_for_memory
    whole_key_filtering enable_index_compression flush_block_policy_factory block_align super_block_alignment_size
    super_block_alignment_space_overhead_ratio`,
  ),
  ...harmless(
    "It concerns the owner's caches and read-ahead.",
    `block_cache block_cache_compressed no_block_cache cache_index_and_filter_blocks
    cache_index_and_filter_blocks_with_high_priority pin_l0_filter_and_index_blocks_in_cache
    pin_top_level_index_and_filter metadata_cache_options prepopulate_block_cache reserve_table_builder_memory
    reserve_table_reader_memory read_amp_bytes_per_bit max_auto_readahead_size initial_auto_readahead_size
    num_file_reads_for_auto_readahead`,
  ),
  ...harmless(
    'It concerns only how the owner builds its own SSTs.',
    'verify_compression detect_filter_construct_corruption skip_table_builder_flush',
  ),
};

/** The fields of a version edit in the MANIFEST, by tag. */
const manifestRecords: Features = {
  ...honoured('The comparator, the WAL numbers, the next file number and the last sequence.', '1 2 3 4 10'),
  ...honoured('An SST is removed or added.', '6 7 100 102 103'),
  ...honoured('A family is chosen, added or dropped, or the highest id is given.', '200 201 202 203'),
  ...honoured('The edit is part of an atomic group.', '300'),
  ...honoured("The database's id.", '8193'),
  ...honoured('A WAL is tracked, or those before one no longer are.', '8196 8197 8199 8200'),
  ...refused('blob files', '400 401 8194 8195'),
  ...harmless('Where round-robin compaction goes on. Without it, the owner starts at the first SST.', '5'),
  ...harmless('The previous WAL number, which RocksDB does not replay by.', '9'),
  ...harmless('It matters only under a comparator with timestamps, which is refused.', '8198 8201'),
  ...harmless("A remote compaction's progress, and the MANIFEST's own size when it was new.", '8202 8203'),
};

/** The optional fields of an SST in the MANIFEST, by tag. Harmless ones stay with the SST until it is rewritten. */
const manifestSstFields: Features = {
  ...honoured('It is marked for compaction.', '2'),
  ...honoured('The oldest WAL to keep.', '3'),
  ...honoured("The times of the SST's oldest input and of the SST.", '5 6'),
  ...honoured('The epoch, which orders level 0.', '13'),
  ...refused('blob files', '4'),
  ...refused(SSTS_ELSEWHERE, '65'),
  ...harmless(
    'The file checksum, its name and the unique id, which the owner checks only if they are there.',
    '7 8 12',
  ),
  ...harmless(
    'Hints: the temperature, the weight of range deletes, the size of the tail, and how to open it.',
    '9 14 15 17',
  ),
  ...harmless('It matters only under a comparator with timestamps, which is refused.', '10 11 16'),
};

/**
 * The properties of an SST, without their prefix `rocksdb.`. Any other property comes from a user's collector, or from
 * a later version that lets old readers ignore it.
 */
const tableProperties: Features = {
  ...honoured(
    'It says how to read the SST.',
    `comparator compression block.based.table.index.type index.key.is.user.key index.value.is.delta.encoded
    block.based.table.whole.key.filtering block.based.table.prefix.filtering prefix.extractor.name filter.policy
    external_sst_file.version external_sst_file.global_seqno`,
  ),
  ...honoured(
    'The owner checks it, or repairs or schedules by it, so our SSTs have it.',
    `num.entries deleted.keys merge.operands num.range-deletions raw.key.size raw.value.size num.data.blocks data.size
    index.size filter.size num.filter_entries column.family.id column.family.name creation.time file.creation.time`,
  ),
  ...honoured(
    'The owner tells SSTs apart by it, in its cache and in its backups, so our SSTs have it.',
    'creating.db.identity creating.session.identity original.file.number',
  ),
  ...refused('blocks with keys and values stored apart', 'separate.key.value.in.data.block'),
  ...refused('user-defined timestamps', 'user.defined.timestamps.persisted timestamp_min timestamp_max'),
  ...harmless(
    'The owner does without it, as it must for the SSTs of older versions.',
    `creating.host.identity oldest.key.time
    newest.key.time seqno.time.map key.largest.seqno key.smallest.seqno tail.start.offset format.version fixed.key.length
    merge.operator property.collectors compression_options index.partitions top-level.index.size udi.is.primary.index
    block.based.table.decoupled.partitioned.filters data.block.restart.interval index.block.restart.interval
    num.uniform.blocks num.data.blocks.compression.rejected num.data.blocks.compression.bypassed
    sample_for_compression.slow.data.size sample_for_compression.fast.data.size`,
  ),
};

/** The kinds of entries in SSTs and of tags in write batches, which share one range of numbers. */
const entryKinds: Features = {
  ...honoured('Deletes, puts and merges.', '0 1 2 4 5 6'),
  ...honoured('Single deletes.', '7 8'),
  ...honoured('Range deletes.', '14 15'),
  ...honoured('Timed puts, whose time is only a hint for tiered storage.', '24 25'),
  ...honoured("A separator, by which a write-prepared database's WALs are known.", '13'),
  ...harmless('Log data, which changes no key.', '3'),
  ...refused('prepared transactions', '9 10 11 12 18 19 21'),
  ...refused('blob references', '16 17'),
  ...refused('user-defined timestamps', '20'),
  ...refused('wide columns', '22 23'),
};

export const ROCKSDB_FEATURES = {
  dbOptions,
  familyOptions,
  tableOptions,
  manifestRecords,
  manifestSstFields,
  tableProperties,
  entryKinds,
} as const;

/** Returns the name of a refused kind of entry, which completes "holds …", or undefined if the kind is not refused. */
export function refusedEntry(kind: number): string | undefined {
  const feature = entryKinds[kind];
  return feature?.treatment === 'refused' ? feature.reason : undefined;
}
