import type { Side } from '../kernels/generated/constants.js';

/** How a family's keys sort: 1 is by unsigned bytes, and -1 is the reverse of that. */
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

export function comparatorName(order: KeyOrder): string {
  return order === 1 ? BYTEWISE : REVERSE;
}

/** The order behind one of RocksDB's comparator names, if it is one that we implement. */
export function orderOfComparator(name: string): KeyOrder | undefined {
  if (name === BYTEWISE) return 1;
  return name === REVERSE ? -1 : undefined;
}

export function compareKeys(order: KeyOrder, a: Uint8Array, b: Uint8Array): number {
  return order * Buffer.compare(a, b);
}

/** The first index in `[0, count]` that is not `before` the target. `before` must hold for a prefix of the indexes. */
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

/** The least byte string above all that start with `prefix`. There is none if the prefix is only 0xff bytes. */
export function prefixSuccessor(prefix: Uint8Array): Buffer | undefined {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  if (last < 0) return undefined;
  const successor = Buffer.allocUnsafe(last + 1);
  for (let at = 0; at <= last; at++) successor[at] = (prefix[at] as number) + (at === last ? 1 : 0);
  return successor;
}

/** The least byte string above `key`. */
export function keySuccessor(key: Uint8Array): Buffer {
  return Buffer.concat([key], key.length + 1);
}
