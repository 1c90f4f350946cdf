// Lists every counter and histogram with its name, its help text and its source. Where RocksDB's statistics have the
// same measure, the name is RocksDB's.

import type { Histogram } from '../util/histogram.js';
import type { Meter, Timers } from '../util/meter.js';
import type { Stats } from './stats.js';

type Counter = readonly [help: string, read: (meter: Meter, stats: Stats) => number];

export const COUNTERS = {
  'rocksdb.number.keys.read': ['Keys looked up', (meter) => meter.keysRead],
  'shaledb.number.keys.found': ['Keys looked up that had a value', (meter) => meter.keysFound],
  'rocksdb.bytes.read': ['Bytes of the values that lookups found', (meter) => meter.bytesRead],
  'rocksdb.number.keys.written': ['Puts, merges and deletes committed', (meter) => meter.keysWritten],
  'rocksdb.bytes.written': ['Bytes of the batches committed', (meter) => meter.bytesWritten],
  'rocksdb.number.db.seek': ['Scans started, and seeks and turns of cursors', (meter) => meter.seeks],
  'rocksdb.number.iter.skip': ['Old and deleted entries that scans stepped over', (meter) => meter.entriesSkipped],
  'shaledb.txn.conflicts': ['Attempts of transactions that met a conflict', (meter) => meter.conflicts],
  'rocksdb.block.cache.hit': ['Reads of a table that the cache served', (_, stats) => stats.blockCache.hits],
  'rocksdb.block.cache.miss': ['Data blocks read from their files', (_, stats) => stats.blockCache.misses],
  'rocksdb.wal.synced': ['Syncs of the log', (_, stats) => stats.wal.syncs],
  'rocksdb.flush.write.bytes': ['Bytes that flushes wrote', (_, stats) => stats.flushes.outputBytes],
  'rocksdb.compact.read.bytes': ['Bytes that compactions read', (_, stats) => stats.compactions.inputBytes],
  'rocksdb.compact.write.bytes': ['Bytes that compactions wrote', (_, stats) => stats.compactions.outputBytes],
  'rocksdb.stall.micros': ['Time for which writers had to wait', (_, stats) => 1000 * stats.stalls.milliseconds],
} as const satisfies Record<string, Counter>;

export const HISTOGRAMS = {
  'rocksdb.db.get.micros': ['The lookup of one key', 'get'],
  'rocksdb.db.write.micros': ['A write or a batch, until it is acknowledged', 'write'],
  'rocksdb.db.seek.micros': ['A seek, with the first rows that it gathers', 'seek'],
  'rocksdb.wal.file.sync.micros': ['A sync of the log', 'walSync'],
  'rocksdb.db.flush.micros': ['A flush of one column family', 'flush'],
  'rocksdb.compaction.times.micros': ['A compaction', 'compaction'],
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
