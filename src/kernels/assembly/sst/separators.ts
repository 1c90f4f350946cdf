// The separators of an index, each stored as its difference from the one before:
//
//   u8 shared | u8 unshared | the unshared bytes          if both lengths are below LONG
//   u8 LONG | u32 shared | u32 unshared | the unshared bytes
//
// `shared` is always the whole of the common prefix. That lets a search find its place without rebuilding any key. It
// remembers how much of the sought key matched the last separator. One that shares more than that with its predecessor
// compares as the predecessor did, one that shares less is past the sought key, and only the rest need a comparison.

import { Side } from '../keys/internal-key';
import { Bytes, sharedLength } from '../memory/bytes';

const LONG: u32 = 0xff;

/** Appends a key, given the one before it. */
export function appendSeparator(separators: Bytes, previous: Bytes, key: usize, keyLength: u32): void {
  const shared = sharedLength(previous.at, key, min(previous.length, keyLength));
  const unshared = keyLength - shared;
  if (max(shared, unshared) < LONG) {
    separators.push<u16>(u16(shared | (unshared << 8)));
  } else {
    separators.push<u8>(u8(LONG));
    separators.push<u32>(shared);
    separators.push<u32>(unshared);
  }
  separators.append(key + shared, unshared);
}

/**
 * Returns how many of the `count` separators at `start` are before the bound. The one that precedes them must be before
 * it too, and must have its first `matchedBefore` bytes in common with the key.
 */
// @inline
export function countSeparatorsBefore(
  start: usize,
  count: u32,
  matchedBefore: u32,
  order: i32,
  key: usize,
  keyLength: u32,
  side: Side,
): u32 {
  let at = start;
  let matched = matchedBefore;
  let passed: u32 = 0;
  for (; passed < count; passed++) {
    let shared = u32(load<u8>(at));
    let unshared = u32(load<u8>(at, 1));
    if (shared === LONG) {
      shared = load<u32>(at, 1);
      unshared = load<u32>(at, 5);
      at += 7;
    }
    at += 2;
    if (shared <= matched) {
      if (shared < matched) break;
      const rest = keyLength - matched;
      const limit = min(unshared, rest);
      const common = sharedLength(at, key + matched, limit);
      matched += common;
      const comparison =
        common < limit ? i32(load<u8>(at + common)) - i32(load<u8>(key + matched)) : i32(unshared - rest);
      if (order * comparison >= side) break;
    }
    at += unshared;
  }
  return passed;
}
