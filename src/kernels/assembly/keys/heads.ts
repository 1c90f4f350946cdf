// A search among sorted keys mostly waits for memory, one key at a time. Heads let it pass most keys unread.
//
// All keys between two fences start with what the fences share, and so does any key that is sought between them.
// A key's head is its next eight bytes as a number, which orders as the keys do. Only keys with equal heads are read.

import { sharedLength } from '../memory/bytes';

// @inline
export function headOf(order: i32, key: usize, keyLength: u32, skip: u32): i64 {
  const available = min<u32>(keyLength - min(skip, keyLength), 8);
  const bytes = bswap<u64>(load<u64>(key + min(skip, keyLength)));
  const head = available === 8 ? bytes : bytes & ~(~u64(0) >> (available << 3));
  return i64(head) ^ i64.MIN_VALUE ^ i64(order >> 1);
}

// @inline
export function skipBetween(lower: usize, lowerLength: u32, upper: usize, upperLength: u32): u32 {
  return sharedLength(lower, upper, min(lowerLength, upperLength));
}

/** How many of the places hold at most the one that `countBelow` was last given. */
export let countUpTo: u32 = 0;

/** Fills the places after the last head. */
export const NO_HEAD = i64.MAX_VALUE;

/** It reads all `capacity` places, with no branch on any, so that their cache lines arrive together. */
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

/** As comparisons do, it counts in minus ones. */
// @inline
function countGreater(a: v128, thanA: v128, b: v128, thanB: v128): v128 {
  return i64x2.add(i64x2.gt_s(a, thanA), i64x2.gt_s(b, thanB));
}

// @inline
function sumOf(lanes: v128): u32 {
  return i32x4.extract_lane(lanes, 0) + i32x4.extract_lane(lanes, 2);
}
