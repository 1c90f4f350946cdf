// The options that users pass to `open` and `createColumnFamily`, and their validation.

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
import { FAMILY_RANGES, LIMIT_RANGES, MAX_INDEX_CACHE_SIZE, MiB, type Range } from './defaults.js';
import { BUDGET_SIZES, checkBudget, checkMemory, type MemoryBudget } from './memory-budget.js';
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

/**
 * The options of one column family. An option that is not given comes from the top-level options of `open`, then from
 * the directory's OPTIONS file, and then from its default. A writable open records the settings in that file.
 *
 * All numbers are integers. An option that is unknown, of the wrong type or out of range is an `INVALID_ARGUMENT`.
 */
export interface FamilyOptions {
  /**
   * The order of keys: `'bytewise'` sorts them as unsigned bytes, and `'reverse'` the other way round. It cannot change
   * once the family exists. The default is `'bytewise'`.
   */
  comparator?: 'bytewise' | 'reverse';
  /** The size in bytes at which a memtable is flushed, from 256 to 1 GiB. The default is 64 MiB. */
  writeBufferSize?: number;
  /**
   * The number of memtables, the active one included, that the family may hold before writers wait for a flush. It is
   * from 2 to 64, and the default is 2.
   */
  maxWriteBuffers?: number;
  /** The size in bytes at which a compaction starts a new SST file, from 256 to 1 GiB. The default is 64 MiB. */
  targetFileSize?: number;
  /** The target size in bytes of the first level below level 0, from 256 to 1 TiB. The default is 256 MiB. */
  maxBytesForLevelBase?: number;
  /** The ratio between the sizes of a level and the level above it, from 2 to 1000. The default is 10. */
  levelSizeMultiplier?: number;
  /**
   * The number of levels, counting level 0, from 1 to 64. It is raised to cover the levels that the family already
   * uses. The default is 7.
   */
  levelCount?: number;
  /** The number of SST files in level 0 that starts a compaction, from 1 to 99,999. The default is 4. */
  level0CompactionTrigger?: number;
  /**
   * The number of SST files in level 0 at which writers wait, from 2 to 100,000. The default is 24. It must be above
   * `level0CompactionTrigger`; if you give only one of the two, the other moves to keep it so.
   */
  level0StopTrigger?: number;
  /** Whether compactions start by themselves. If false, only `compactRange` compacts. The default is true. */
  autoCompaction?: boolean;
  /** The size in bytes of an SST file's data blocks before compression, from 16 to 16 MiB. The default is 4 KiB. */
  blockSize?: number;
  /**
   * The size of the Bloom filters in new SST files, in bits for each key, from 0 to 100. With 0, no filter is written.
   * The default is 10, which gives about 1% of false positives.
   */
  bloomBitsPerKey?: number;
  /** The compression of the blocks in new SST files. The default is `'lz4'`. */
  compression?: Compression;
  /** The checksum of the blocks in new SST files. The default is `'xxhash64'`. */
  checksum?: Checksum;
  /** The format version of new SST files, which RocksDB calls `format_version`, from 2 to 5. The default is 5. */
  tableFormat?: number;
  /**
   * An extractor from `prefixExtractors`, which lets prefix scans skip SST files. By default there is none, and `null`
   * clears the one that the OPTIONS file records.
   */
  prefixExtractor?: PrefixExtractor | null;
  /**
   * An operator from `mergeOperators`, which `merge` needs. By default there is none, and `null` clears the one that
   * the OPTIONS file records.
   */
  mergeOperator?: MergeOperator | null;
  /**
   * The `file:` or `data:` URL of a module whose default export is a `CompactionFilter`. The filter runs only if it is
   * given at this open. By default there is none, and `null` clears one given at the top level.
   */
  compactionFilter?: URL | string | null;
  /**
   * The age in seconds after which a compaction drops a value, up to 2³¹ − 1. Until then an expired value can still be
   * read. With 0, nothing expires. By default a family has no TTL.
   *
   * Values are stored with their write time, so only a family that was created with a `ttl` can have one.
   */
  ttl?: number;
}

/**
 * The options of `open`. The column family options among them apply to every family that does not set its own.
 *
 * A writable open records the sizes and counts in the OPTIONS file, so they last until you give others. An option that
 * says "for this open" is not recorded.
 */
