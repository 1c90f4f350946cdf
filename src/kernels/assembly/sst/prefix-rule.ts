// Which prefixes of its keys a table's filter holds, packed in one word: the type, a delimiter, and a length or depth.
// `../../../sst/prefix-rule.ts` does the packing.

import { Bytes } from '../memory/bytes';
import { filterHash } from './bloom';

export const enum PrefixRuleType {
  Fixed = 1,
  Delimited = 2,
}

export const PREFIX_DELIMITER_SHIFT: u32 = 2;
export const PREFIX_LIMIT_SHIFT: u32 = PREFIX_DELIMITER_SHIFT + 8;
const TYPE_MASK: u32 = (1 << PREFIX_DELIMITER_SHIFT) - 1;

/**
 * The length of a prefix that the filter holds if the table has any key that starts with these bytes,
 * or 0 if there is no such prefix.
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

/** Hashes the prefixes of a key that are longer than what it `shared` with the key before. */
export function hashNewPrefixes(rule: u32, key: usize, length: u32, shared: u32, hashes: Bytes, isLegacy: bool): void {
  const longest = probeLength(rule, key, length);
  if (longest <= shared) return;
  for (let at = shared; (rule & TYPE_MASK) === PrefixRuleType.Delimited && at + 1 < longest; at++) {
    if (load<u8>(key + at) === u8(rule >> PREFIX_DELIMITER_SHIFT)) hashes.push<u64>(filterHash(key, at + 1, isLegacy));
  }
  hashes.push<u64>(filterHash(key, longest, isLegacy));
}
