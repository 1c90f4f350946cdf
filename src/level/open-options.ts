import type { AbstractDatabaseOptions, AbstractOpenOptions } from 'abstract-level';
import type { OpenOptions as EngineOptions } from '../index.js';

/** The options of `open`, as classic-level has them. A size that is out of range is brought into it. */
export interface OpenOptions extends AbstractOpenOptions {
  /** Whether new tables are compressed, with Snappy. By default they are, with the codec that the directory has. */
  compression?: boolean | undefined;
  /** The bytes of cached blocks. The default is 64 MiB. */
  cacheSize?: number | undefined;
  /** The bytes of a memtable. The default is 64 MiB. */
  writeBufferSize?: number | undefined;
  /** The bytes of a table's block. The default is 4 KiB. */
  blockSize?: number | undefined;
  /** The tables that are kept open. The default is 1000. */
  maxOpenFiles?: number | undefined;
  /** The bytes at which a compaction starts a new table. The default is 64 MiB. */
  maxFileSize?: number | undefined;
  /** Has no effect. */
  blockRestartInterval?: number | undefined;
  /** Has no effect: a second thread that opens the directory for writing gets `LEVEL_LOCKED`. */
  multithreading?: boolean | undefined;
  /** Options for shaledb's own `open`. They override the others. */
  engineOptions?: Omit<EngineOptions, 'comparator'> | undefined;
}

/** The options of the constructor: the default encodings, and the options of every `open`. */
export interface DatabaseOptions<K, V> extends AbstractDatabaseOptions<K, V>, Omit<OpenOptions, 'passive'> {}

const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];

export function engineOptionsOf(options: OpenOptions): EngineOptions {
  const size = (name: keyof OpenOptions, least: number, most: number): number | undefined => {
    const value = options[name] ?? undefined;
    if (value === undefined) return undefined;
    if (typeof value !== 'number' || Number.isNaN(value)) throw new TypeError(`The option '${name}' must be a number`);
    return Math.min(Math.max(Math.floor(value), least), most);
  };
  const compression = options.compression ?? undefined;
  return {
    createIfMissing: options.createIfMissing,
    errorIfExists: options.errorIfExists,
    compression: compression === undefined ? undefined : compression ? 'snappy' : 'none',
    assumeSnappy: true,
    blockCacheSize: size('cacheSize', 0, 2 * GiB),
    // These are the ranges that LevelDB clamps to.
    writeBufferSize: size('writeBufferSize', 64 * KiB, GiB),
    blockSize: size('blockSize', KiB, 4 * MiB),
    maxOpenFiles: size('maxOpenFiles', 64, 50_000),
    targetFileSize: size('maxFileSize', MiB, GiB),
    ...options.engineOptions,
    // Level promises this order.
    comparator: 'bytewise',
  };
}
