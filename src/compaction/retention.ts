// What a flush or a compaction must keep.
//
// Snapshots divide sequence numbers into stripes: stripe i is what snapshot i sees and the one before does not, and the
// last stripe is what no snapshot sees. No reader can tell apart the entries of one key within a stripe, so only the
// newest matters. A delete may go as well once it is in stripe 0 and no SST outside the job has anything for it to
// hide.
//
// Single deletes are the exception. RocksDB drops one together with the put right under it, and that uncovers whatever
// lies further down. So a single delete that is hidden today may be all that keeps an old value deleted tomorrow, and
// one that lost its put would cancel the wrong entry. Each stays, with the entry under it, for as long as a delete
// would.

import { compareKeys, type KeyOrder, partitionPoint } from '../format/key-order.js';
import type { RangeTombstone, RangeTombstones } from '../format/range-tombstones.js';
import type { KeyBounds } from '../manifest/levels.js';
import { assert } from '../util/assert.js';
import type { Job } from './job.js';

export class Retention {
  readonly #order: KeyOrder;
  readonly #snapshots: readonly number[];
  readonly #olderRanges: readonly KeyBounds[];

  constructor({ family, snapshots, olderRanges }: Job) {
    assert(
      snapshots.every((sequence, at) => at === 0 || (snapshots[at - 1] as number) < sequence),
      "a job's snapshots are in rising order",
    );
    this.#order = family.settings.order;
    this.#snapshots = snapshots;
    this.#olderRanges = olderRanges;
  }

  stripeOf(sequence: number): number {
    const snapshots = this.#snapshots;
    return snapshots.length === 0 ? 0 : partitionPoint(snapshots.length, (at) => (snapshots[at] as number) < sequence);
  }

  /** Returns the highest sequence number of a stripe, which is that of its snapshot. */
  highestSequenceOf(stripe: number): number {
    return this.#snapshots[stripe] ?? Number.POSITIVE_INFINITY;
  }

  /** Whether an SST outside the job may hold older entries for a key from `start` to `end`. */
  mayHaveOlder(start: Uint8Array, end = start): boolean {
    const [order, olderRanges] = [this.#order, this.#olderRanges];
    const first = partitionPoint(olderRanges.length, (at) => {
      const last = olderRanges[at]?.end;
      return last !== undefined && compareKeys(order, last, start) < 0;
    });
    const bounds = olderRanges[first];
    return bounds !== undefined && (!bounds.start || compareKeys(order, bounds.start, end) <= 0);
  }

  /** Whether a delete has nothing left to hide from any reader. */
  isObsoleteDelete(sequence: number, key: Uint8Array): boolean {
    return sequence <= this.highestSequenceOf(0) && !this.mayHaveOlder(key);
  }

  /** Returns the range tombstones that the outputs need, by the same rules as for point deletes. */
  tombstonesToKeep(tombstones: RangeTombstones): RangeTombstone[] {
    const stripes = new Set(tombstones.all.map(({ sequence }) => this.stripeOf(sequence)));
    return [...stripes].flatMap((stripe) =>
      tombstones
        .fragmentsBetween(this.#snapshots[stripe - 1] ?? 0, this.highestSequenceOf(stripe))
        .filter(({ start, end }) => stripe > 0 || this.mayHaveOlder(start, end)),
    );
  }
}
