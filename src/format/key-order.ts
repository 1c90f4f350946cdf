import type { Side } from '../kernels/generated/constants.js';

/** The order of a column family's keys: 1 for RocksDB's bytewise comparator, and -1 for its reverse bytewise one. */
export type KeyOrder = 1 | -1;

/**
 * A position between user keys: just before all entries of `key`, or just after them. So `Side.Before` makes a lower
 * bound inclusive and an upper bound exclusive. A key is past a bound if `compareKeys(order, key, bound.key) >= side`.
 */
export interface Bound {
  readonly key: Uint8Array;
  readonly side: typeof Side.Before | typeof Side.After;
}

const BYTEWISE = 'leveldb.BytewiseComparator';
const REVERSE = 'rocksdb.ReverseBytewiseComparator';

/** Returns the name under which RocksDB's files record an order. */
export function comparatorName(order: KeyOrder): string {
  return order === 1 ? BYTEWISE : REVERSE;
}

/** Returns the order for one of RocksDB's comparator names, or undefined if we do not implement that comparator. */
export function orderOfComparator(name: string): KeyOrder | undefined {
  if (name === BYTEWISE) return 1;
  return name === REVERSE ? -1 : undefined;
}

export function compareKeys(order: KeyOrder, a: Uint8Array, b: Uint8Array): number {
  return order * Buffer.compare(a, b);
}

/**
 * Finds by binary search the first index for which `before` is false, or `count` if there is none. `before` must be
 * true for all indexes up to some point, and false for all after it.
 */
export function partitionPoint(count: number, before: (index: number) => boolean): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (before(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Returns the least byte string that is above every string starting with `prefix`. Returns undefined if the prefix is
 * empty or all 0xff, since no such string exists then.
 */
export function prefixSuccessor(prefix: Uint8Array): Buffer | undefined {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  if (last < 0) return undefined;
  const successor = Buffer.allocUnsafe(last + 1);
  for (let at = 0; at <= last; at++) successor[at] = (prefix[at] as number) + (at === last ? 1 : 0);
  return successor;
}

/** Returns the least byte string above `key`, which is `key` followed by a zero byte. */
export function keySuccessor(key: Uint8Array): Buffer {
  return Buffer.concat([key], key.length + 1);
}
