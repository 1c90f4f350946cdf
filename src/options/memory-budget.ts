import { checkInteger, checkKeys, mustBe } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { INDEX_CACHE_SIZE, LIMIT_DEFAULTS, LIMIT_RANGES, MAX_INDEX_CACHE_SIZE, MEMORY_BUDGET } from './defaults.js';

/** The options of `open` that a `MemoryBudget` takes the place of. */
export const BUDGET_SIZES = ['blockCacheSize', 'indexCacheSize', 'dbWriteBufferSize'] as const;

const RANGES = { ...LIMIT_RANGES, indexCacheSize: [0, MAX_INDEX_CACHE_SIZE] } as const;
const DEFAULTS = { ...LIMIT_DEFAULTS, indexCacheSize: INDEX_CACHE_SIZE };

export type BudgetLimits = Readonly<Required<MemoryBudgetOptions>>;

/** The sizes of a `MemoryBudget`, in bytes. Each has the range and the default of the option of `open` with its name. */
export interface MemoryBudgetOptions {
  /** The size of the one block cache that all the databases use. */
  blockCacheSize?: number;
  /** The limit on the indexes and filters of all their SST files. */
  indexCacheSize?: number;
  /** The limit on the memtables of all the databases together. */
  dbWriteBufferSize?: number;
}

/** One part of a budget. */
export interface BudgetUsage {
  /** The size that this part may reach, in bytes. */
  readonly capacity: number;
  /** The number of bytes that it holds now. */
  readonly bytes: number;
}

/** The state of a budget at one moment, as `budget.stats()` returns it. */
export interface MemoryBudgetStats {
  /** The number of open databases that share the budget. */
  readonly databases: number;
  /** The bytes that they use in all: the parts below, and their working buffers. */
  readonly bytes: number;
  /** The block cache. */
  readonly blockCache: BudgetUsage;
  /** The indexes and filters of SST files. */
  readonly indexCache: BudgetUsage;
  /** The memtables, those that wait for a flush included. */
  readonly memtables: BudgetUsage;
}

/** What the databases of a budget use now. */
export interface BudgetInUse {
  readonly databases: number;
  readonly bytes: number;
  readonly blockCacheBytes: number;
  readonly indexCacheBytes: number;
  readonly memtableBytes: number;
}

/**
 * Memory that any number of databases share, like a `Cache` and a `WriteBufferManager` in RocksDB. Pass it to `open` as
 * the option `memoryBudget`. One busy database may use all of it, and an idle one gives its share up.
 *
 * A budget serves the thread that made it. It takes no memory while none of its databases is open, and needs no closing.
 */
export class MemoryBudget {
  /** @internal */
  readonly limits: BudgetLimits;
  /** @internal The budget's state (`state/budget.ts`), which exists while any of its databases is open. */
  inUse: BudgetInUse | undefined;

  /** Throws `INVALID_ARGUMENT` for an unknown option, or for a size that `open` would refuse. */
  constructor(options?: MemoryBudgetOptions) {
    checkKeys('memory budget options', options, BUDGET_SIZES);
    this.limits = budgetLimits(options ?? {});
    checkMemory(this.limits);
  }

  /** Returns how much of the budget its databases use. */
  stats(): MemoryBudgetStats {
    const { limits, inUse } = this;
    return {
      databases: inUse?.databases ?? 0,
      bytes: inUse?.bytes ?? 0,
      blockCache: { capacity: limits.blockCacheSize, bytes: inUse?.blockCacheBytes ?? 0 },
      indexCache: { capacity: limits.indexCacheSize, bytes: inUse?.indexCacheBytes ?? 0 },
      memtables: { capacity: limits.dbWriteBufferSize, bytes: inUse?.memtableBytes ?? 0 },
    };
  }
}

/** Returns these sizes, with the defaults of those that are not given. Throws if one is out of its range. */
function budgetLimits(given: MemoryBudgetOptions): BudgetLimits {
  const sizes = BUDGET_SIZES.map((name) => {
    const [min, max] = RANGES[name];
    return [name, given[name] === undefined ? DEFAULTS[name] : checkInteger(name, given[name], min, max)];
  });
  return Object.fromEntries(sizes);
}

export function checkBudget(name: string, value: unknown): MemoryBudget {
  if (value instanceof MemoryBudget) return value;
  throw mustBe(name, 'a MemoryBudget', value);
}

/** Throws if these sizes, with the defaults of those that are not given, do not fit in one arena. */
export function checkMemory(given: Pick<MemoryBudgetOptions, 'blockCacheSize' | 'dbWriteBufferSize'>): void {
  const { blockCacheSize, dbWriteBufferSize } = { ...LIMIT_DEFAULTS, ...given };
  if (blockCacheSize + dbWriteBufferSize <= MEMORY_BUDGET) return;
  throw invalidArgument(
    `blockCacheSize (${blockCacheSize}) and dbWriteBufferSize (${dbWriteBufferSize}) share one WebAssembly memory, ` +
      `and must add up to at most ${MEMORY_BUDGET} (2.5 GiB)`,
  );
}
