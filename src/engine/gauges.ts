// Lists the values of `stats` that describe the present, under the names of their Prometheus gauges.
import type { FamilyStats, Stats } from './stats.js';

export type Labels = Readonly<Record<string, string | number>>;
type Read = (stats: Stats) => readonly (readonly [value: number, labels?: Labels])[];

const whole =
  (read: (stats: Stats) => number): Read =>
  (stats) => [[read(stats)]];

const byFamily =
  (read: (family: FamilyStats) => number): Read =>
  (stats) =>
    Object.entries(stats.columnFamilies).map(([family, entry]) => [read(entry), { family }]);

const byLevel =
  (what: 'files' | 'bytes'): Read =>
  (stats) =>
    Object.entries(stats.columnFamilies).flatMap(([family, { levels }]) =>
      levels.map((entry, level) => [entry[what], { family, level }] as const),
    );

export const GAUGES: Readonly<Record<string, readonly [help: string, read: Read]>> = {
  shaledb_sequence: ['The sequence of the last write', whole((stats) => stats.sequence)],
  shaledb_writes_stopped: ['1 while an error keeps writes out', whole((stats) => (stats.error ? 1 : 0))],
  shaledb_snapshots: ['Snapshots held', whole((stats) => stats.snapshots)],
  shaledb_oldest_snapshot_seconds: [
    'The age of the oldest snapshot',
    whole((stats) => stats.oldestSnapshotMilliseconds / 1000),
  ],
  shaledb_iterators: ['Open iterators and cursors', whole((stats) => stats.iterators)],
  shaledb_oldest_iterator_seconds: [
    'The age of the oldest open iterator',
    whole((stats) => stats.oldestIteratorMilliseconds / 1000),
  ],
  shaledb_pinned_memtable_bytes: [
    'Bytes in memtables that only readers keep',
    whole((stats) => stats.memtables.pinnedBytes),
  ],
  shaledb_immutable_memtable_bytes: [
    'Bytes in memtables that wait for their flush',
    whole((stats) => stats.memtables.immutableBytes),
  ],
  shaledb_pinned_sst_files: ['Obsolete SSTs that only readers keep', whole((stats) => stats.pinnedSsts.files)],
  shaledb_pinned_sst_bytes: [
    'Bytes of the obsolete SSTs that only readers keep',
    whole((stats) => stats.pinnedSsts.bytes),
  ],
  shaledb_arena_bytes: ['The size of the memory for memtables and caches', whole((stats) => stats.arena.bytes)],
  shaledb_arena_used_bytes: ['Bytes of that memory that are in use', whole((stats) => stats.arena.usedBytes)],
  shaledb_block_cache_bytes: ['Bytes in the block cache', whole((stats) => stats.blockCache.bytes)],
  shaledb_block_cache_capacity_bytes: ['The size of the block cache', whole((stats) => stats.blockCache.capacity)],
  shaledb_table_cache_files: ['Tables that are open', whole((stats) => stats.tableCache.files)],
  shaledb_table_cache_bytes: ['Bytes of indexes and filters in memory', whole((stats) => stats.tableCache.bytes)],
  shaledb_wal_files: ['Logs that hold unflushed writes', whole((stats) => stats.wal.files)],
  shaledb_wal_bytes: ['Bytes of the logs that hold unflushed writes', whole((stats) => stats.wal.bytes)],
  shaledb_memtable_bytes: ['Bytes in memtables', byFamily((family) => family.memtableBytes)],
  shaledb_frozen_memtables: ['Memtables that wait for their flush', byFamily((family) => family.frozenMemtables)],
  shaledb_level_files: ['Tables in a level', byLevel('files')],
  shaledb_level_bytes: ['Bytes of the tables in a level', byLevel('bytes')],
};
