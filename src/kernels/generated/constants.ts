// Generated from ../assembly by `npm run bindings`. The build fails if this file differs from its source.

export const NO_READAHEAD = -1;

export const NO_SST = 0;

export const GENERATION = 3072;

export const INITIAL_PAGES = 2;

export const MAX_PAGES = 65535;

export const MODULE_DATA = 20480;

export const REGISTERS = 1024;

export const CRC_MASK_OFFSET = 0xa282ead8;

export const CRC_MASK_ROTATION = 15;

export const LZ4_HASH_TABLE_SIZE = 8192;

export const LZ4_MAX_RATIO = 255;

/** In place of a row's value length. */
export const NEEDS_LOOKUP = -1;

export const TRAILER_SIZE = 8;

export const MAX_ALLOCATION = 0x40000000;

export const FLUSH_ENTRY_OVERHEAD = 19;

export const BLOCK_TRAILER_SIZE = 5;

export const PREFIX_DELIMITER_SHIFT = 2;

export const PREFIX_LIMIT_SHIFT = 10;

export const LOG_BLOCK_SIZE = 32768;

export const LOG_HEADER_SIZE = 7;

export const LOG_LENGTH_OFFSET = 4;

export const LOG_TYPE_OFFSET = 6;

export const SourceType = {
  Memtable: 0,
  SortedRun: 1,
  Stream: 2,
} as const;

export const Kind = {
  Delete: 0,
  Put: 1,
  Merge: 2,
  SingleDelete: 7,
  RangeDelete: 15,
  BlobReference: 17,
  WideColumns: 22,
  TimedPut: 24,
} as const;

export const Side = {
  None: -1,
  Before: 0,
  After: 1,
} as const;
export type Side = (typeof Side)[keyof typeof Side];

export const BlockFooter = {
  Valid: 1,
  Malformed: 0,
  SeparatedValues: -1,
  LaterLayout: -2,
} as const;
export type BlockFooter = (typeof BlockFooter)[keyof typeof BlockFooter];

export const IndexLayout = {
  UserKeys: 1,
  DeltaValues: 2,
  FirstKeys: 4,
} as const;

export const ChecksumType = {
  none: 0,
  crc32c: 1,
  xxhash: 2,
  xxhash64: 3,
  xxh3: 4,
} as const;

export const CompressionType = {
  none: 0,
  snappy: 1,
  zlib: 2,
  bzip2: 3,
  lz4: 4,
  lz4hc: 5,
  xpress: 6,
  zstd: 7,
  earlyZstd: 64,
} as const;

export const PrefixRuleType = {
  Fixed: 1,
  Delimited: 2,
} as const;

export const FragmentType = {
  Full: 1,
  First: 2,
  Middle: 3,
  Last: 4,
} as const;

export const ScanRow = {
  size: 8,
  offsets: {
    keyLength: 0,
    valueLength: 4,
  },
} as const;

/** Any other type is a stream of chunks from the host, read once and forward. */
export const Source = {
  size: 12,
  offsets: {
    type: 0,
    /** The memtable, or the array of tables. */
    content: 4,
    sstCount: 8,
  },
} as const;

/** Followed by its sources. */
export const SourceList = {
  size: 16,
  offsets: {
    order: 0,
    sourceCount: 4,
    /** The ranks of that stretch, or -1. Its tables hold only puts and deletes. */
    firstUnordered: 8,
    lastUnordered: 12,
  },
} as const;
