// Lists every counter and histogram with its name, its help text and its source. Where RocksDB's statistics have the
// same measure, the name is RocksDB's.

import type { Histogram } from '../util/histogram.js';
import type { Meter, Timers } from '../util/meter.js';
import type { Stats } from './stats.js';

type Counter = readonly [help: string, read: (meter: Meter, stats: Stats) => number];

export const COUNTERS = {
  /** The number of keys that were looked up, counting each key of a `getMany`. */
  'rocksdb.number.keys.read': ['Keys looked up', (meter) => meter.keysRead],
  /** The number of looked-up keys that had a value. */
  'shaledb.number.keys.found': ['Keys looked up that had a value', (meter) => meter.keysFound],
  /** The total size of the values that lookups found, in bytes. */
  'rocksdb.bytes.read': ['Bytes of the values that lookups found', (meter) => meter.bytesRead],
  /** The number of puts, merges and deletes that were committed. A range delete counts as one. */
  'rocksdb.number.keys.written': ['Puts, merges and deletes committed', (meter) => meter.keysWritten],
  /** The total size of the committed batches as the write-ahead log gets them, in bytes. */
  'rocksdb.bytes.written': ['Bytes of the batches committed', (meter) => meter.bytesWritten],
  /** The number of scans that were started, and of seeks and changes of direction by cursors. */
  'rocksdb.number.db.seek': ['Scans started, and seeks and turns of cursors', (meter) => meter.seeks],
  /** The number of overwritten and deleted entries that scans stepped over. */
  'rocksdb.number.iter.skip': ['Old and deleted entries that scans stepped over', (meter) => meter.entriesSkipped],
  /** The number of times that a transaction ran into a conflict. */
  'shaledb.txn.conflicts': ['Attempts of transactions that met a conflict', (meter) => meter.conflicts],
  /** The number of reads of SST files that the block cache served. */
  'rocksdb.block.cache.hit': ['Reads of a table that the cache served', (_, stats) => stats.blockCache.hits],
  /** The number of data blocks that had to be read from their files. */
  'rocksdb.block.cache.miss': ['Data blocks read from their files', (_, stats) => stats.blockCache.misses],
  /** The number of times that the write-ahead log was synced. */
  'rocksdb.wal.synced': ['Syncs of the log', (_, stats) => stats.wal.syncs],
  /** The number of bytes that flushes wrote. */
  'rocksdb.flush.write.bytes': ['Bytes that flushes wrote', (_, stats) => stats.flushes.outputBytes],
  /** The number of bytes that compactions read. A file that only moves down a level is not counted. */
  'rocksdb.compact.read.bytes': ['Bytes that compactions read', (_, stats) => stats.compactions.inputBytes],
  /** The number of bytes that compactions wrote. */
  'rocksdb.compact.write.bytes': ['Bytes that compactions wrote', (_, stats) => stats.compactions.outputBytes],
  /** The time for which writers had to wait, in microseconds. A stall is added when it ends. */
  'rocksdb.stall.micros': ['Time for which writers had to wait', (_, stats) => 1000 * stats.stalls.milliseconds],
} as const satisfies Record<string, Counter>;

export const HISTOGRAMS = {
  /** The time to look up one key, without its codecs. */
  'rocksdb.db.get.micros': ['The lookup of one key', 'get'],
  /** The time until a write or a batch is acknowledged, with any stall and any sync. */
  'rocksdb.db.write.micros': ['A write or a batch, until it is acknowledged', 'write'],
  /** The time of a seek, with the first rows that it gathers. */
  'rocksdb.db.seek.micros': ['A seek, with the first rows that it gathers', 'seek'],
  /** The time to sync the write-ahead log. */
  'rocksdb.wal.file.sync.micros': ['A sync of the log', 'walSync'],
  /** The time to flush one column family, measured to the millisecond. */
  'rocksdb.db.flush.micros': ['A flush of one column family', 'flush'],
  /** The time of a compaction, measured to the millisecond. */
  'rocksdb.compaction.times.micros': ['A compaction', 'compaction'],
  /** The time of a write stall, measured to the millisecond. */
  'rocksdb.db.write.stall': ['A stall of the writers', 'stall'],
} as const satisfies Record<string, readonly [help: string, timer: keyof Timers]>;

/** The result of `db.metrics()`. Everything counts from when the database was opened. */
export interface Metrics {
  /** The counters by name. There are none if the option `statistics` is `'off'`. */
  readonly counters: { readonly [Name in keyof typeof COUNTERS]?: number };
  /** The latency histograms by name. There are none unless the option `statistics` is `'timers'`. */
  readonly histograms: { readonly [Name in keyof typeof HISTOGRAMS]?: Histogram };
}

export function gatherMetrics(meter: Meter | undefined, stats: Stats): Metrics {
  const timers = meter?.timers;
  const counters = meter && Object.entries<Counter>(COUNTERS).map(([name, [, read]]) => [name, read(meter, stats)]);
  const histograms = timers && Object.entries(HISTOGRAMS).map(([name, [, timer]]) => [name, timers[timer].read()]);
  return { counters: Object.fromEntries(counters ?? []), histograms: Object.fromEntries(histograms ?? []) };
}
