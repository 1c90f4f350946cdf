// A prefix rule says which prefixes of its keys an SST's filter holds. It is a prefix extractor encoded in one word,
// with 0 for none. From the lowest bit:
//
//   2 bits    the PrefixRuleType
//   8 bits    the delimiter
//   22 bits   the limit: the length of a fixed prefix, or the most delimiters that a prefix takes in

import { Bytes } from '../memory/bytes';
import { filterHash } from './bloom';

/** The type of a prefix rule, in the lowest bits of its word. */
export const enum PrefixRuleType {
  /** The prefix is a key's first `limit` bytes. */
  Fixed = 1,
  /** A prefix ends after each of a key's first `limit` delimiters. */
  Delimited = 2,
}

/** The bit at which a prefix rule's delimiter begins. */
export const PREFIX_DELIMITER_SHIFT: u32 = 2;
/** The bit at which a prefix rule's limit begins. */
export const PREFIX_LIMIT_SHIFT: u32 = PREFIX_DELIMITER_SHIFT + 8;
const TYPE_MASK: u32 = (1 << PREFIX_DELIMITER_SHIFT) - 1;

/**
 * Returns the length of the longest prefix of `bytes` that the filter must hold if any key of the SST starts with
 * `bytes`, or 0 if there is no such prefix.
 */
export function probeLength(rule: u32, bytes: usize, length: u32): u32 {
  const limit = rule >> PREFIX_LIMIT_SHIFT;
  if ((rule & TYPE_MASK) === PrefixRuleType.Fixed) return length >= limit ? limit : 0;
  let found: u32 = 0;
  for (
    let at: u32 = 0, depth: u32 = 0;
    (rule & TYPE_MASK) === PrefixRuleType.Delimited && at < length && depth < limit;
    at++
  ) {
    if (load<u8>(bytes + at) !== u8(rule >> PREFIX_DELIMITER_SHIFT)) continue;
    found = at + 1;
    depth++;
  }
  return found;
}

/** Hashes the prefixes of a key that are longer than the `shared` bytes that it has in common with the key before. */
export function hashNewPrefixes(rule: u32, key: usize, length: u32, shared: u32, hashes: Bytes, isLegacy: bool): void {
  const longest = probeLength(rule, key, length);
  if (longest <= shared) return;
  for (let at = shared; (rule & TYPE_MASK) === PrefixRuleType.Delimited && at + 1 < longest; at++) {
    if (load<u8>(key + at) === u8(rule >> PREFIX_DELIMITER_SHIFT)) hashes.push<u64>(filterHash(key, at + 1, isLegacy));
  }
  hashes.push<u64>(filterHash(key, longest, isLegacy));
}
