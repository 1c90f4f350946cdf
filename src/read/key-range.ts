import { type Bound, compareKeys, type KeyOrder, prefixSuccessor } from '../format/key-order.js';
import { Side } from '../kernels/generated/constants.js';

/** The keys between two bounds, in their column family's order. An undefined side is unbounded. */
export interface KeyRange {
  readonly lower: Bound | undefined;
  readonly upper: Bound | undefined;
  /** A prefix that every key in the range has, so that a scan can skip the SSTs whose filters rule it out. */
  readonly prefix: Uint8Array | undefined;
}

/** The range options of a scan, with their keys already encoded. */
export type Limits = { readonly [Name in 'gt' | 'gte' | 'lt' | 'lte' | 'prefix']?: Uint8Array | undefined };

/** Returns the range of the keys that satisfy all the limits. */
export function keyRange(order: KeyOrder, { gt, gte, lt, lte, prefix }: Limits): KeyRange {
  let lower = laterBound(order, gt && { key: gt, side: Side.After }, gte && { key: gte, side: Side.Before });
  let upper = earlierBound(order, lt && { key: lt, side: Side.Before }, lte && { key: lte, side: Side.After });
  if (!prefix) return { lower, upper, prefix: lower && upper && sharedPrefix(lower.key, upper.key) };
  const side = order === 1 ? Side.Before : Side.After;
  const successor = prefixSuccessor(prefix);
  const near: Bound = { key: prefix, side };
  const far: Bound | undefined = successor && { key: successor, side };
  lower = laterBound(order, lower, order === 1 ? near : far);
  upper = earlierBound(order, upper, order === 1 ? far : near);
  return { lower, upper, prefix };
}

export function contains(order: KeyOrder, { lower, upper }: KeyRange, key: Uint8Array): boolean {
  const isAfter = (bound: Bound): boolean => compareKeys(order, key, bound.key) >= bound.side;
  return (!lower || isAfter(lower)) && (!upper || !isAfter(upper));
}

/** Returns ranges that hold the same keys as these, in order and without overlap. */
export function unionOfRanges(order: KeyOrder, ranges: readonly KeyRange[]): KeyRange[] {
  const byLower = ({ lower: a }: KeyRange, { lower: b }: KeyRange): number =>
    a && b ? compareBounds(order, a, b) : Number(!b) - Number(!a);
  const union: KeyRange[] = [];
  for (const range of ranges.toSorted(byLower)) {
    const last = union.at(-1);
    if (!last || (last.upper && range.lower && compareBounds(order, last.upper, range.lower) < 0)) {
      union.push(range);
    } else {
      const upper = last.upper && range.upper && laterBound(order, last.upper, range.upper);
      union[union.length - 1] = { lower: last.lower, upper, prefix: undefined };
    }
  }
  return union;
}

/** Returns whichever bound comes later in the order. If one is undefined, it returns the other. */
export function laterBound(order: KeyOrder, a: Bound | undefined, b: Bound | undefined): Bound | undefined {
  return a && b && compareBounds(order, a, b) < 0 ? b : (a ?? b);
}

/** Returns whichever bound comes earlier in the order. If one is undefined, it returns the other. */
export function earlierBound(order: KeyOrder, a: Bound | undefined, b: Bound | undefined): Bound | undefined {
  return a && b && compareBounds(order, a, b) > 0 ? b : (a ?? b);
}

function compareBounds(order: KeyOrder, a: Bound, b: Bound): number {
  return compareKeys(order, a.key, b.key) || a.side - b.side;
}

function sharedPrefix(a: Uint8Array, b: Uint8Array): Uint8Array {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.subarray(0, length);
}