export interface OpenOptions extends FamilyOptions {
  /**
   * Whether to create the database if there is none. If false, `open` then rejects with `NOT_FOUND`. The default is
   * true.
   */
  createIfMissing?: boolean;
  /** Whether `open` rejects with `INVALID_ARGUMENT` if the database already exists. The default is false. */
  errorIfExists?: boolean;
  /**
   * Whether to open the database for reading only. Such an open takes no lock and writes nothing, so it works beside a
   * live writer, whose later writes `catchUp` brings in. The default is false.
   */
  readOnly?: boolean;
  /** The options of single column families, by name. A writable open creates the families that do not exist. */
  columnFamilies?: Readonly<Record<string, FamilyOptions>>;
  /**
   * The directory for the write-ahead log. The default is the database's own. A directory outside the database's must
   * be given at every open, and no other database may use it.
   */
  walDirectory?: string | URL;
  /**
   * The size of the block cache, in bytes. The default is 64 MiB. This and `dbWriteBufferSize` must add up to at most
   * 2.5 GiB.
   */
  blockCacheSize?: number;
  /**
   * The limit in bytes on the indexes and filters of SST files, up to 1 GiB. The default is 768 MiB, and they take only
   * as much as they need. It is not recorded, so it holds for one open.
   */
  indexCacheSize?: number;
  /**
   * The number of SST files that are kept open, from 1 to 1,000,000. By default it is 1000, and more on Linux if the
   * process has many descriptors to spare.
   */
  maxOpenFiles?: number;
  /**
   * The total size in bytes of the write-ahead log, from 256 to 1 TiB, past which the column families that still need
   * its oldest file are flushed. The default is 512 MiB.
   */
  maxTotalWalSize?: number;
  /**
   * The limit in bytes on the memtables of all column families together, from 256 up. The default is 256 MiB. This and
   * `blockCacheSize` must add up to at most 2.5 GiB.
   */
  dbWriteBufferSize?: number;
  /**
   * Memory that the database shares with others, for this open. Its sizes take the place of the options with their
   * names, which must then not be given. By default the database has its memory to itself.
   */
  memoryBudget?: MemoryBudget;
  /** The size in bytes past which the MANIFEST is written afresh, from 1 to 1 GiB. The default is 16 MiB. */
  maxManifestSize?: number;
  /**
   * The number of seconds for which obsolete write-ahead log files stay in `archive/`, where `updatesSince` can read
   * them. The default is 0, which sets no limit of age. If `walSizeLimit` is 0 too, the files are deleted at once.
   */
  walTtlSeconds?: number;
  /**
   * The total size in bytes up to which obsolete write-ahead log files stay in `archive/`. The default is 0, which sets
   * no limit of size. If `walTtlSeconds` is 0 too, the files are deleted at once.
   */
  walSizeLimit?: number;
  /**
   * The size in bytes at which the text file `LOG` is rotated, up to 1 GiB. With 0, no `LOG` is written. The default is
   * 4 MiB.
   */
  maxLogFileSize?: number;
  /** The number of text `LOG` files that are kept, the current one included, from 1 to 1000. The default is 3. */
  keepLogFiles?: number;
  /**
   * What the text file `LOG` reports, for this open. With `'warn'` it has only losses in recovery, stalls and errors,
   * and with `'error'` only errors. The default is `'info'`, which adds opens, flushes, compactions and closes.
   */
  logLevel?: LogLevel;
  /**
   * What `metrics()` gathers, for this open: nothing (`'off'`), counters (`'counters'`), or counters and latency
   * histograms (`'timers'`). The default is `'counters'`.
   */
  statistics?: StatisticsLevel;
  /** Whether every write is made as if it had `sync: true`, for this open. The default is false. */
  syncWrites?: boolean;
  /**
   * The number of bytes that a compaction reads from an SST file at once, for this open, up to 16 MiB. The default is
   * 0, with which reads start small and grow to 256 KiB.
   */
  compactionReadahead?: number;
  /**
   * Whether to compress with Snappy in a LevelDB directory whose files do not show which compression its program has,
   * for this open. The default is false, which leaves new files there uncompressed.
   */
  assumeSnappy?: boolean;
}

/**
 * The options of `open` after validation, before the OPTIONS file and the defaults fill them in. A setting that was not
 * given is absent, and one that was cleared with `null` is present as `undefined`.
 */
export interface Requested {
  readonly directory: string;
  /** Whether a missing database may be created. It is always false with `readOnly`. */
  readonly createIfMissing: boolean;
  readonly errorIfExists: boolean;
  readonly readOnly: boolean;
  readonly database: Partial<DatabaseSettings>;
  readonly memoryBudget: MemoryBudget | undefined;
  /** The family options that were given at the top level, which apply to every family. */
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
  memoryBudget: checkBudget,
  logLevel: oneOf<LogLevel>('info', 'warn', 'error'),
  statistics: oneOf<StatisticsLevel>('off', 'counters', 'timers'),
  syncWrites: checkBoolean,
  assumeSnappy: checkBoolean,
  indexCacheSize: (name, value) => checkInteger(name, value, 0, MAX_INDEX_CACHE_SIZE),
  compactionReadahead: (name, value) => checkInteger(name, value, 0, 16 * MiB),
  ...integers(LIMIT_RANGES),
};

const FAMILY_KEYS = Object.keys(FAMILY_CHECKS);
const OPEN_KEYS = ['columnFamilies', ...Object.keys(DATABASE_CHECKS), ...FAMILY_KEYS];

/**
 * Validates the arguments of `open`. A name in `columnFamilies` that we would refuse for a new family is allowed if
 * `hasFamily` says that it exists, since another program may have made it.
 */
export function checkOpenOptions(directory: unknown, options: unknown, hasFamily: HasFamily = () => false): Requested {
  checkKeys('open options', options, OPEN_KEYS);
  const checked: Partial<DatabaseSettings> & Pick<OpenOptions, 'memoryBudget'> = checkEach(
    DATABASE_CHECKS,
    options,
    '',
  );
  const { memoryBudget, ...database } = checked;
  const ownSize = memoryBudget && BUDGET_SIZES.find((name) => name in database);
  if (ownSize) throw invalidArgument(`${ownSize} cannot be given with memoryBudget, whose own ${ownSize} applies`);
  checkMemory(database);
  const { createIfMissing = true, errorIfExists = false, readOnly = false } = database;
  const absolute = checkDirectory('the database path', directory);
  return {
    directory: absolute,
    createIfMissing: createIfMissing && !readOnly,
    errorIfExists,
    readOnly,
    database,
    memoryBudget,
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

/**
 * Validates a directory's path and makes it absolute, so that a later change of the working directory has no effect.
 */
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
