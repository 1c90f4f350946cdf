// CRC32C, sixteen bytes a step. Table n gives the effect of a byte that n more bytes follow.

import { CRC_TABLES } from '../static-memory';

const POLYNOMIAL: u32 = 0x82f63b78;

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

/** The effect of four bytes that `following` more bytes follow. */
// @inline
function ofWord(word: u32, following: u32): u32 {
  const low = entry(following + 3, word & 0xff) ^ entry(following + 2, (word >> 8) & 0xff);
  return low ^ (entry(following + 1, (word >> 16) & 0xff) ^ entry(following, word >> 24));
}

/** Unmasked. `seed` is 0, or the result for the bytes before. */
export function crc32c(seed: u32, start: usize, length: u32): u32 {
  const end = start + length;
  let crc = ~seed;
  let at = start;
  for (; end - at >= 16; at += 16) {
    const later = ofWord(load<u32>(at, 4), 8) ^ ofWord(load<u32>(at, 8), 4) ^ ofWord(load<u32>(at, 12), 0);
    crc = later ^ ofWord(load<u32>(at) ^ crc, 12);
  }
  for (; end - at >= 4; at += 4) crc = ofWord(load<u32>(at) ^ crc, 0);
  for (; at < end; at++) crc = (crc >> 8) ^ entry(0, (crc ^ load<u8>(at)) & 0xff);
  return ~crc;
}
