// Speeds up the search of a B+ tree node or a group of index entries, which would otherwise miss the CPU's cache at
// every key that it compares.
//
// A node's fences are two keys that bound all of its keys. Every key between them starts with the prefix that the
// fences share, whose length is the node's `skip`. A key's head is the eight bytes after that prefix, as a number that
// orders as the keys do. The node keeps its heads side by side, so a search compares those first, and reads only the
// keys whose head equals that of the key that it seeks.

import { sharedLength } from '../memory/bytes';

/** Returns a key's head. Missing bytes count as zeros, and the result is signed because SIMD compares only that way. */
// @inline
export function headOf(order: i32, key: usize, keyLength: u32, skip: u32): i64 {
  const available = min<u32>(keyLength - min(skip, keyLength), 8);
  const bytes = bswap<u64>(load<u64>(key + min(skip, keyLength)));
  const head = available === 8 ? bytes : bytes & ~(~u64(0) >> (available << 3));
  return i64(head) ^ i64.MIN_VALUE ^ i64(order >> 1);
}

/** Returns the length of the prefix that all keys between two fences share. */
// @inline
export function skipBetween(lower: usize, lowerLength: u32, upper: usize, upperLength: u32): u32 {
  return sharedLength(lower, upper, min(lowerLength, upperLength));
}

/** The second result of `countBelow`: how many slots hold a head that is less than or equal to the one sought. */
export let countUpTo: u32 = 0;

/** Fills the unused slots after the last head. */
export const NO_HEAD = i64.MAX_VALUE;

/**
 * Returns how many slots hold a head that is less than `head`, and sets `countUpTo`. It reads all `capacity` slots, a
 * multiple of 8, with no branch on any, so that their cache lines arrive together.
 */
// @inline
export function countBelow(heads: usize, capacity: u32, head: i64): u32 {
  const sought = i64x2.splat(head);
  let below = i64x2.splat(0);
  let above = below;
  for (let at = heads, end = heads + (capacity << 3); at < end; at += 64) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const c = v128.load(at, 32);
    const d = v128.load(at, 48);
    below = i64x2.add(below, i64x2.add(countGreater(sought, a, sought, b), countGreater(sought, c, sought, d)));
    above = i64x2.add(above, i64x2.add(countGreater(a, sought, b, sought), countGreater(c, sought, d, sought)));
  }
  countUpTo = capacity + sumOf(above);
  return -sumOf(below);
}

/** Adds two comparisons lane by lane. A true comparison is -1, so the count is negative. */
// @inline
function countGreater(a: v128, thanA: v128, b: v128, thanB: v128): v128 {
  return i64x2.add(i64x2.gt_s(a, thanA), i64x2.gt_s(b, thanB));
}

// @inline
function sumOf(lanes: v128): u32 {
  return i32x4.extract_lane(lanes, 0) + i32x4.extract_lane(lanes, 2);
}
