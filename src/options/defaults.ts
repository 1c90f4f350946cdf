// The defaults and ranges of options. A caller's value that is out of range is refused; a stored one is clamped.

import type { DatabaseSettings, FamilySettings } from './settings.js';

const KiB = 2 ** 10;
export const MiB = 2 ** 20;
const GiB = 2 ** 30;
const TiB = 2 ** 40;
/** RocksDB's default for its `ttl`, and for `periodic_compaction_seconds` in a family with a compaction filter. */
export const THIRTY_DAYS = 30 * 24 * 60 * 60;
const MAX_INT32 = 2 ** 31 - 1;

/**
 * The most that the block cache and the memtables may take together. They share a WebAssembly memory of at most 4 GiB.
 */
export const MEMORY_BUDGET = 2.5 * GiB;

/** The default and the most for `indexCacheSize`. Indexes and filters lie in that memory too, beside the budget. */
export const INDEX_CACHE_SIZE = 768 * MiB;
export const MAX_INDEX_CACHE_SIZE = GiB;

export type Range = readonly [min: number, max: number];

export const FAMILY_DEFAULTS: FamilySettings = {
  order: 1,
  writeBufferSize: 64 * MiB,
  maxWriteBuffers: 2,
  targetFileSize: 64 * MiB,
  maxBytesForLevelBase: 256 * MiB,
  levelSizeMultiplier: 10,
  levelCount: 7,
  level0CompactionTrigger: 4,
  level0StopTrigger: 24,
  autoCompaction: true,
  blockSize: 4 * KiB,
  bloomBitsPerKey: 10,
  compression: 'lz4',
  checksum: 'xxhash64',
  tableFormat: 5,
  prefixExtractor: undefined,
  mergeOperator: undefined,
  compactionFilter: undefined,
  ttl: undefined,
  sinkingSeconds: THIRTY_DAYS,
  keepsSstsApart: false,
  reservesLastLevel: false,
  storesWholeKeys: false,
  checksOperands: false,
};

export const FAMILY_RANGES = {
  writeBufferSize: [256, GiB],
  maxWriteBuffers: [2, 64],
  targetFileSize: [256, GiB],
  maxBytesForLevelBase: [256, TiB],
  levelSizeMultiplier: [2, 1000],
  levelCount: [1, 64],
  level0CompactionTrigger: [1, 99_999],
  level0StopTrigger: [2, 100_000],
  blockSize: [16, 16 * MiB],
  bloomBitsPerKey: [0, 100],
  tableFormat: [2, 5],
  ttl: [0, MAX_INT32],
} as const satisfies Partial<Record<keyof FamilySettings, Range>>;

export const LIMIT_RANGES = {
  blockCacheSize: [0, MEMORY_BUDGET],
  maxOpenFiles: [1, 1_000_000],
  maxTotalWalSize: [256, TiB],
  dbWriteBufferSize: [256, MEMORY_BUDGET],
  maxManifestSize: [1, GiB],
  walTtlSeconds: [0, MAX_INT32],
  walSizeLimit: [0, 1024 * TiB],
  maxLogFileSize: [0, GiB],
  keepLogFiles: [1, 1000],
} as const satisfies Partial<Record<keyof DatabaseSettings, Range>>;

/** The numeric settings of a whole database, as opposed to those of a family. */
export type Limits = Record<keyof typeof LIMIT_RANGES, number>;

export const LIMIT_DEFAULTS: Readonly<Limits> = {
  blockCacheSize: 64 * MiB,
  maxOpenFiles: 1000,
  maxTotalWalSize: 512 * MiB,
  dbWriteBufferSize: 256 * MiB,
  maxManifestSize: 16 * MiB,
  walTtlSeconds: 0,
  walSizeLimit: 0,
  maxLogFileSize: 4 * MiB,
  keepLogFiles: 3,
};

export function clamp(value: number, [min, max]: Range): number {
  return Math.min(max, Math.max(min, Math.round(value)));
}
