// CRC32C, sixteen bytes a step. Table n gives the effect of a byte that n more bytes follow.
//
// Long input is first folded without tables. The polynomial divides x^209 + x^144 + x^54 + x^39 + x^14 + 1, and so also
// its eighth power, where the exponents count bytes. Clearing a byte, and adding it to the bytes 65, 155, 170, 195 and
// 209 further on, therefore leaves the CRC as it is. That sweeps all of the input into its last few hundred bytes.

import { CRC_TABLES } from '../boundary/static-memory';
import { allocate } from '../memory/heap';

/** Files store a CRC masked: rotated right by this many bits, plus CRC_MASK_OFFSET. */
export const CRC_MASK_ROTATION: u32 = 15;
/** What the mask adds to the rotated CRC. */
export const CRC_MASK_OFFSET: u32 = 0xa282ead8;

const POLYNOMIAL: u32 = 0x82f63b78;
const MIN_FOLDED: u32 = 1024;
/** The longest distance of a fold, rounded up to whole vectors. */
const REACH: u32 = 224;
const WINDOW: u32 = 4096;

/**
 * Scratch space for folding. It holds each input byte as it was when it was cleared, and always keeps the last REACH
 * of them before the part being filled.
 */
let window: usize = 0;

function entry(table: u32, byte: u32): u32 {
  return load<u32>((byte << 2) + (table << 10), CRC_TABLES);
}

export function fillCrcTables(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let crc = byte;
    for (let table: u32 = 0; table < 16; table++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
      store<u32>((byte << 2) + (table << 10), crc, CRC_TABLES);
    }
  }
}

/** Returns the effect on the CRC of four bytes that `following` more bytes follow. */
// @inline
function ofWord(word: u32, following: u32): u32 {
  const low = entry(following + 3, word & 0xff) ^ entry(following + 2, (word >> 8) & 0xff);
  return low ^ (entry(following + 1, (word >> 16) & 0xff) ^ entry(following, word >> 24));
}

// @inline
function foldedInto(at: usize): v128 {
  const far = v128.xor(
    v128.xor(v128.load(at - 209), v128.load(at - 195)),
    v128.xor(v128.load(at - 170), v128.load(at - 155)),
  );
  return v128.xor(far, v128.load(at - 65));
}

/** Returns the unmasked CRC32C. `seed` is 0, or the result for the preceding bytes. */
export function crc32c(seed: u32, start: usize, length: u32): u32 {
  if (length < MIN_FOLDED) return ~byTables(~seed, start, length);
  if (!window) window = allocate(REACH + WINDOW + 2 * REACH + 16);
  const tail = start + ((length - REACH) & ~15);
  let out = window + REACH;
  memory.fill(window, 0, REACH);
  v128.store(out, v128.xor(v128.load(start), i32x4.replace_lane(i32x4.splat(0), 0, ~seed)));
  out += 16;
  for (let at = start + 16; at < tail; ) {
    if (out === window + REACH + WINDOW) {
      memory.copy(window, out - REACH, REACH);
      out = window + REACH;
    }
    for (const stop = at + min(tail - at, window + REACH + WINDOW - out); at < stop; at += 16, out += 16) {
      v128.store(out, v128.xor(v128.load(at), foldedInto(out)));
    }
  }
  // The tail's bytes are not cleared, so they fold nothing on. Its result goes after the zeros that stand for that.
  const tailLength = u32(start + length - tail);
  const result = out + REACH;
  memory.fill(out, 0, REACH);
  for (let done: u32 = 0; done < tailLength; done += 16) {
    v128.store(result + done, v128.xor(v128.load(tail + done), foldedInto(out + done)));
  }
  return ~byTables(0, result, tailLength);
}

function byTables(state: u32, start: usize, length: u32): u32 {
  const end = start + length;
  let crc = state;
  let at = start;
  for (; end - at >= 16; at += 16) {
    const later = ofWord(load<u32>(at, 4), 8) ^ ofWord(load<u32>(at, 8), 4) ^ ofWord(load<u32>(at, 12), 0);
    crc = later ^ ofWord(load<u32>(at) ^ crc, 12);
  }
  for (; end - at >= 4; at += 4) crc = ofWord(load<u32>(at) ^ crc, 0);
  for (; at < end; at++) crc = (crc >> 8) ^ entry(0, (crc ^ load<u8>(at)) & 0xff);
  return crc;
}

/** Masks a CRC for storage, since the CRC of data that holds its own CRCs would be weak. */
// @inline
export function maskCrc(crc: u32): u32 {
  return rotr(crc, CRC_MASK_ROTATION) + CRC_MASK_OFFSET;
}
