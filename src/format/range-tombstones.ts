// Range tombstones, which `deleteRange` writes. They are kept on the JavaScript heap, one set for each memtable or SST
// that has any, and the kernels call back to ask which tombstone covers a key.

import { Side } from '../kernels/generated/constants.js';
import { assert, CHECKED } from '../util/assert.js';
import { type Bound, compareKeys, type KeyOrder, partitionPoint } from './key-order.js';

/** An estimate of the bytes that a range tombstone and its fragments take on the JavaScript heap, besides its keys. */
export const TOMBSTONE_OVERHEAD = 768;
/** A smaller group is fragmented anew for each lookup, since keeping it would take more memory than its tombstones. */
const SMALLEST_KEPT_GROUP = 4;
/** Up to this many bytes, a loop compares two keys sooner than a call of `Buffer.compare` does. */
const LONGEST_LOOPED_KEY = 48;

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
  const shared = Math.min(a.length, b.length);
  if (shared > LONGEST_LOOPED_KEY) return compareKeys(order, a, b) || sideOf(a) - sideOf(b);
  for (let at = 0; at < shared; at++) {
    const difference = (a[at] as number) - (b[at] as number);
    if (difference !== 0) return order * difference;
  }
  return a.length === b.length ? sideOf(a) - sideOf(b) : order * (a.length - b.length);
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

/**
 * Some tombstones cut into fragments that do not overlap. `bounds` are in key order, and `sequences[i]` is that of the
 * newest tombstone from `bounds[i]` up to the next bound, or 0 if there is none. So n tombstones need at most 2n
 * bounds.
 */
interface Fragments {
  readonly bounds: readonly Uint8Array[];
  readonly sequences: readonly number[];
}

/**
 * A set of range tombstones, which finds the covering tombstone of a key for a reader at any sequence.
 *
 * The tombstones are listed oldest first, so a reader sees a prefix of the list. As in a Fenwick tree, any prefix is
 * made of at most log n groups whose sizes are powers of two: the first 13 tombstones are groups of 8, 4 and 1. A group
 * is fragmented when a reader first needs it, and never changes. So however the tombstones overlap, adding one takes
 * constant time, a lookup is one binary search in each group, and all groups together take n log n time and memory.
 */
export class RangeTombstones {
  /** The tombstones as they were added, unfragmented and oldest first. Empty ones are left out. */
  readonly all: RangeTombstone[] = [];
  /** An estimate of the bytes that the set holds, with the fragments that lookups will add. */
  memory = 0;
  readonly #order: KeyOrder;
  /** The groups that have been fragmented, by the position in `all` at which each ends. */
  readonly #groups = new Map<number, Fragments>();
  /** The fragments of the whole set, which make a lookup one search. Adding a tombstone discards them. */
  #whole: Fragments | undefined;
  /** How many more lookups must come before the next `add` for `#whole` to be worth building. */
  #lookupsUntilWhole = 0;

  constructor(order: KeyOrder, tombstones: readonly RangeTombstone[] = []) {
    this.#order = order;
    for (const tombstone of tombstones.toSorted((a, b) => a.sequence - b.sequence)) this.add(tombstone);
    this.#lookupsUntilWhole = 0;
  }

