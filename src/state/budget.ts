// What the databases of one `MemoryBudget` share: an arena, and with it one heap, one block cache and one merging
// iterator; the SST registry, which bounds indexes and filters; and a write buffer manager.
// A database that is opened without a budget has one to itself.
//
// Sharing the arena is what makes the bound hold. A WebAssembly memory never shrinks, so with one for each database,
// each would keep the most that it ever used.
//
// Invariants:
//
// 1. A database frees all that it has in the arena before it leaves, and never touches the arena afterwards.
// 2. The arena is released when the last database leaves. The next to be opened starts with a new one.

import { Arena } from '../kernels/arena.js';
import { INDEX_CACHE_SIZE } from '../options/defaults.js';
import type { BudgetInUse, BudgetLimits, MemoryBudget } from '../options/memory-budget.js';
import { SstRegistry } from '../sst/sst-registry.js';
import type { Store } from './store.js';
import { WriteBufferManager } from './write-buffer-manager.js';

export class Budget implements BudgetInUse {
  readonly arena: Arena;
  readonly limits: BudgetLimits;
  readonly sstRegistry: SstRegistry;
  readonly writeBuffers: WriteBufferManager;
  /** The reader that the kernels' callbacks and merging iterator now serve. See `read/reader.ts`. */
  reader: { leaveKernels(): void } | undefined;
  readonly #handle: MemoryBudget | undefined;
  readonly #stores = new Set<Store>();
  /** Whether a job whose end nobody will report may still be reading the arena. */
  #hasLostReader = false;

  /** Adds a database to the budget that the caller gave, or else to a new one with the database's own sizes. */
  static join(store: Store, handle: MemoryBudget | undefined): Budget {
    const { blockCacheSize, indexCacheSize = INDEX_CACHE_SIZE, dbWriteBufferSize, directory } = store.settings;
    const limits = handle?.limits ?? { blockCacheSize, indexCacheSize, dbWriteBufferSize };
    const budget = (handle?.inUse as Budget | undefined) ?? new Budget(limits, handle, directory);
    budget.#stores.add(store);
    return budget;
  }

  private constructor(limits: BudgetLimits, handle: MemoryBudget | undefined, directory: string) {
    this.arena = new Arena({ directory, expectedSize: limits.blockCacheSize + limits.dbWriteBufferSize });
    this.limits = limits;
    this.sstRegistry = new SstRegistry(this.arena, { indexCacheSize: limits.indexCacheSize });
    this.writeBuffers = new WriteBufferManager(limits.dbWriteBufferSize);
    this.arena.kernels.cacheSetCapacity(limits.blockCacheSize);
    this.#handle = handle;
    if (handle) handle.inUse = this;
  }

  get databases(): number {
    return this.#stores.size;
  }

  get bytes(): number {
    return this.arena.kernels.heapUsage();
  }

  get blockCacheBytes(): number {
    return this.arena.kernels.cacheUsage();
  }

  get indexCacheBytes(): number {
    return this.sstRegistry.indexCache.usage;
  }

  get memtableBytes(): number {
    return this.writeBuffers.usage;
  }

  /**
   * Removes a database. If `hasLostReader` says that another thread may still be reading its memtables, the arena is in
   * the end left to the garbage collector, and never reused.
   */
  leave(store: Store, hasLostReader: boolean): void {
    this.#stores.delete(store);
    this.#hasLostReader ||= hasLostReader;
    if (this.#stores.size > 0) return;
    if (this.#handle) this.#handle.inUse = undefined;
    if (!this.#hasLostReader) this.arena.release();
  }
}
