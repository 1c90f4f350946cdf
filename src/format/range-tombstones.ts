import { Side } from '../kernels/generated/constants.js';
import { type Bound, compareKeys, type KeyOrder, partitionPoint } from './key-order.js';

/** Deletes the entries from `start` up to, but not including, `end` that are older than itself. */
export interface RangeTombstone {
  readonly start: Uint8Array;
  readonly end: Uint8Array;
  readonly sequence: number;
}

/**
 * An edge of a tombstone that lies just after this key, where a plain array lies just before its key. Reverse order
 * needs it to end a tombstone with a key included, since no key comes right after another there.
 */
export class AfterKey extends Uint8Array {}

/** How the kernels say where an edge lies: 0 is before its key, and 1 is after it. */
export function sideOf(bound: Uint8Array): Bound['side'] {
  return bound instanceof AfterKey ? Side.After : Side.Before;
}

export function compareTombstoneBounds(order: KeyOrder, a: Uint8Array, b: Uint8Array): number {
  return compareKeys(order, a, b) || sideOf(a) - sideOf(b);
}

/** A stretch of keys that one tombstone covers, or none does (sequence 0). A missing side is unbounded. */
export interface TombstoneSpan {
  start: Uint8Array | undefined;
  end: Uint8Array | undefined;
  sequence: number;
}

interface Fragment extends RangeTombstone {
  /** What this replaced, for readers too old to see it. These may reach beyond it, and count only within it. */
  readonly shadowed: readonly Fragment[];
}

/**
 * Range tombstones as sorted fragments that do not overlap, each the newest over its keys. A new tombstone moves the
 * fragments that it covers under itself, so the set grows by at most three fragments however tombstones overlap.
 */
export class RangeTombstones {
  readonly #order: KeyOrder;
  readonly #fragments: Fragment[] = [];
  /** As added, oldest first. */
  readonly all: RangeTombstone[] = [];

  constructor(order: KeyOrder, tombstones: readonly RangeTombstone[] = []) {
    this.#order = order;
    for (const tombstone of tombstones.toSorted((a, b) => a.sequence - b.sequence)) this.add(tombstone);
  }

  /** It must be at least as new as all before. */
  add(tombstone: RangeTombstone): void {
    const { start, end } = tombstone;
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

  /** The span around `key` for a reader at `sequence`. No key at all stands for the place before every key. */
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

  /** What a reader at `sequence` sees, in key order, with no overlap. */
  visibleAt(sequence: number): RangeTombstone[] {
    const visible: RangeTombstone[] = [];
    for (let start = this.#fragments[0]?.start; start; ) {
      const span = this.spanAt(start, sequence);
      if (span.end && span.sequence > 0) visible.push({ start, end: span.end, sequence: span.sequence });
      start = span.end;
    }
    return visible;
  }

  /** Shrinks a span to the part that lies between two keys. */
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

/** The parts of tombstones that lie from `start` up to `end`. A missing side is unbounded. */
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
 * Tombstones as a table can store them, with each `AfterKey` moved to before its key. The writer must leave out what
 * they covered of that key. That is only in the table which the edge came from: older entries of the key are in the
 * next table, or further down, under the next part of the tombstone.
 */
export function tombstonesBetweenKeys(order: KeyOrder, tombstones: readonly RangeTombstone[]): RangeTombstone[] {
  const plain = (bound: Uint8Array): Uint8Array => (bound instanceof AfterKey ? new Uint8Array(bound) : bound);
  return tombstones
    .map(({ start, end, sequence }) => ({ start: plain(start), end: plain(end), sequence }))
    .filter(({ start, end }) => compareKeys(order, start, end) < 0);
}
