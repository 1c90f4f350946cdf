// The LZ4 block format. A block is a run of sequences, and the last one ends after its literals:
//
//   u8 token       the literals' length in the high 4 bits, and the match's length minus 4 in the low 4
//   u8 ...         if the literals' length is 15: bytes to add to it, up to one that is not 255
//   literals
//   u16 distance   how far back in the output the match begins
//   u8 ...         if the match's length is 15: bytes to add to it, likewise
//
// The compressor is greedy, with one hash table of recent positions. The decompressor trusts nothing in its input.

import { CHECKED } from '../boundary/checked';
import { sharedLength, wildCopy } from '../memory/bytes';
import { hasRoom } from '../memory/checked-heap';
import { copyMatch } from './match';

const MIN_MATCH: u32 = 4;
/** Decoders count on a block's last bytes being literals, and on no match starting close to them. */
const LAST_LITERALS: u32 = 5;
const LAST_MATCH_MARGIN: u32 = 12;
const TABLE_BITS: u64 = 12;
/** The size in bytes of the hash table that `lz4Compress` needs. */
export const LZ4_HASH_TABLE_SIZE: u32 = 2 << u32(TABLE_BITS);
/** One byte of LZ4 stands for at most this many bytes of output. */
export const LZ4_MAX_RATIO: u32 = 255;
/**
 * The search lengthens its step by one after every 2^SKIP_SHIFT misses in a row, to pass incompressible data quickly.
 */
const SKIP_SHIFT: u32 = 5;

// @inline
function slotOf(hashTable: usize, at: usize): usize {
  return hashTable + (usize(((load<u64>(at) << 24) * 0x9e3779b185ebca87) >> (64 - TABLE_BITS)) << 1);
}

// @inline
function putExtraLength(target: usize, length: u32): usize {
  if (length < 15) return target;
  let at = target;
  let rest = length - 15;
  for (; rest >= 255; rest -= 255) store<u8>(at++, 255);
  store<u8>(at, u8(rest));
  return at + 1;
}

/** Writes a sequence's token and literals, and returns the address for its distance. */
// @inline
function putLiterals(target: usize, literals: usize, count: u32, extraMatch: u32): usize {
  store<u8>(target, u8((min<u32>(count, 15) << 4) | min<u32>(extraMatch, 15)));
  const at = putExtraLength(target + 1, count);
  wildCopy(at, literals, count);
  return at + count;
}

/**
 * Returns the compressed size. The target needs room for `length + length / LZ4_MAX_RATIO + 16` bytes. `hashTable`
 * holds the low 16 bits of recent positions. Each is verified before use, so the table need not be cleared between
 * calls. Unless `uselessSize` is 0, output that would reach that size may be left unfinished, and that size returned.
 */
export function lz4Compress(source: usize, length: u32, target: usize, hashTable: usize, uselessSize: u32): u32 {
  if (CHECKED) assert(hasRoom(hashTable, LZ4_HASH_TABLE_SIZE), 'LZ4 must have its whole hash table');
  const end = source + length;
  const searchEnd = end - min(length, LAST_MATCH_MARGIN);
  let out = target;
  let literals = source;
  let misses: u32 = 1 << SKIP_SHIFT;
  for (let at = source; at < searchEnd; ) {
    const slot = slotOf(hashTable, at);
    const position = at - source;
    // Clamping a stale entry, where a test would skip it, saves a branch that cannot be predicted.
    const distance = min<usize>((position - load<u16>(slot)) & 0xffff, position);
    store<u16>(slot, u16(position));
    if (load<u32>(at - distance) !== load<u32>(at) || distance === 0) {
      at += misses++ >> SKIP_SHIFT;
      continue;
    }
    const known = at + MIN_MATCH;
    const matchEnd = known + sharedLength(known, known - distance, u32(end - LAST_LITERALS - known));
    while (at > literals && at - distance > source && load<u8>(at - 1) === load<u8>(at - distance - 1)) at--;
    const extra = u32(matchEnd - at) - MIN_MATCH;
    out = putLiterals(out, literals, u32(at - literals), extra);
    store<u16>(out, u16(distance));
    out = putExtraLength(out + 2, extra);
    store<u16>(slotOf(hashTable, matchEnd - 2), u16(matchEnd - 2 - source));
    at = matchEnd;
    literals = matchEnd;
    misses = 1 << SKIP_SHIFT;
  }
  if (uselessSize && u32(out - target + end - literals) >= uselessSize) return uselessSize;
  return u32(putLiterals(out, literals, u32(end - literals), 0) - target);
}

/** Copies a match that begins in the dictionary, `back` bytes before its end, and may run on into the output. */
function copyFromDictionary(target: usize, out: usize, dictionaryEnd: usize, back: usize, length: usize): void {
  const inDictionary = min(back, length);
  memory.copy(out, dictionaryEnd - back, inDictionary);
  if (length > inDictionary) copyMatch(out + back, out + back - target, length - back);
}

/** Returns false unless the block is well formed and gives exactly `size` bytes. It may write 32 bytes past them. */
export function lz4Decompress(
  source: usize,
  length: u32,
  target: usize,
  size: u32,
  dictionary: usize,
  dictionaryLength: u32,
): bool {
  const end = source + length;
  const outEnd = target + size;
  let at = source;
  let out = target;
  while (at < end) {
    const token = usize(load<u8>(at++));
    let count = token >> 4;
    if (count === 15) {
      for (let more: usize = 255; more === 255; count += more) {
        if (at === end || count > size) return false;
        more = load<u8>(at++);
      }
    }
    if (count > end - at || count > outEnd - out) return false;
    wildCopy(out, at, count);
    at += count;
    out += count;
    if (end - at < 2) return at === end && out === outEnd;

    const distance = usize(load<u16>(at));
    at += 2;
    count = (token & 15) + MIN_MATCH;
    if (count === 15 + MIN_MATCH) {
      for (let more: usize = 255; more === 255; count += more) {
        if (at === end || count > size) return false;
        more = load<u8>(at++);
      }
    }
    if (count > outEnd - out) return false;
    if (distance - 1 < out - target) {
      copyMatch(out, distance, count);
    } else {
      const back = distance - (out - target);
      if (distance === 0 || back > dictionaryLength) return false;
      copyFromDictionary(target, out, dictionary + dictionaryLength, back, count);
    }
    out += count;
  }
  return false;
}
