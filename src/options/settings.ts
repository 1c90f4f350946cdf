// Settings are options after validation, with every default filled in. They are plain data, so they can be sent to
// other threads as they are. A setting without a comment means what the option of its name does in options.ts.

import type { KeyOrder } from '../format/key-order.js';

/** An algorithm that compresses the blocks of an SST file. */
export type Compression = 'none' | 'snappy' | 'zlib' | 'lz4' | 'zstd';
/** A compression that LevelDB or one of its forks uses. `zlib` is deflate with zlib's header, and `deflate` is raw. */
export type LevelDbCodec = 'snappy' | 'zlib' | 'deflate' | 'zstd';
/** An algorithm that checksums the blocks of an SST file. */
export type Checksum = 'none' | 'crc32c' | 'xxhash' | 'xxhash64' | 'xxh3';
export type LogLevel = 'info' | 'warn' | 'error';
export type StatisticsLevel = 'off' | 'counters' | 'timers';

/** A rule for which prefixes of a key go into an SST file's Bloom filter. Make one with `prefixExtractors`. */
export type PrefixExtractor =
  | {
      /** A key shorter than `length` has no prefix under `fixed`, and is its own prefix under `capped`. */
      readonly type: 'fixed' | 'capped';
      /** The length of the prefix, in bytes. */
      readonly length: number;
    }
  | {
      /** The extractor takes every prefix that ends in the delimiter. */
      readonly type: 'delimiter';
      /** The value of the byte that ends a prefix. */
      readonly delimiter: number;
      /** The greatest number of prefixes that are taken from one key, the shortest first. */
      readonly depth: number;
    };

/** A rule for how `merge` combines its operands with a value. Take one from `mergeOperators`. */
export type MergeOperator =
  | {
      /** The name of a built-in operator in `mergeOperators`. */
      readonly type: 'uint64Add' | 'max' | 'put';
    }
  | {
      /** The operator joins the value and its operands. */
      readonly type: 'stringAppend';
      /** The text that is put between them. */
      readonly delimiter: string;
    }
  | {
      /** The operator is your own code. */
      readonly type: 'module';
      /** The operator's name, which the OPTIONS file records. */
      readonly name: string;
      /** The URL of the module whose default export is the `MergeFunction`. */
      readonly url: string;
      /** Whether compaction may fold operands together before it reaches the value under them. */
      readonly associative: boolean;
    };

export interface FamilySettings {
  readonly order: KeyOrder;
  readonly writeBufferSize: number;
  /** The number of memtables that the family may hold at once, the active one included. It is at least 2. */
  readonly maxWriteBuffers: number;
  readonly targetFileSize: number;
  readonly maxBytesForLevelBase: number;
  readonly levelSizeMultiplier: number;
  /** The number of levels. With 1, every SST stays in level 0, as under FIFO compaction. */
  readonly levelCount: number;
  readonly level0CompactionTrigger: number;
  /** Writers wait while level 0 has this many SSTs. It is always above `level0CompactionTrigger`. */
  readonly level0StopTrigger: number;
  readonly autoCompaction: boolean;
  readonly blockSize: number;
  /** The Bloom filter's bits for each key. With 0, no filter is written. */
  readonly bloomBitsPerKey: number;
  readonly compression: Compression;
  /** In a LevelDB directory, the compression that its owner is known to read, because its SSTs use it. */
  readonly ownersCodec?: LevelDbCodec | undefined;
  readonly checksum: Checksum;
  /** The `format_version` of new SSTs: from 2 to 5, or 0 in a LevelDB directory. */
  readonly tableFormat: number;
  readonly prefixExtractor: PrefixExtractor | undefined;
  readonly mergeOperator: MergeOperator | undefined;
  /** The URL of a module whose default export is a `CompactionFilter`. */
  readonly compactionFilter: string | undefined;
  /**
   * The TTL in seconds, where 0 never expires. If it is set, values end in their write time, as in RocksDB's DBWithTTL.
   */
  readonly ttl: number | undefined;
  /** RocksDB's `ttl` option: the age at which an SST is compacted towards the last level. 0 is never. */
  readonly sinkingSeconds: number;
  /** RocksDB's `periodic_compaction_seconds`, if it is stored: the age at which an SST is rewritten. 0 is never. */
  readonly periodicCompactionSeconds?: number | undefined;
  /** Whether the owner has a compaction filter of its own, which we cannot run. */
  readonly hasOwnersFilter?: boolean | undefined;
  /** Whether SSTs must never be merged. An owner that uses FIFO compaction expires data by dropping whole SSTs. */
  readonly keepsSstsApart: boolean;
  /**
   * Whether we must leave the last level empty, because the owner may ingest older data there (`allow_ingest_behind`).
   */
  readonly reservesLastLevel: boolean;
  /** Whether blocks must store each key whole, without prefix compression (`use_delta_encoding=false`). */
  readonly storesWholeKeys?: boolean | undefined;
  /**
   * Whether `uint64Add` refuses values that do not have 8 bytes. It does in another program's directory, where the
   * operator of that name may be the program's own.
   */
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
  /** Whether `maxOpenFiles` is only the default, which the database may exceed with descriptors that are to spare. */
  readonly borrowsDescriptors?: boolean | undefined;
  readonly maxTotalWalSize: number;
  readonly dbWriteBufferSize: number;
  readonly maxManifestSize: number;
  /** Obsolete WALs move to `archive/` if this or `walSizeLimit` is above 0. A limit of 0 is not enforced there. */
  readonly walTtlSeconds: number;
  readonly walSizeLimit: number;
  /** The size at which the info LOG is rotated. With 0, none is written. */
  readonly maxLogFileSize: number;
  readonly keepLogFiles: number;
  /** Whether a WAL must always be left, because the owner takes a directory without one for damaged. */
  readonly keepsLastWal?: boolean | undefined;
  /** This setting and those after it are not recorded in the OPTIONS file, so they hold for one open. */
  readonly logLevel?: LogLevel | undefined;
  readonly statistics?: StatisticsLevel | undefined;
  readonly syncWrites?: boolean | undefined;
  readonly indexCacheSize?: number | undefined;
  readonly compactionReadahead?: number | undefined;
  readonly assumeSnappy?: boolean | undefined;
}
