import type { RangeTombstones, TombstoneSpan } from '../format/range-tombstones.js';
import type { ReadView } from '../state/read-view.js';

/** The span of a covering tombstone, with the rank of its source: that source's position in the view, newest first. */
export interface CoveringTombstone extends TombstoneSpan {
  rank: number;
}

/** The range tombstones of the memtables and SSTs that a scan has entered, until the scan has passed them all. */
export class ScanTombstones {
  /** The tombstones of each such memtable or SST, with the rank of its source. */
  #ranks: Map<RangeTombstones, number> | undefined;

  /** Starts again for a new seek, with only the tombstones of the view's memtables. */
  reset(view: ReadView): void {
    this.#ranks = undefined;
    if (!view.hasMemtableTombstones) return;
    for (const [rank, { tombstones }] of view.memtables.entries()) this.addSource(rank, tombstones);
  }

  /** Adds the tombstones of a memtable, or of an SST that the merging iterator has just entered. */
  addSource(rank: number, tombstones: RangeTombstones | undefined): void {
    this.#ranks ??= new Map();
    if (tombstones) this.#ranks.set(tombstones, rank);
  }

  /**
   * Returns the newest tombstone that covers `key` for a reader at `sequence`, and the span over which that answer
   * holds. Forgets any set that has no tombstone left in the direction of the scan.
   */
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
