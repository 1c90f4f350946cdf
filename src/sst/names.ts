// The names inside a table that both the reader and the writer use.

export const MetaBlock = {
  filter: 'fullfilter.rocksdb.BuiltinBloomFilter',
  properties: 'rocksdb.properties',
  tombstones: 'rocksdb.range_del',
  dictionary: 'rocksdb.compression_dict',
} as const;

export const Property = {
  indexType: 'rocksdb.block.based.table.index.type',
  indexHasUserKeys: 'rocksdb.index.key.is.user.key',
  indexHasDeltaValues: 'rocksdb.index.value.is.delta.encoded',
  filtersWholeKeys: 'rocksdb.block.based.table.whole.key.filtering',
  filtersPrefixes: 'rocksdb.block.based.table.prefix.filtering',
  prefixExtractor: 'rocksdb.prefix.extractor.name',
  /** For an extractor that RocksDB lacks. RocksDB then sees none, and uses the filter for whole keys alone. */
  ownPrefixExtractor: 'shaledb.prefix.extractor.name',
  externalFileVersion: 'rocksdb.external_sst_file.version',
} as const;
