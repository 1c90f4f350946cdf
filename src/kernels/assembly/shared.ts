// Lists the constants, enums and structs that the host knows too. `npm run bindings` writes them to `../generated`.

export { NO_READAHEAD, NO_SST } from './boundary/host';
export { Registers } from './boundary/registers';
export { GENERATION, INITIAL_PAGES, MAX_PAGES, MODULE_DATA, REGISTERS } from './boundary/static-memory';
export { CRC_MASK_OFFSET, CRC_MASK_ROTATION } from './codecs/crc32c';
export { LZ4_HASH_TABLE_SIZE, LZ4_MAX_RATIO } from './codecs/lz4';
export { NEEDS_LOOKUP, ScanRow } from './iterator/scan';
export { Source, SourceList, SourceType } from './iterator/sources';
export { Kind, Side, TRAILER_SIZE } from './keys/internal-key';
export { MAX_ALLOCATION } from './memory/heap';
export { FLUSH_ENTRY_OVERHEAD } from './memtable/flush-reader';
export { BlockFooter } from './sst/block';
export { BLOCK_TRAILER_SIZE, ChecksumType, CompressionType } from './sst/block-trailer';
export { IndexLayout } from './sst/index-builder';
export { PREFIX_DELIMITER_SHIFT, PREFIX_LIMIT_SHIFT, PrefixRuleType } from './sst/prefix-rule';
export { FragmentType, LOG_BLOCK_SIZE, LOG_HEADER_SIZE, LOG_LENGTH_OFFSET, LOG_TYPE_OFFSET } from './wal/log-fragments';
