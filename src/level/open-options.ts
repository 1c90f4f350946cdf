import type { AbstractDatabaseOptions, AbstractOpenOptions } from 'abstract-level';
import type { OpenOptions as EngineOptions } from '../index.js';

/** The options of `open`, which are classic-level's. A size that is out of range is clamped. */
export interface OpenOptions extends AbstractOpenOptions {
  /**
   * If true, new SSTs are compressed with Snappy, and if false they are not compressed. By default they are compressed
   * with the codec that the directory already uses.
   */
  compression?: boolean | undefined;
  /** The size of the block cache, in bytes. The default is 64 MiB. */
  cacheSize?: number | undefined;
  /** The size of a memtable, in bytes. The default is 64 MiB. */
  writeBufferSize?: number | undefined;
  /** The size of an SST's data blocks, in bytes. The default is 4 KiB. */
  blockSize?: number | undefined;
  /** The maximum number of SSTs that are kept open. The default is 1000. */
  maxOpenFiles?: number | undefined;
  /** The size at which a compaction starts a new SST, in bytes. The default is 64 MiB. */
  maxFileSize?: number | undefined;
  /** This option is accepted and has no effect. */
  blockRestartInterval?: number | undefined;
  /**
   * This option is accepted and has no effect: a second thread that opens the directory for writing gets
   * `LEVEL_LOCKED`.
   */
  multithreading?: boolean | undefined;
  /** These options are passed to shaledb's own `open`, and override the options above. */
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
    // Level guarantees that keys are sorted by their bytes.
    comparator: 'bytewise',
  };
}
