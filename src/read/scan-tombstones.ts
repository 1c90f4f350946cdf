import type { RangeTombstones, TombstoneSpan } from '../format/range-tombstones.js';
import type { ReadView } from '../state/read-view.js';

/** A span, with the rank of the source that its tombstone is in. */
export interface CoveringTombstone extends TombstoneSpan {
  rank: number;
}

/** The range tombstones that a walk has met and not yet left behind. */
export class ScanTombstones {
  #ranks: Map<RangeTombstones, number> | undefined;

  /** For a new walk. */
  reset(view: ReadView): void {
    this.#ranks = undefined;
    if (!view.hasMemtableTombstones) return;
    for (const [rank, { tombstones }] of view.memtables.entries()) this.addSource(rank, tombstones);
  }

  addSource(rank: number, tombstones: RangeTombstones | undefined): void {
    this.#ranks ??= new Map();
    if (tombstones) this.#ranks.set(tombstones, rank);
  }

  /** The stretch around a key over which the newest visible tombstone stays the same. */
  coveringAt(key: Uint8Array, sequence: number, reverse: boolean): CoveringTombstone {
    const covering: CoveringTombstone = { start: undefined, end: undefined, sequence: 0, rank: 0 };
    for (const [tombstones, rank] of this.#ranks ?? []) {
      const span = tombstones.spanAt(key, sequence);
      if (!(reverse ? span.start : span.end)) this.#ranks?.delete(tombstones);
      tombstones.narrowSpan(covering, span.start, span.end);
      if (span.sequence > covering.sequence) {
        covering.sequence = span.sequence;
        covering.rank = rank;
      }
    }
    return covering;
  }
}
