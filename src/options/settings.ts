// Options after validation, with every default filled in. They are plain data, so they cross threads as they are.

import type { KeyOrder } from '../format/key-order.js';

/** The compression of a table's blocks. */
export type Compression = 'none' | 'snappy' | 'zlib' | 'lz4' | 'zstd';
/** How a relative of LevelDB compresses a block. `zlib` is deflate with zlib's header, and `deflate` is raw. */
export type LevelDbCodec = 'snappy' | 'zlib' | 'deflate' | 'zstd';
/** The checksum of a table's blocks. */
export type Checksum = 'none' | 'crc32c' | 'xxhash' | 'xxhash64' | 'xxh3';
export type LogLevel = 'info' | 'warn' | 'error';
export type StatisticsLevel = 'off' | 'counters' | 'timers';

/** Says which prefixes of a key go into a table's Bloom filter. Make one with `prefixExtractors`. */
export type PrefixExtractor =
  | { readonly type: 'fixed' | 'capped'; readonly length: number }
  /** Every prefix that ends in the byte `delimiter`, up to the first `depth` of them. */
  | { readonly type: 'delimiter'; readonly delimiter: number; readonly depth: number };

/** Says how `merge` operands combine. Take one from `mergeOperators`. */
export type MergeOperator =
  | { readonly type: 'uint64Add' | 'max' | 'put' }
  | { readonly type: 'stringAppend'; readonly delimiter: string }
  | { readonly type: 'module'; readonly name: string; readonly url: string; readonly associative: boolean };

export interface FamilySettings {
  readonly order: KeyOrder;
  readonly writeBufferSize: number;
  /** Memtables that the family may hold at once, the active one included. At least 2. */
  readonly maxWriteBuffers: number;
  readonly targetFileSize: number;
  readonly maxBytesForLevelBase: number;
  readonly levelSizeMultiplier: number;
  /** 1 keeps every table in level 0, as FIFO compaction does. */
  readonly levelCount: number;
  readonly level0CompactionTrigger: number;
  /** Writers wait while level 0 has this many tables. Above `level0CompactionTrigger`. */
  readonly level0StopTrigger: number;
  readonly autoCompaction: boolean;
  readonly blockSize: number;
  /** 0 writes no filter. */
  readonly bloomBitsPerKey: number;
  readonly compression: Compression;
  /** In a LevelDB directory, the codec that its tables show its owner to have. */
  readonly ownersCodec?: LevelDbCodec | undefined;
  readonly checksum: Checksum;
  /** The `format_version` of new tables, from 2 to 5, or 0 in a LevelDB directory. */
  readonly tableFormat: number;
  readonly prefixExtractor: PrefixExtractor | undefined;
  readonly mergeOperator: MergeOperator | undefined;
  /** The URL of a module whose default export is a `CompactionFilter`. */
  readonly compactionFilter: string | undefined;
  /** If set, values end in their write time, as in RocksDB's TTL databases. In seconds; 0 never expires. */
  readonly ttl: number | undefined;
  /** Under FIFO compaction the owner drops whole tables, oldest first, so we never merge them. */
  readonly keepsSstsApart: boolean;
  /** The owner may ingest older data into the last level, behind everything, so that level is not ours to use. */
  readonly reservesLastLevel: boolean;
  /** Whether no key in a block may share bytes with the key before it. */
  readonly storesWholeKeys?: boolean | undefined;
  /** In another program's directory, an operator with a built-in one's name may be that program's own. */
  readonly checksOperands: boolean;
}

export interface DatabaseSettings {
  readonly directory: string;
  readonly walDirectory: string;
  readonly createIfMissing: boolean;
  readonly errorIfExists: boolean;
  readonly readOnly: boolean;
  readonly blockCacheSize: number;
  readonly maxOpenFiles: number;
  readonly maxTotalWalSize: number;
  readonly dbWriteBufferSize: number;
  readonly maxManifestSize: number;
  /** Obsolete logs move to `archive/` if either of these is above 0, and leave it when past a bound that is. */
  readonly walTtlSeconds: number;
  readonly walSizeLimit: number;
  /** Bounds of the text `LOG`. A size of 0 writes none. */
  readonly maxLogFileSize: number;
  readonly keepLogFiles: number;
  /** Whether the owner takes a directory without any write-ahead log for a damaged one. */
  readonly keepsLastWal?: boolean | undefined;
  /** These are not recorded, so they hold for one open. */
  readonly logLevel?: LogLevel | undefined;
  readonly statistics?: StatisticsLevel | undefined;
  readonly syncWrites?: boolean | undefined;
  readonly compactionReadahead?: number | undefined;
  readonly assumeSnappy?: boolean | undefined;
}
