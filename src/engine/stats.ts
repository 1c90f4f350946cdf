import { totalSize } from '../manifest/levels.js';
import type { WorkTotals } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { ShaleError } from '../util/errors.js';
import { pollDirectory } from './directory-polling.js';
import type { Engine } from './engine.js';

/** The state of one column family's memtables and levels. */
export interface FamilyStats {
  /** The number of bytes in the family's memtables, those that wait for a flush included. */
  readonly memtableBytes: number;
  /** The number of immutable memtables, which take no more writes and wait to be flushed. */
  readonly frozenMemtables: number;
  /** The size of each level, starting with level 0. */
  readonly levels: readonly {
    /** The number of SST files in the level. */
    readonly files: number;
    /** The total size of those files, in bytes. */
    readonly bytes: number;
  }[];
}

/**
 * The state of a database at one moment, as `db.stats()` returns it. Totals count from when the database was opened.
 */
export interface Stats {
  /** The sequence number of the last write. */
  readonly sequence: number;
  /** The error that has stopped writes, or `undefined` while the database takes them. See `db.resume()`. */
  readonly error: ShaleError | undefined;
  /** The memtables and levels of each column family, by name. */
  readonly columnFamilies: Readonly<Record<string, FamilyStats>>;
  /**
   * The WebAssembly memory that holds the memtables, the caches and the buffers. The databases of a `MemoryBudget`
   * share one, and each reports all of it.
   */
  readonly arena: {
    /** The size of the memory, in bytes. It is about the most that was ever in use at once, since it cannot shrink. */
    readonly bytes: number;
    /** The number of those bytes that are in use now. The rest are free for reuse. */
    readonly usedBytes: number;
  };
  /** The memory of all families' memtables, in bytes. */
  readonly memtables: {
    /** The size of the memtables that take writes. */
    readonly activeBytes: number;
    /** The size of the memtables that wait for a flush. */
    readonly immutableBytes: number;
    /** The size of the memtables that only readers keep, such as a checkpoint, or an iterator across a `catchUp`. */
    readonly pinnedBytes: number;
  };
  /** The SST files that are obsolete, and stay on disk only for iterators and other readers. */
  readonly pinnedSsts: {
    /** The number of those files. */
    readonly files: number;
    /** Their total size, in bytes. */
    readonly bytes: number;
  };
  /** The state of the block cache. */
  readonly blockCache: {
    /** The size that the cache may reach, in bytes. It is `blockCacheSize`, the budget's if there is one. */
    readonly capacity: number;
    /** The number of bytes that the cache holds now, for all the databases that share it. */
    readonly bytes: number;
    /** The number of reads of SST files that the cache served. */
    readonly hits: number;
    /** The number of data blocks that had to be read from their files. */
    readonly misses: number;
  };
  /** The SST files that are kept open, and the indexes and filters that are loaded. */
  readonly tableCache: {
    /** The number of open SST files. */
    readonly files: number;
    /** The memory that indexes and filters take, in bytes. The option `indexCacheSize` bounds it. */
    readonly bytes: number;
  };
  /** The memory of what reads remember to spare later reads the work, in bytes. */
  readonly readCaches: {
    /** The size of the merged values of keys that have many operands. It is at most 8 MiB. */
    readonly mergedValueBytes: number;
    /** The size of the ranges in which scans found only deleted rows. It is at most about 2 MiB for each family. */
    readonly emptyRangeBytes: number;
  };
  /** The state of the write-ahead log. */
  readonly wal: {
    /** The number of WAL files that hold unflushed writes. */
    readonly files: number;
    /** The total size of those files, in bytes. */
    readonly bytes: number;
    /** The number of times that the WAL has been synced. */
    readonly syncs: number;
  };
  /** The totals of the flushes that have finished. */
  readonly flushes: Readonly<WorkTotals>;
  /** The totals of the compactions that have finished, apart from those counted in `moves`. */
  readonly compactions: Readonly<WorkTotals>;
  /** The totals of the compactions that moved SST files down a level without rewriting them. */
  readonly moves: Readonly<WorkTotals>;
  /** The write stalls, in which writers had to wait for a flush, a compaction or an ingestion. */
  readonly stalls: {
    /** The number of stalls that have ended. */
    readonly count: number;
    /** The total time of those stalls, in milliseconds. */
    readonly milliseconds: number;
  };
  /** The number of snapshots that have not been released. */
  readonly snapshots: number;
  /** How long ago the oldest of those snapshots was taken, in milliseconds. It is 0 if there is none. */
  readonly oldestSnapshotMilliseconds: number;
  /** The number of open iterators and cursors. One that was dropped unfinished counts until it is garbage-collected. */
  readonly iterators: number;
  /** How long ago the oldest of those iterators was opened, in milliseconds. It is 0 if there is none. */
  readonly oldestIteratorMilliseconds: number;
}

export function gatherStats(engine: Engine): Stats {
  const { store, wals, background, writer } = engine;
  store.checkOpen();
  background.poll();
  pollDirectory(engine);
  const { ssts, budget, pinned, snapshots, scans } = store;
  const families = [...store.families.values()];
  const now = store.environment.now();
  const ageOf = (time = now): number => Math.max(now - time, 0);
  // Asking for a read view may build it in the arena, so this comes before the arena is measured.
  const emptyRangeBytes = families.reduce((sum, family) => sum + (family.view.emptyRanges?.memory ?? 0), 0);
  const { kernels } = store.arena;
  const { flush, compaction, move } = background.totals;
  return {
    sequence: store.lastSequence,
    error: store.failure,
    columnFamilies: Object.fromEntries(families.map((family) => [family.name, familyStats(family)])),
    arena: { bytes: store.arena.bytes.length, usedBytes: kernels.heapUsage() },
    memtables: {
      activeBytes: families.reduce((sum, family) => sum + family.active.size, 0),
      immutableBytes: families.reduce((sum, family) => sum + family.immutableSize, 0),
      pinnedBytes: pinned.memtableBytes,
    },
    pinnedSsts: { files: pinned.sstCount, bytes: pinned.sstBytes },
    blockCache: {
      capacity: budget.limits.blockCacheSize,
      bytes: kernels.cacheUsage(),
      hits: engine.reader.cacheHits,
      misses: ssts.blocksRead,
    },
    tableCache: { files: ssts.openCount, bytes: ssts.indexMemory },
    readCaches: {
      mergedValueBytes: engine.reader.mergeCache.memory,
      emptyRangeBytes,
    },
    wal: { files: wals.count, bytes: wals.size, syncs: wals.syncCount },
    flushes: { ...flush },
    compactions: { ...compaction },
    moves: { ...move },
    stalls: { ...writer.stalls },
    snapshots: snapshots.count,
    oldestSnapshotMilliseconds: ageOf(snapshots.oldestTakenAt),
    iterators: scans.all.size,
    oldestIteratorMilliseconds: ageOf(scans.all.first?.openedAt),
  };
}

function familyStats(family: Family): FamilyStats {
  const levels = Array.from({ length: family.settings.levelCount }, (_, level) => family.ssts.levels[level] ?? []);
  return {
    memtableBytes: family.active.size + family.immutableSize,
    frozenMemtables: family.immutable.length,
    levels: levels.map((ssts) => ({ files: ssts.length, bytes: totalSize(ssts) })),
  };
}
