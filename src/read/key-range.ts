import { compareKeys, type KeyOrder, prefixSuccessor } from '../format/key-order.js';

/** A place between keys: just before `key` if the bias is 0, and just after it if the bias is 1. */
export interface Cut {
  readonly key: Uint8Array;
  readonly bias: 0 | 1;
}

/** The keys between two cuts, in their family's order. A missing side is unbounded. */
export interface KeyRange {
  readonly lower: Cut | undefined;
  readonly upper: Cut | undefined;
  /** What every key in the range is known to start with. */
  readonly prefix: Uint8Array | undefined;
}

export type Limits = { readonly [Name in 'gt' | 'gte' | 'lt' | 'lte' | 'prefix']?: Uint8Array | undefined };

/** The keys that meet every limit. */
export function keyRange(order: KeyOrder, { gt, gte, lt, lte, prefix }: Limits): KeyRange {
  let lower = later(order, gt && { key: gt, bias: 1 }, gte && { key: gte, bias: 0 });
  let upper = earlier(order, lt && { key: lt, bias: 0 }, lte && { key: lte, bias: 1 });
  if (!prefix) return { lower, upper, prefix: lower && upper && sharedPrefix(lower.key, upper.key) };
  const bias = order === 1 ? 0 : 1;
  const successor = prefixSuccessor(prefix);
  const near: Cut = { key: prefix, bias };
  const far: Cut | undefined = successor && { key: successor, bias };
  lower = later(order, lower, order === 1 ? near : far);
  upper = earlier(order, upper, order === 1 ? far : near);
  return { lower, upper, prefix };
}

export function contains(order: KeyOrder, { lower, upper }: KeyRange, key: Uint8Array): boolean {
  const isAfter = (cut: Cut): boolean => compareKeys(order, key, cut.key) >= cut.bias;
  return (!lower || isAfter(lower)) && (!upper || !isAfter(upper));
}

export function rangesOverlap(order: KeyOrder, a: KeyRange, b: KeyRange): boolean {
  const [lower, upper] = [later(order, a.lower, b.lower), earlier(order, a.upper, b.upper)];
  return !lower || !upper || compareCuts(order, lower, upper) < 0;
}

export function later(order: KeyOrder, a: Cut | undefined, b: Cut | undefined): Cut | undefined {
  return a && b && compareCuts(order, a, b) < 0 ? b : (a ?? b);
}

export function earlier(order: KeyOrder, a: Cut | undefined, b: Cut | undefined): Cut | undefined {
  return a && b && compareCuts(order, a, b) > 0 ? b : (a ?? b);
}

function compareCuts(order: KeyOrder, a: Cut, b: Cut): number {
  return compareKeys(order, a.key, b.key) || a.bias - b.bias;
}

function sharedPrefix(a: Uint8Array, b: Uint8Array): Uint8Array {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.subarray(0, length);
}
