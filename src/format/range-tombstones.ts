// Range tombstones, which `deleteRange` writes. They are kept on the JavaScript heap, one set for each memtable or SST
// that has any, and the kernels call back to ask which tombstone covers a key.

import { Side } from '../kernels/generated/constants.js';
import { assert, CHECKED } from '../util/assert.js';
import { type Bound, compareKeys, type KeyOrder, partitionPoint } from './key-order.js';

/** Deletes every entry that has a lower sequence and a key from `start` up to, but not including, `end`. */
export interface RangeTombstone {
  readonly start: Uint8Array;
  readonly end: Uint8Array;
  readonly sequence: number;
}

/**
 * A tombstone's bound that lies just after this key, whereas a plain `Uint8Array` lies just before its key. It lets a
 * tombstone be clipped to an SST's largest key, inclusive, in reverse order, where a key has no immediate successor.
 */
export class AfterKey extends Uint8Array {}

/** Returns which side of its key a tombstone's bound lies on. */
export function sideOf(bound: Uint8Array): Bound['side'] {
  return bound instanceof AfterKey ? Side.After : Side.Before;
}

/** Compares two starts or ends of tombstones, either of which may be an `AfterKey`. */
export function compareTombstoneBounds(order: KeyOrder, a: Uint8Array, b: Uint8Array): number {
  return compareKeys(order, a, b) || sideOf(a) - sideOf(b);
}

/**
 * A range of keys over which the covering tombstone, the newest that a reader sees, stays the same. `sequence` is that
 * tombstone's, or 0 if no tombstone covers the range. An undefined `start` or `end` is unbounded.
 */
export interface TombstoneSpan {
  start: Uint8Array | undefined;
  end: Uint8Array | undefined;
  sequence: number;
}

interface Fragment extends RangeTombstone {
  /**
   * The older fragments that this one replaced, for readers whose sequence is too low to see this one. They may reach
   * beyond this fragment, but apply only within it.
   */
  readonly shadowed: readonly Fragment[];
}

/**
 * A set of range tombstones, held as sorted fragments that do not overlap. Each fragment is the newest tombstone over
 * its keys, and keeps the fragments that it shadows. So adding a tombstone makes at most three new fragments, however
 * many it overlaps.
 */
export class RangeTombstones {
  readonly #order: KeyOrder;
  readonly #fragments: Fragment[] = [];
  /** The tombstones as they were added, unfragmented and oldest first. Empty ones are left out. */
  readonly all: RangeTombstone[] = [];

  constructor(order: KeyOrder, tombstones: readonly RangeTombstone[] = []) {
    this.#order = order;
    for (const tombstone of tombstones.toSorted((a, b) => a.sequence - b.sequence)) this.add(tombstone);
  }

  /** Adds a tombstone, which must be at least as new as every tombstone in the set. */
  add(tombstone: RangeTombstone): void {
    const { start, end, sequence } = tombstone;
    if (CHECKED) assert(sequence >= (this.all.at(-1)?.sequence ?? 0), 'range tombstones are added oldest first');
    if (this.#compare(start, end) >= 0) return;
    this.all.push(tombstone);
    const fragments = this.#fragments;
    const first = this.#firstEndingAfter(fragments, start);
    const past = partitionPoint(fragments.length, (at) => this.#compare((fragments[at] as Fragment).start, end) < 0);
    const shadowed = fragments.slice(first, past);
    const [head, tail] = [shadowed[0], shadowed.at(-1)];
    const replacement: Fragment[] = [{ ...tombstone, shadowed }];
    if (head && this.#compare(head.start, start) < 0) replacement.unshift({ ...head, end: start });
    if (tail && this.#compare(tail.end, end) > 0) replacement.push({ ...tail, start: end });
    fragments.splice(first, past - first, ...replacement);
  }

  /**
   * Returns the span that contains `key`, as a reader at `sequence` sees it. An undefined key stands for the position
   * before all keys.
   */
  spanAt(key: Uint8Array | undefined, sequence: number): TombstoneSpan {
    const span: TombstoneSpan = { start: undefined, end: undefined, sequence: 0 };
    for (let fragments: readonly Fragment[] = this.#fragments; ; ) {
      const at = key ? this.#firstEndingAfter(fragments, key) : 0;
      const fragment = fragments[at];
      if (!fragment || !key || this.#compare(fragment.start, key) > 0) {
        this.narrowSpan(span, at > 0 ? fragments[at - 1]?.end : undefined, fragment?.start);
        return span;
      }
      this.narrowSpan(span, fragment.start, fragment.end);
      if (fragment.sequence <= sequence) {
        span.sequence = fragment.sequence;
        return span;
      }
      fragments = fragment.shadowed;
    }
  }

  /** Returns the fragments that a reader at `sequence` sees, in key order and without overlap. */
  visibleAt(sequence: number): RangeTombstone[] {
    const visible: RangeTombstone[] = [];
    for (let start = this.#fragments[0]?.start; start; ) {
      const span = this.spanAt(start, sequence);
      if (span.end && span.sequence > 0) visible.push({ start, end: span.end, sequence: span.sequence });
      start = span.end;
    }
    return visible;
  }

  /** Shrinks `span`, in place, to its part between `start` and `end`. */
  narrowSpan(span: TombstoneSpan, start: Uint8Array | undefined, end: Uint8Array | undefined): void {
    if (start && (!span.start || this.#compare(start, span.start) > 0)) span.start = start;
    if (end && (!span.end || this.#compare(end, span.end) < 0)) span.end = end;
  }

  #firstEndingAfter(fragments: readonly Fragment[], key: Uint8Array): number {
    return partitionPoint(fragments.length, (at) => this.#compare((fragments[at] as Fragment).end, key) <= 0);
  }

  #compare(a: Uint8Array, b: Uint8Array): number {
    return compareTombstoneBounds(this.#order, a, b);
  }
}

/** Returns the parts of the tombstones that lie from `start` up to `end`. An undefined side is unbounded. */
export function clipTombstones(
  order: KeyOrder,
  tombstones: readonly RangeTombstone[],
  start: Uint8Array | undefined,
  end: Uint8Array | undefined,
): RangeTombstone[] {
  return tombstones
    .map((tombstone) => ({
      start: start && compareTombstoneBounds(order, start, tombstone.start) > 0 ? start : tombstone.start,
      end: end && compareTombstoneBounds(order, end, tombstone.end) < 0 ? end : tombstone.end,
      sequence: tombstone.sequence,
    }))
    .filter((clipped) => compareTombstoneBounds(order, clipped.start, clipped.end) < 0);
}

/**
 * Converts tombstones to the form that an SST can store, by moving each `AfterKey` bound to just before its key.
 *
 * A tombstone whose end moves no longer covers that key, so the caller must drop the entries of the key that it
 * covered. Those are all in the SST that the tombstone was clipped to. Older entries of the key lie in the next SST or
 * on a deeper level, where the next part of the same tombstone covers them.
 */
export function tombstonesBetweenKeys(order: KeyOrder, tombstones: readonly RangeTombstone[]): RangeTombstone[] {
  const plain = (bound: Uint8Array): Uint8Array => (bound instanceof AfterKey ? new Uint8Array(bound) : bound);
  return tombstones
    .map(({ start, end, sequence }) => ({ start: plain(start), end: plain(end), sequence }))
    .filter(({ start, end }) => compareKeys(order, start, end) < 0);
}
