// Generated from ../assembly by `npm run bindings`. The build fails if this file differs from its source.

/** Stands in for a cursor's rank when a block is read by itself. */
export const NO_READAHEAD = -1;

/** Stands in for an SST's id when the source is a memtable. */
export const NO_SST = 0;

/**
 * The address of a word that the host advances whenever an arena takes or releases the memory, but only with the
 * checked kernels.
 */
export const GENERATION = 3072;

/** The size of a new arena, in WebAssembly's pages of 64 KiB. */
export const INITIAL_PAGES = 2;

/** One page short of 4 GiB, so that the address after the last byte still fits in 32 bits. */
export const MAX_PAGES = 65535;

/** The address from which the compiler lays out its own data. The build passes it as `--memoryBase`. */
export const MODULE_DATA = 20480;

/** The address of the `Registers`. */
export const REGISTERS = 1024;

/** What the mask adds to the rotated CRC. */
export const CRC_MASK_OFFSET = 0xa282ead8;

/** Files store a CRC masked: rotated right by this many bits, plus CRC_MASK_OFFSET. */
export const CRC_MASK_ROTATION = 15;

/** The size in bytes of the hash table that `lz4Compress` needs. */
export const LZ4_HASH_TABLE_SIZE = 8192;

/** One byte of LZ4 stands for at most this many bytes of output. */
export const LZ4_MAX_RATIO = 255;

/** Stands in for a row's value length when the host must look the value up. The row may then turn out not to exist. */
export const NEEDS_LOOKUP = -1;

/** The size of the kind and the sequence that end an internal key. */
export const TRAILER_SIZE = 8;

/** The allocator's limit for one allocation, slack and bookkeeping included. */
export const MAX_ALLOCATION = 0x40000000;

/** The room that `flushReaderNext` needs for an entry, beyond its key and its value. */
export const FLUSH_ENTRY_OVERHEAD = 19;

/** The size of the compression type and the checksum that follow every block. */
export const BLOCK_TRAILER_SIZE = 5;

/** The bit at which a prefix rule's delimiter begins. */
export const PREFIX_DELIMITER_SHIFT = 2;

/** The bit at which a prefix rule's limit begins. */
export const PREFIX_LIMIT_SHIFT = 10;

/** The size of a block of a WAL or a MANIFEST. */
export const LOG_BLOCK_SIZE = 32768;

/** The size of a fragment's header: a checksum, a length and a type. */
export const LOG_HEADER_SIZE = 7;

/** Where a fragment's header has the payload's length. */
export const LOG_LENGTH_OFFSET = 4;

/** Where a fragment's header has the type. */
export const LOG_TYPE_OFFSET = 6;

/** What a `Source` reads from. */
export const SourceType = {
  Memtable: 0,
  /** SSTs in key order that do not overlap: a level, or one SST of level 0. */
  SortedRun: 1,
  /** Blocks of entries that the host supplies through `nextChunk`. A stream is read once, forward, from its start. */
  Stream: 2,
} as const;

/** What an entry means. The numbers are those of RocksDB's `ValueType`. */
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

/**
 * Which side of its key a bound lies on. An entry is past a bound if its key compares to the bound's as at least the
 * side, so searches use the number directly. In a forward scan, `Before` makes a start inclusive and an end
 * exclusive.
 */
export const Side = {
  /** There is no bound. */
  None: -1,
  /** The bound lies just before all entries of its key. */
  Before: 0,
  /** The bound lies just after all entries of its key. */
  After: 1,
} as const;
export type Side = (typeof Side)[keyof typeof Side];

/** What `blockParseFooter` found. */
export const BlockFooter = {
  Valid: 1,
  Malformed: 0,
  /** The block stores its keys and its values apart, which we do not read. */
  SeparatedValues: -1,
  /** The footer has a flag that RocksDB reserves for a later layout. */
  LaterLayout: -2,
} as const;
export type BlockFooter = (typeof BlockFooter)[keyof typeof BlockFooter];

/** The checksum that an SST's footer names. The numbers are RocksDB's, and the names are those of the options. */
export const ChecksumType = {
  none: 0,
  crc32c: 1,
  xxhash: 2,
  xxhash64: 3,
  xxh3: 4,
} as const;

/** How a block is compressed. The numbers are RocksDB's, and the names are those of the options. */
export const CompressionType = {
  none: 0,
  snappy: 1,
  zlib: 2,
  bzip2: 3,
  lz4: 4,
  lz4hc: 5,
  xpress: 6,
  zstd: 7,
  /** What RocksDB wrote before zstd's format was final. */
  earlyZstd: 64,
} as const;

/** Flags for how an SST's index blocks are encoded, which the host takes from the SST's properties. */
export const IndexLayout = {
  /** Separators are user keys, without a trailer. */
  UserKeys: 1,
  /** Block handles are encoded against the one before. */
  DeltaValues: 2,
  /** Each handle is followed by its block's first key. */
  FirstKeys: 4,
} as const;

/** The type of a prefix rule, in the lowest bits of its word. */
export const PrefixRuleType = {
  /** The prefix is a key's first `limit` bytes. */
  Fixed: 1,
  /** A prefix ends after each of a key's first `limit` delimiters. */
  Delimited: 2,
} as const;

/** Which part of its record a fragment holds. */
export const FragmentType = {
  Full: 1,
  First: 2,
  Middle: 3,
  Last: 4,
} as const;

/** The lengths of one row of a scan's batch. */
export const ScanRow = {
  size: 8,
  offsets: {
    keyLength: 0,
    /** The value's length, or NEEDS_LOOKUP. */
    valueLength: 4,
  },
} as const;

/** One source of a `SourceList`. */
export const Source = {
  size: 12,
  offsets: {
    type: 0,
    /** The address of the memtable, or of the array of a sorted run's SSTs. */
    content: 4,
    sstCount: 8,
  },
} as const;

/** The header of a list of sources, which follow it. */
export const SourceList = {
  size: 16,
  offsets: {
    order: 0,
    sourceCount: 4,
    /** The first and last ranks of the SSTs whose order is not known, or -1. They hold only puts and deletes. */
    firstUnordered: 8,
    lastUnordered: 12,
  },
} as const;
