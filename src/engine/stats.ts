import { totalSize } from '../manifest/levels.js';
import type { WorkTotals } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { ShaleError } from '../util/errors.js';
import { pollDirectory } from './directory-polling.js';
import type { Engine } from './engine.js';

/** The memtables and levels of one column family. */
export interface FamilyStats {
  readonly memtableBytes: number;
  /** Full memtables that wait for their flush. */
  readonly frozenMemtables: number;
  /** One for each level, from level 0. */
  readonly levels: readonly { readonly files: number; readonly bytes: number }[];
}

/** Counts run from when the database was opened. */
export interface Stats {
  /** Of the last write. */
  readonly sequence: number;
  /** Why writes have stopped, if they have. */
  readonly error: ShaleError | undefined;
  readonly columnFamilies: Readonly<Record<string, FamilyStats>>;
  /** A miss is a data block read from its file. */
  readonly blockCache: {
    readonly capacity: number;
    readonly bytes: number;
    readonly hits: number;
    readonly misses: number;
  };
  /** The tables that are open, and the memory of their indexes and filters. */
  readonly tableCache: { readonly files: number; readonly bytes: number };
  readonly wal: { readonly files: number; readonly bytes: number; readonly syncs: number };
  readonly flushes: Readonly<WorkTotals>;
  readonly compactions: Readonly<WorkTotals>;
  /** Tables that went down a level without being rewritten. */
  readonly moves: Readonly<WorkTotals>;
  readonly stalls: { readonly count: number; readonly milliseconds: number };
  readonly snapshots: number;
}

export function gatherStats(engine: Engine): Stats {
  const { store, wals, background, writer } = engine;
  store.checkOpen();
  background.poll();
  pollDirectory(engine);
  const { ssts, settings } = store;
  const { kernels } = store.arena;
  const { flush, compaction, move } = background.totals;
  return {
    sequence: store.lastSequence,
    error: store.failure,
    columnFamilies: Object.fromEntries(
      [...store.families.values()].map((family) => [family.name, familyStats(family)]),
    ),
    blockCache: {
      capacity: settings.blockCacheSize,
      bytes: kernels.cacheUsage(),
      hits: kernels.cacheHits(),
      misses: ssts.blocksRead,
    },
    tableCache: { files: ssts.openCount, bytes: ssts.indexMemory },
    wal: { files: wals.count, bytes: wals.size, syncs: wals.syncCount },
    flushes: { ...flush },
    compactions: { ...compaction },
    moves: { ...move },
    stalls: { ...writer.stalls },
    snapshots: store.snapshots.count,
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
