// Remembers the key ranges in which scans crossed many entries and found no row, so that later scans can jump over them
// (`kernels/assembly/iterator/dead-runs.ts`). Without that, a queue would step over all its earlier deletes at each
// read of its first row, for as long as no compaction can drop them.
//
// A range that was empty for a reader at sequence S acts like a range tombstone that was written just after S: no entry
// in it with a sequence up to S gives a row to a reader at S or later. So a write never has to invalidate one.
//
// Invariants:
//
// 1. The ranges belong to one read view, since a compaction or an ingestion may change the sequences of entries.
// 2. A range serves a later reader only if all that the view holds above S is in its newest memtable, where the kernels
//    can find it without stepping. Any other range serves only readers at S itself.

import type { KeyOrder } from '../format/key-order.js';
import { type RangeTombstone, RangeTombstones, type TombstoneSpan } from '../format/range-tombstones.js';

/** The most bytes that the ranges of one view take, which is room for over 2,000. */
const MAX_MEMORY = 2 << 20;

export class EmptyRanges {
  /** An estimate of the bytes that the ranges take. */
  memory = 0;
  readonly #order: KeyOrder;
  /** The ranges that serve later readers too. */
  #shared: RangeTombstones;
  /** The lowest sequence that another shared range may have. */
  #floor: number;
  /** The other ranges, by the sequence of the readers that they serve. */
  readonly #exact = new Map<number, RangeTombstones>();

  /** No entry of the view may have a sequence above `lastSequence`, now or later, except in its newest memtable. */
  constructor(order: KeyOrder, lastSequence: number) {
    this.#order = order;
    this.#shared = new RangeTombstones(order);
    this.#floor = lastSequence;
  }

  /** Records that a reader at the range's sequence sees no row in it. */
  add(range: RangeTombstone): void {
    if (this.memory >= MAX_MEMORY) this.#shrink();
    const { sequence } = range;
    let set = this.#shared;
    if (sequence >= this.#floor) {
      this.#floor = sequence;
    } else {
      set = this.#exact.get(sequence) ?? new RangeTombstones(this.#order);
      this.#exact.set(sequence, set);
    }
    const before = set.memory;
    set.add(range);
    this.memory += set.memory - before;
  }

  /** Returns the span around `key`, with the sequence of the newest range over it that serves this reader. */
  spanAt(key: Uint8Array, sequence: number): TombstoneSpan {
    const exact = this.#exact.get(sequence)?.spanAt(key, sequence);
    if (exact?.sequence) return exact;
    const span = this.#shared.spanAt(key, sequence);
    if (exact) this.#shared.narrowSpan(span, exact.start, exact.end);
    return span;
  }

  /** Keeps only what the next reader at the last sequence would use, and of that the newer part if it is too much. */
  #shrink(): void {
    const newestFirst = this.#shared
      .fragmentsBetween(0, Number.POSITIVE_INFINITY)
      .sort((a, b) => b.sequence - a.sequence);
    this.#shared = new RangeTombstones(this.#order, newestFirst.slice(0, this.#shared.all.length >> 1));
    this.#exact.clear();
    this.memory = this.#shared.memory;
  }
}
