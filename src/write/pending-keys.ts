import type { Bound } from '../format/key-order.js';
import { compareKeys, type KeyOrder, partitionPoint } from '../format/key-order.js';
import type { KeyRange } from '../read/key-range.js';

/** A key that a batch writes at this position. A key that is stored already has the position -1. */
export interface PendingKey {
  readonly key: Buffer;
  readonly position: number;
}

const TAKEN = 2 ** 31 - 1;

/**
 * The keys that the range deletes of a batch may have to remove, each of which is handed out only once. They are the
 * sorted leaves of a binary tree in which every node holds the earliest position under it, so finding the keys of a
 * range takes logarithmic time for each, however many others the batch writes later or has deleted before.
 */
export class PendingKeys {
  readonly #order: KeyOrder;
  readonly #sorted: readonly PendingKey[];
  /** The number of leaves, which is a power of two. Node 1 is the root, and node i has the children 2i and 2i + 1. */
  readonly #width: number;
  readonly #earliest: Int32Array;

  constructor(order: KeyOrder, keys: readonly PendingKey[]) {
    this.#order = order;
    this.#sorted = keys.toSorted((a, b) => compareKeys(order, a.key, b.key));
    this.#width = 2 ** (32 - Math.clz32(keys.length));
    this.#earliest = new Int32Array(2 * this.#width).fill(TAKEN);
    for (const [at, { position }] of this.#sorted.entries()) this.#earliest[this.#width + at] = position;
    for (let node = this.#width - 1; node > 0; node--) this.#update(node);
  }

  /** Removes the keys of a range that are written before `position`, and returns them in order. */
  take({ lower, upper }: KeyRange, position: number): Buffer[] {
    const first = lower ? this.#countBefore(lower) : 0;
    const past = upper ? this.#countBefore(upper) : this.#sorted.length;
    const taken: Buffer[] = [];
    const visit = (node: number, from: number, width: number): void => {
      if (from >= past || from + width <= first || (this.#earliest[node] as number) >= position) return;
      if (width === 1) {
        taken.push((this.#sorted[from] as PendingKey).key);
        this.#earliest[node] = TAKEN;
        return;
      }
      visit(2 * node, from, width / 2);
      visit(2 * node + 1, from + width / 2, width / 2);
      this.#update(node);
    };
    visit(1, 0, this.#width);
    return taken;
  }

  #countBefore({ key, side }: Bound): number {
    const sorted = this.#sorted;
    return partitionPoint(sorted.length, (at) => compareKeys(this.#order, (sorted[at] as PendingKey).key, key) < side);
  }

  #update(node: number): void {
    this.#earliest[node] = Math.min(this.#earliest[2 * node] as number, this.#earliest[2 * node + 1] as number);
  }
}
