// What keeps memtables and SSTs alive while they are read. Both classes are reference-counted: the creator holds the
// first reference, and whoever calls `retain` must call `release`. Only the caller's thread changes the counts.
//
//   Family, iterator, asynchronous get ──▶ ReadView ──▶ Memtable, freed at its last release
//                                             └───────▶ SstSet ──▶ SST, deleted at its last release if obsolete

import type { KeyOrder } from '../format/key-order.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { type Source, writeSources } from '../kernels/sources.js';
import { type Levels, sortedRuns } from '../manifest/levels.js';
import { unorderedSsts } from '../manifest/unordered-ssts.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { SstCache } from '../sst/sst-cache.js';
import { assert } from '../util/assert.js';

/** One family's SSTs at one moment. None of them is deleted while the set has a reference. */
export class SstSet {
  readonly levels: Levels;
  readonly sources: readonly Source[];
  readonly #cache: SstCache;
  #references = 1;

  constructor(cache: SstCache, order: KeyOrder, levels: Levels) {
    this.#cache = cache;
    this.levels = levels;
    const unordered = unorderedSsts(levels);
    this.sources = sortedRuns(levels).map((run) => ({
      ssts: run.map((sst) => cache.retain(sst, order)),
      isUnordered: unordered.has(run[0] as SstMeta),
    }));
  }

  retain(): this {
    assert(this.#references > 0, 'an SST set is retained only while it is alive');
    this.#references++;
    return this;
  }

  release(): void {
    assert(this.#references > 0, 'an SST set is released once for each reference');
    if (--this.#references > 0) return;
    for (const level of this.levels) for (const { number } of level) this.#cache.release(number);
  }
}

/**
 * A family's memtables and SSTs at one moment, which RocksDB calls a SuperVersion. Only its newest memtable can change,
 * and only by gaining entries with higher sequence numbers, which a reader at a fixed sequence ignores.
 */
export class ReadView {
  /** The list of its memtables and sorted runs in the arena, as the kernels read it. */
  readonly pointer: Pointer;
  /** Its memtables, newest first. A memtable has the same position here as in the kernels' list. */
  readonly memtables: readonly Memtable[];
  readonly #arena: Arena;
  readonly #ssts: SstSet;
  #references = 1;

  constructor(arena: Arena, order: KeyOrder, memtables: readonly Memtable[], ssts: SstSet) {
    this.pointer = writeSources(arena, order, [
      ...memtables.map(({ pointer }) => ({ memtable: pointer })),
      ...ssts.sources,
    ]);
    this.#arena = arena;
    this.memtables = memtables;
    this.#ssts = ssts.retain();
    for (const memtable of memtables) memtable.retain();
  }

  get hasMemtableTombstones(): boolean {
    const { memtables } = this;
    for (let rank = 0; rank < memtables.length; rank++) if (memtables[rank]?.tombstones) return true;
    return false;
  }

  retain(): this {
    assert(this.#references > 0, 'a read view is retained only while it is alive');
    this.#references++;
    return this;
  }

  /** Drops one reference. Before the last goes, the kernels' merging iterator must have left the view. */
  release(): void {
    assert(this.#references > 0, 'a read view is released once for each reference');
    if (--this.#references > 0) return;
    this.#arena.free(this.pointer);
    this.#ssts.release();
    for (const memtable of this.memtables) memtable.release();
  }
}
