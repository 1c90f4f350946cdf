import type { RangeTombstones, Span } from '../format/range-tombstones.js';
import type { ReadView } from '../state/read-view.js';

/** A span, with the rank of the source that its tombstone is in. */
export interface Cover extends Span {
  rank: number;
}

/** The range tombstones that a walk has met and not yet left behind. */
export class ScanTombstones {
  #ranks: Map<RangeTombstones, number> | undefined;

  /** For a new walk. */
  reset(view: ReadView): void {
    this.#ranks = undefined;
    if (!view.hasMemtableTombstones) return;
    for (const [rank, { tombstones }] of view.memtables.entries()) this.enterSst(rank, tombstones);
  }

  enterSst(rank: number, tombstones: RangeTombstones | undefined): void {
    this.#ranks ??= new Map();
    if (tombstones) this.#ranks.set(tombstones, rank);
  }

  /** The stretch around a key over which the newest visible tombstone stays the same. */
  coverAt(key: Uint8Array, sequence: number, reverse: boolean): Cover {
    const cover: Cover = { start: undefined, end: undefined, sequence: 0, rank: 0 };
    for (const [tombstones, rank] of this.#ranks ?? []) {
      const span = tombstones.spanAt(key, sequence);
      if (!(reverse ? span.start : span.end)) this.#ranks?.delete(tombstones);
      tombstones.narrow(cover, span.start, span.end);
      if (span.sequence > cover.sequence) {
        cover.sequence = span.sequence;
        cover.rank = rank;
      }
    }
    return cover;
  }
}
