// The options that users write, and their validation.

import path from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  type Check,
  checkBoolean,
  checkChoice,
  checkInteger,
  checkKeys,
  checkModuleUrl,
  checkRecord,
  checkText,
  mustBe,
  quoted,
} from '../util/check.js';
import { asShaleError, invalidArgument } from '../util/errors.js';
import { FAMILY_RANGES, LIMIT_DEFAULTS, LIMIT_RANGES, MEMORY_BUDGET, MiB, type Range } from './defaults.js';
import { checkMergeOperator } from './merge-operators.js';
import { checkExtractor } from './prefix-extractors.js';
import type {
  Checksum,
  Compression,
  DatabaseSettings,
  FamilySettings,
  LogLevel,
  MergeOperator,
  PrefixExtractor,
  StatisticsLevel,
} from './settings.js';

/** Options of one column family. One that is not given comes from the OPTIONS file, or else is the default. */
export interface FamilyOptions {
  /** The order of keys, as unsigned bytes. Fixed when the family is created. Default `'bytewise'`. */
  comparator?: 'bytewise' | 'reverse';
  /** Bytes that a memtable holds before it is flushed. Default 64 MiB. */
  writeBufferSize?: number;
  /** Memtables held at once, the active one included, before writers wait. Default 2. */
  maxWriteBuffers?: number;
  /** Bytes at which a compaction starts a new table. Default 64 MiB. */
  targetFileSize?: number;
  /** Bytes in the first level below level 0. Default 256 MiB. */
  maxBytesForLevelBase?: number;
  /** How many times larger each level is than the one above. Default 10. */
  levelSizeMultiplier?: number;
  /** Levels, counting level 0. Never fewer than the family already uses. Default 7. */
  levelCount?: number;
  /** Tables in level 0 that start a compaction. Default 4. */
  level0CompactionTrigger?: number;
  /** Tables in level 0 at which writers wait. Must be above `level0CompactionTrigger`. Default 24. */
  level0StopTrigger?: number;
  /** If false, only `compactRange` compacts. Default true. */
  autoCompaction?: boolean;
  /** Bytes in a table's block before compression. Default 4 KiB. */
  blockSize?: number;
  /** The size of Bloom filters; 0 writes none. Default 10, for about 1% of false positives. */
  bloomBitsPerKey?: number;
  /** For new tables. Default `'lz4'`. */
  compression?: Compression;
  /** For the blocks of new tables. Default `'xxhash64'`. */
  checksum?: Checksum;
  /** RocksDB's `format_version` for new tables, from 2 to 5. Default 5. */
  tableFormat?: number;
  /** From `prefixExtractors`. `null` clears the one in the OPTIONS file. */
  prefixExtractor?: PrefixExtractor | null;
  /** From `mergeOperators`. `null` clears the one in the OPTIONS file. */
  mergeOperator?: MergeOperator | null;
  /** The URL of a module whose default export is a `CompactionFilter`. It runs only if given at this open. */
  compactionFilter?: URL | string | null;
  /** Seconds after which compaction drops a value; 0 is never. Only a family created with a `ttl` can have one. */
  ttl?: number;
}

