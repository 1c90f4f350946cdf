// What keeps memtables and SSTs alive while they are read. Both classes are reference-counted: the creator holds the
// first reference, and whoever calls `retain` must call `release`. Only the caller's thread changes the counts.
//
//    Family, ScanPin, asynchronous get ──▶ ReadView ──▶ Memtable, freed at its last release
//                                             └───────▶ SstSet ──▶ SST, deleted at its last release if obsolete

import type { KeyOrder } from '../format/key-order.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { type Source, writeSources } from '../kernels/sources.js';
import type { Level, Levels } from '../manifest/levels.js';
import { unorderedSsts } from '../manifest/unordered-ssts.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { SstCache } from '../sst/sst-cache.js';
import { assert } from '../util/assert.js';
import type { EmptyRanges } from './empty-ranges.js';

/** The references to one level's SSTs. Successive sets share them for as long as the level does not change. */
interface HeldLevel {
  readonly sources: readonly Source[];
  sets: number;
}

/** One family's SSTs at one moment. None of them is deleted while the set has a reference. */
export class SstSet {
  readonly levels: Levels;
  readonly sources: readonly Source[];
  readonly #cache: SstCache;
  readonly #order: KeyOrder;
  readonly #held: readonly HeldLevel[];
  #references = 1;

  /** `previous` is a set that is still alive. The levels that it has in common with this one cost nothing. */
  constructor(cache: SstCache, order: KeyOrder, levels: Levels, previous?: SstSet) {
    this.#cache = cache;
    this.#order = order;
    this.levels = levels;
    const sourcesOf = (level: Level, depth: number): Source[] => {
      if (depth > 0) return level.length > 0 ? [{ ssts: level.map((sst) => cache.retain(sst, order)) }] : [];
      const unordered = unorderedSsts(levels);
      return level.map((sst) => ({ ssts: [cache.retain(sst, order)], isUnordered: unordered.has(sst) }));
    };
    this.#held = levels.map((level, depth) => {
      const isShared = previous !== undefined && previous.levels[depth] === level;
      const held = isShared ? (previous.#held[depth] as HeldLevel) : { sources: sourcesOf(level, depth), sets: 0 };
      held.sets++;
      return held;
    });
    this.sources = this.#held.flatMap(({ sources }) => sources);
  }

  /** Returns a new set, which has only this other SST of the same family. */
  sibling(sst: SstMeta): SstSet {
    return new SstSet(this.#cache, this.#order, [[sst]]);
  }

  retain(): this {
    assert(this.#references > 0, 'an SST set is retained only while it is alive');
    this.#references++;
    return this;
  }

  release(): void {
    assert(this.#references > 0, 'an SST set is released once for each reference');
    if (--this.#references > 0) return;
    for (const [depth, held] of this.#held.entries()) {
      if (--held.sets === 0) for (const { number } of this.levels[depth] as Level) this.#cache.release(number);
    }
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
  /** The ranges in which scans of this view found no row, once there are any. */
  emptyRanges: EmptyRanges | undefined;
  /** Drops the merged values that were remembered for this view, once there are any. */
  onLastRelease: (() => void) | undefined;
  readonly #arena: Arena;
  readonly #order: KeyOrder;
  /** Its SSTs, newest first: a set for each flush that has replaced a memtable of the view, and then the family's. */
  readonly #sstSets: readonly SstSet[];
  #references = 1;

  constructor(arena: Arena, order: KeyOrder, memtables: readonly Memtable[], ...sstSets: readonly SstSet[]) {
    this.pointer = writeSources(arena, order, [
      ...memtables.map(({ pointer }) => ({ memtable: pointer })),
      ...sstSets.flatMap(({ sources }) => sources),
    ]);
    this.#arena = arena;
    this.memtables = memtables;
    this.#order = order;
    this.#sstSets = sstSets.map((ssts) => ssts.retain());
    for (const memtable of memtables) memtable.retain();
  }

  get hasMemtableTombstones(): boolean {
    const { memtables } = this;
    for (let rank = 0; rank < memtables.length; rank++) if (memtables[rank]?.tombstones) return true;
    return false;
  }

  /**
   * Returns a new view that has a flush's SST, or nothing, in place of the flushed memtables. Memtables are flushed
   * oldest first, so the SST is older than the memtables that remain, and newer than the view's other SSTs.
   */
  afterFlush(flushed: readonly Memtable[], sst: SstMeta | undefined): ReadView {
    const memtables = this.memtables.filter((memtable) => !flushed.includes(memtable));
    const added = sst ? [(this.#sstSets[0] as SstSet).sibling(sst)] : [];
    const view = new ReadView(this.#arena, this.#order, memtables, ...added, ...this.#sstSets);
    for (const ssts of added) ssts.release();
    return view;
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
    this.onLastRelease?.();
    this.#arena.free(this.pointer);
    for (const ssts of this.#sstSets) ssts.release();
    for (const memtable of this.memtables) memtable.release();
  }
}
