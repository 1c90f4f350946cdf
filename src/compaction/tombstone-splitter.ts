// Deals a job's range tombstones out to its outputs, which end at rising keys. A tombstone that reaches past the end of
// an output is cut there, and its rest is carried over to the next. Each output looks only at the tombstones that it
// gets, so the work does not grow with the number of outputs times the number of tombstones.

import type { KeyOrder } from '../format/key-order.js';
import {
  clipTombstones,
  compareTombstoneBounds,
  type RangeTombstone,
  tombstonesBetweenKeys,
} from '../format/range-tombstones.js';
import { TRAILER_SIZE } from '../kernels/generated/constants.js';

export class TombstoneSplitter {
  /** The stored size of the tombstones that the last cut carried over. */
  carriedBytes = 0;
  readonly #order: KeyOrder;
  /** The tombstones that no output has reached yet. The one that starts first is at the end. */
  readonly #waiting: RangeTombstone[];
  #carried: RangeTombstone[] = [];

  constructor(order: KeyOrder, tombstones: readonly RangeTombstone[]) {
    this.#order = order;
    this.#waiting = tombstonesBetweenKeys(order, tombstones)
      .sort((a, b) => compareTombstoneBounds(order, a.start, b.start))
      .reverse();
  }

  /** Returns the parts of the tombstones from the last cut up to `end`, or all that are left if it is undefined. */
  takeBefore(end: Uint8Array | undefined): RangeTombstone[] {
    const [order, waiting, reached] = [this.#order, this.#waiting, this.#carried];
    for (let next = waiting.at(-1); next; next = waiting.at(-1)) {
      if (end && compareTombstoneBounds(order, next.start, end) >= 0) break;
      reached.push(next);
      waiting.pop();
    }
    this.#carried = end ? clipTombstones(order, reached, end, undefined) : [];
    this.carriedBytes = this.#carried.reduce(
      (sum, rest) => sum + rest.start.length + TRAILER_SIZE + rest.end.length,
      0,
    );
    return clipTombstones(order, reached, undefined, end);
  }
}