/** Options of `open`. The family options among them apply to every family that does not have its own. */
export interface OpenOptions extends FamilyOptions {
  /** Default true. */
  createIfMissing?: boolean;
  /** Default false. */
  errorIfExists?: boolean;
  /** Takes no lock and writes nothing, so it works beside a live writer. Default false. */
  readOnly?: boolean;
  /** Options by family name. Those that do not exist are created. */
  columnFamilies?: Readonly<Record<string, FamilyOptions>>;
  /** Where write-ahead logs go. One outside the database's directory must be given at every open. */
  walDirectory?: string | URL;
  /** Bytes of cached blocks. With `dbWriteBufferSize`, at most 2.5 GiB. Default 64 MiB. */
  blockCacheSize?: number;
  /** Tables kept open. Default 1000. */
  maxOpenFiles?: number;
  /** Bytes of write-ahead log past which the families that hold on to the oldest are flushed. Default 512 MiB. */
  maxTotalWalSize?: number;
  /** Bytes in the memtables of all families together. Default 256 MiB. */
  dbWriteBufferSize?: number;
  /** Bytes past which the MANIFEST is written afresh. Default 16 MiB. */
  maxManifestSize?: number;
  /** If above 0, obsolete write-ahead logs stay in `archive/` for this many seconds. Default 0. */
  walTtlSeconds?: number;
  /** If above 0, obsolete write-ahead logs stay in `archive/` up to this many bytes. Default 0. */
  walSizeLimit?: number;
  /** Bytes at which the text `LOG` is rotated; 0 writes none. Default 4 MiB. */
  maxLogFileSize?: number;
  /** Text logs kept. Default 3. */
  keepLogFiles?: number;
  /** The least that the text `LOG` reports, at this open. Default `'info'`. */
  logLevel?: LogLevel;
  /** What `metrics()` has, at this open: nothing, counters, or histograms of latency too. Default `'counters'`. */
  statistics?: StatisticsLevel;
  /** Makes every write as if it had `sync: true`, at this open. Default false. */
  syncWrites?: boolean;
  /** Bytes that a compaction reads of a table at once, at this open. Default 0: reads grow to 256 KiB. */
  compactionReadahead?: number;
  /** Whether a LevelDB directory whose tables show no codec gets Snappy, at this open. Default false. */
  assumeSnappy?: boolean;
}

/** What the caller asked for. A setting that was not given is absent; one cleared with `null` is `undefined`. */
export interface Requested {
  readonly directory: string;
  /** Never true with `readOnly`. */
  readonly createIfMissing: boolean;
  readonly errorIfExists: boolean;
  readonly readOnly: boolean;
  readonly database: Partial<DatabaseSettings>;
  readonly defaults: Partial<FamilySettings>;
  readonly families: Map<string, Partial<FamilySettings>>;
}

type HasFamily = (directory: string, name: string) => boolean;
type Checks = Readonly<Record<string, Check<unknown>>>;

const oneOf =
  <T extends string>(...choices: T[]): Check<T> =>
  (name, value) =>
    checkChoice(name, value, choices);

const clearable =
  <T>(check: Check<T>): Check<T | undefined> =>
  (name, value) =>
    value === null ? undefined : check(name, value);

function integers<Key extends string>(ranges: Record<Key, Range>): Record<Key, Check<number>> {
  const checks = Object.entries<Range>(ranges).map(([key, range]) => [
    key,
    (name: string, value: unknown) => checkInteger(name, value, ...range),
  ]);
  return Object.fromEntries(checks);
}

const FAMILY_CHECKS: Record<keyof FamilyOptions, Check<unknown>> = {
  ...integers(FAMILY_RANGES),
  comparator: oneOf('bytewise', 'reverse'),
  autoCompaction: checkBoolean,
  compression: oneOf<Compression>('lz4', 'snappy', 'zlib', 'zstd', 'none'),
  checksum: oneOf<Checksum>('xxhash64', 'crc32c', 'xxhash', 'xxh3', 'none'),
  prefixExtractor: clearable(checkExtractor),
  mergeOperator: clearable(checkMergeOperator),
  compactionFilter: clearable(checkModuleUrl),
};

const DATABASE_CHECKS: Record<Exclude<keyof OpenOptions, keyof FamilyOptions | 'columnFamilies'>, Check<unknown>> = {
  createIfMissing: checkBoolean,
  errorIfExists: checkBoolean,
  readOnly: checkBoolean,
  walDirectory: checkDirectory,
  logLevel: oneOf<LogLevel>('info', 'warn', 'error'),
  statistics: oneOf<StatisticsLevel>('off', 'counters', 'timers'),
  syncWrites: checkBoolean,
  assumeSnappy: checkBoolean,
  compactionReadahead: (name, value) => checkInteger(name, value, 0, 16 * MiB),
  ...integers(LIMIT_RANGES),
};