  /** Adds a tombstone, which must be at least as new as every tombstone in the set. */
  add(tombstone: RangeTombstone): void {
    const { start, end, sequence } = tombstone;
    if (CHECKED) assert(sequence >= (this.all.at(-1)?.sequence ?? 0), 'range tombstones are added oldest first');
    if (compareTombstoneBounds(this.#order, start, end) >= 0) return;
    this.all.push(tombstone);
    this.memory += start.length + end.length + TOMBSTONE_OVERHEAD;
    this.#whole = undefined;
    this.#lookupsUntilWhole = this.all.length;
  }

  /**
   * Returns the span that contains `key`, as a reader at `sequence` sees it. An undefined key stands for the position
   * before all keys.
   */
  spanAt(key: Uint8Array | undefined, sequence: number): TombstoneSpan {
    const span: TombstoneSpan = { start: undefined, end: undefined, sequence: 0 };
    let past = this.#countUpTo(sequence);
    if (past > 0 && past === this.all.length && (this.#whole || this.#lookupsUntilWhole-- <= 0)) {
      this.#whole ??= this.#fragment(0, past);
      this.#search(this.#whole, key, span);
      return span;
    }
    // The newest group comes first, so the first tombstone that is found over the key is the covering one.
    for (; past > 0 && span.sequence === 0; past -= groupSize(past)) this.#search(this.#group(past), key, span);
    return span;
  }

  /**
   * Returns the tombstones with a sequence above `above` and up to `upTo`, less the parts that a newer one of them
   * covers. The result is in key order, and has no overlap.
   */
  fragmentsBetween(above: number, upTo: number): RangeTombstone[] {
    const [first, past] = [this.#countUpTo(above), this.#countUpTo(upTo)];
    if (first >= past) return [];
    const fragments = this.#fragment(first, past);
    if (past - first === this.all.length) this.#whole = fragments;
    const { bounds, sequences } = fragments;
    return sequences.flatMap((sequence, at) =>
      sequence > 0 ? { start: bounds[at] as Uint8Array, end: bounds[at + 1] as Uint8Array, sequence } : [],
    );
  }

  /** Shrinks `span`, in place, to its part between `start` and `end`. */
  narrowSpan(span: TombstoneSpan, start: Uint8Array | undefined, end: Uint8Array | undefined): void {
    if (start && (!span.start || compareTombstoneBounds(this.#order, start, span.start) > 0)) span.start = start;
    if (end && (!span.end || compareTombstoneBounds(this.#order, end, span.end) < 0)) span.end = end;
  }

  /** Returns how many tombstones a reader at `sequence` sees. */
  #countUpTo(sequence: number): number {
    const { all } = this;
    if (sequence >= (all.at(-1)?.sequence ?? 0)) return all.length;
    return partitionPoint(all.length, (at) => (all[at] as RangeTombstone).sequence <= sequence);
  }

  /** Shrinks `span` to the fragment that contains `key`, and gives it that fragment's sequence. */
  #search({ bounds, sequences }: Fragments, key: Uint8Array | undefined, span: TombstoneSpan): void {
    const order = this.#order;
    const next = key
      ? partitionPoint(bounds.length, (at) => compareTombstoneBounds(order, bounds[at] as Uint8Array, key) <= 0)
      : 0;
    this.narrowSpan(span, next > 0 ? bounds[next - 1] : undefined, bounds[next]);
    if (next > 0) span.sequence = sequences[next - 1] as number;
  }

  #group(past: number): Fragments {
    const size = groupSize(past);
    let group = this.#groups.get(past);
    if (!group) {
      group = this.#fragment(past - size, past);
      if (size >= SMALLEST_KEPT_GROUP) this.#groups.set(past, group);
    }
    return group;
  }

  /** Fragments the tombstones from position `first` up to `past`, in the manner of a merge sort. */
  #fragment(first: number, past: number): Fragments {
    const size = past - first;
    if (size === 1) {
      const { start, end, sequence } = this.all[first] as RangeTombstone;
      return { bounds: [start, end], sequences: [sequence, 0] };
    }
    const known = size >= SMALLEST_KEPT_GROUP && size === groupSize(past) ? this.#groups.get(past) : undefined;
    if (known) return known;
    // The older part's size is a power of two, so that it may be a group that is already fragmented.
    const middle = first + 2 ** (31 - Math.clz32(size - 1));
    return overlay(this.#order, this.#fragment(first, middle), this.#fragment(middle, past));
  }
}

/** Returns the size of the group that ends at a position, which is the position's lowest set bit. */
function groupSize(past: number): number {
  return past & -past;
}

/** Merges two lists of fragments into one, in which each key has the higher of its two sequences. */
function overlay(order: KeyOrder, a: Fragments, b: Fragments): Fragments {
  // Growing the arrays by `push` would make several times as much garbage, which a job's thread is slow to collect.
  const bounds = new Array<Uint8Array>(a.bounds.length + b.bounds.length);
  const sequences = new Array<number>(bounds.length);
  let count = 0;
  let inA = 0;
  let inB = 0;
  let sequenceA = 0;
  let sequenceB = 0;
  let last = 0;
  while (inA < a.bounds.length || inB < b.bounds.length) {
    const boundA = a.bounds[inA];
    const boundB = b.bounds[inB];
    const comparison = boundA && boundB ? compareTombstoneBounds(order, boundA, boundB) : boundA ? -1 : 1;
    if (comparison <= 0) sequenceA = a.sequences[inA++] as number;
    if (comparison >= 0) sequenceB = b.sequences[inB++] as number;
    const sequence = Math.max(sequenceA, sequenceB);
    if (sequence === last) continue;
    bounds[count] = (comparison <= 0 ? boundA : boundB) as Uint8Array;
    sequences[count++] = sequence;
    last = sequence;
  }
  if (count < bounds.length) bounds.length = sequences.length = count;
  return { bounds, sequences };
}

/** Returns the parts of the tombstones that lie from `start` up to `end`. An undefined side is unbounded. */
export function clipTombstones(
  order: KeyOrder,
  tombstones: readonly RangeTombstone[],
  start: Uint8Array | undefined,
  end: Uint8Array | undefined,
): RangeTombstone[] {
  return tombstones
    .map((tombstone) =>
      withBounds(
        tombstone,
        start && compareTombstoneBounds(order, start, tombstone.start) > 0 ? start : tombstone.start,
        end && compareTombstoneBounds(order, end, tombstone.end) < 0 ? end : tombstone.end,
      ),
    )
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
    .map((tombstone) => withBounds(tombstone, plain(tombstone.start), plain(tombstone.end)))
    .filter(({ start, end }) => compareTombstoneBounds(order, start, end) < 0);
}

/** Makes no copy if the bounds are the same, because a job passes all its tombstones through here several times. */
function withBounds(tombstone: RangeTombstone, start: Uint8Array, end: Uint8Array): RangeTombstone {
  return start === tombstone.start && end === tombstone.end ? tombstone : { start, end, sequence: tombstone.sequence };
}
