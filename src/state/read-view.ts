import type { KeyOrder } from '../format/key-order.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { type Source, writeSources } from '../kernels/sources.js';
import { type Levels, sortedRuns } from '../manifest/levels.js';
import { unorderedTables } from '../manifest/unordered-ssts.js';
import type { TableMeta } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { TableCache } from '../sst/sst-cache.js';

/** One family's tables at one moment. None of them is deleted while this has a reference. */
export class TableSet {
  readonly levels: Levels;
  readonly sources: readonly Source[];
  readonly #cache: TableCache;
  #references = 1;

  constructor(cache: TableCache, order: KeyOrder, levels: Levels) {
    this.#cache = cache;
    this.levels = levels;
    const unordered = unorderedTables(levels);
    this.sources = sortedRuns(levels).map((run) => ({
      tables: run.map((table) => cache.retain(table, order)),
      isUnordered: unordered.has(run[0] as TableMeta),
    }));
  }

  retain(): this {
    this.#references++;
    return this;
  }

  release(): void {
    if (--this.#references > 0) return;
    for (const level of this.levels) for (const { number } of level) this.#cache.release(number);
  }
}

/** All that a read of one family consults. Only the newest memtable changes, and only by newer entries. */
export class View {
  /** Its sources, as the kernels read them. */
  readonly pointer: Pointer;
  /** Newest first. A memtable's place here is its rank among the sources. */
  readonly memtables: readonly Memtable[];
  readonly #arena: Arena;
  readonly #tables: TableSet;
  #references = 1;

  constructor(arena: Arena, order: KeyOrder, memtables: readonly Memtable[], tables: TableSet) {
    this.pointer = writeSources(arena, order, [
      ...memtables.map(({ pointer }) => ({ memtable: pointer })),
      ...tables.sources,
    ]);
    this.#arena = arena;
    this.memtables = memtables;
    this.#tables = tables.retain();
    for (const memtable of memtables) memtable.retain();
  }

  get hasMemtableTombstones(): boolean {
    const { memtables } = this;
    for (let rank = 0; rank < memtables.length; rank++) if (memtables[rank]?.tombstones) return true;
    return false;
  }

  retain(): this {
    this.#references++;
    return this;
  }

  /** No cursor may stand in it. */
  release(): void {
    if (--this.#references > 0) return;
    this.#arena.free(this.pointer);
    this.#tables.release();
    for (const memtable of this.memtables) memtable.release();
  }
}
