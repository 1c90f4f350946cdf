// The names under which an SST stores its meta blocks and its properties.

/** The keys of the metaindex. */
export const MetaBlock = {
  filter: 'fullfilter.rocksdb.BuiltinBloomFilter',
  partitionedFilter: 'partitionedfilter.rocksdb.BuiltinBloomFilter',
  index: 'rocksdb.index',
  properties: 'rocksdb.properties',
  earlyProperties: 'rocksdb.stats',
  tombstones: 'rocksdb.range_del',
  dictionary: 'rocksdb.compression_dict',
} as const;

/** The keys of the properties block, apart from the totals. */
export const Property = {
  indexType: 'rocksdb.block.based.table.index.type',
  indexHasUserKeys: 'rocksdb.index.key.is.user.key',
  indexHasDeltaValues: 'rocksdb.index.value.is.delta.encoded',
  filtersWholeKeys: 'rocksdb.block.based.table.whole.key.filtering',
  filtersPrefixes: 'rocksdb.block.based.table.prefix.filtering',
  filterPolicy: 'rocksdb.filter.policy',
  prefixExtractor: 'rocksdb.prefix.extractor.name',
  /**
   * Names a prefix extractor that RocksDB lacks. RocksDB is told that there is no extractor, and so uses the filter
   * only for whole keys.
   */
  ownPrefixExtractor: 'shaledb.prefix.extractor.name',
  familyId: 'rocksdb.column.family.id',
  familyName: 'rocksdb.column.family.name',
  comparator: 'rocksdb.comparator',
  compression: 'rocksdb.compression',
  oldestAncestorTime: 'rocksdb.creation.time',
  creationTime: 'rocksdb.file.creation.time',
  externalFileVersion: 'rocksdb.external_sst_file.version',
  ingestedSequence: 'rocksdb.external_sst_file.global_seqno',
} as const;

/** The keys of the properties that count something. Each value is a varint. */
export const TotalProperty = {
  entries: 'rocksdb.num.entries',
  deletions: 'rocksdb.deleted.keys',
  mergeOperands: 'rocksdb.merge.operands',
  rangeDeletions: 'rocksdb.num.range-deletions',
  keyBytes: 'rocksdb.raw.key.size',
  valueBytes: 'rocksdb.raw.value.size',
  dataBlocks: 'rocksdb.num.data.blocks',
  dataSize: 'rocksdb.data.size',
  indexSize: 'rocksdb.index.size',
  filterSize: 'rocksdb.filter.size',
  filterEntries: 'rocksdb.num.filter_entries',
} as const;