const FAMILY_KEYS = Object.keys(FAMILY_CHECKS);
const OPEN_KEYS = ['columnFamilies', ...Object.keys(DATABASE_CHECKS), ...FAMILY_KEYS];

/** `hasFamily` is asked about a name that we would not give to a new family. */
export function checkOpenOptions(directory: unknown, options: unknown, hasFamily: HasFamily = () => false): Requested {
  checkKeys('open options', options, OPEN_KEYS);
  const database: Partial<DatabaseSettings> = checkEach(DATABASE_CHECKS, options, '');
  checkMemory(database);
  const { createIfMissing = true, errorIfExists = false, readOnly = false } = database;
  const absolute = checkDirectory('the database path', directory);
  return {
    directory: absolute,
    createIfMissing: createIfMissing && !readOnly,
    errorIfExists,
    readOnly,
    database,
    defaults: familySettings(options, ''),
    families: checkFamilies((options as OpenOptions | undefined)?.columnFamilies, (name) => hasFamily(absolute, name)),
  };
}

export function checkFamilyOptions(options: unknown): Partial<FamilySettings> {
  checkKeys('column family options', options, FAMILY_KEYS);
  return familySettings(options, '');
}

export function checkFamilyName(name: unknown): string {
  const text = checkText('a column family name', name, 1024);
  // RocksDB trims the names in an OPTIONS file, and then cannot find them in the MANIFEST.
  if (/^[ \t-\r]|[ \t-\r]$/.test(text)) throw mustBe('a column family name', 'free of white space at its ends', text);
  return text;
}

/** Returns the absolute path, so that a later change of the working directory moves nothing. */
export function checkDirectory(name: string, value: unknown): string {
  try {
    return path.resolve(checkText(name, value instanceof URL ? fileURLToPath(value) : value, 32_767));
  } catch (error) {
    throw asShaleError(error, 'INVALID_ARGUMENT', name);
  }
}

function checkFamilies(columnFamilies: unknown, exists: (name: string) => boolean): Requested['families'] {
  const families: Requested['families'] = new Map();
  if (columnFamilies === undefined) return families;
  for (const [name, options] of Object.entries(checkRecord('columnFamilies', columnFamilies))) {
    try {
      checkFamilyName(name);
    } catch (error) {
      if (!exists(name)) throw error;
    }
    const where = `columnFamilies[${quoted(name)}]`;
    checkKeys(where, options, FAMILY_KEYS);
    families.set(name, familySettings(options, `${where}.`));
  }
  return families;
}

function familySettings(options: unknown, prefix: string): Partial<FamilySettings> {
  const { comparator, ...rest } = checkEach(FAMILY_CHECKS, options, prefix);
  const settings: Partial<FamilySettings> = comparator ? { ...rest, order: comparator === 'reverse' ? -1 : 1 } : rest;
  const { level0CompactionTrigger = 0, level0StopTrigger = Number.POSITIVE_INFINITY } = settings;
  if (level0StopTrigger <= level0CompactionTrigger) {
    const expected = `above level0CompactionTrigger (${level0CompactionTrigger})`;
    throw mustBe(`${prefix}level0StopTrigger`, expected, level0StopTrigger);
  }
  return settings;
}

function checkEach(checks: Checks, options: unknown, prefix: string): Record<string, unknown> {
  const checked: Record<string, unknown> = {};
  for (const [key, check] of Object.entries(checks)) {
    const value = (options as Record<string, unknown> | undefined)?.[key];
    if (value !== undefined) checked[key] = check(prefix + key, value);
  }
  return checked;
}

function checkMemory(database: Partial<DatabaseSettings>): void {
  const { blockCacheSize, dbWriteBufferSize } = { ...LIMIT_DEFAULTS, ...database };
  if (blockCacheSize + dbWriteBufferSize <= MEMORY_BUDGET) return;
  throw invalidArgument(
    `blockCacheSize (${blockCacheSize}) and dbWriteBufferSize (${dbWriteBufferSize}) share one WebAssembly memory, ` +
      `and must add up to at most ${MEMORY_BUDGET} (2.5 GiB)`,
  );
}
