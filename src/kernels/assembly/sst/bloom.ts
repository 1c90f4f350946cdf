// RocksDB's two Bloom filters. A filter is a run of lines of bits, and all the bits of one key lie in one line, so a
// query costs one cache miss. Five bytes at the end tell the kinds apart:
//
//   current (format version 5 on):  lines of 64 bytes | 0xff | 0 | u8 probes | 0 | 0
//   legacy:                         lines             | u8 probes | u32 number of lines
//
// A filter that is malformed or of another kind, such as Ribbon, matches every key. That is slower, but never wrong.

import { hash32 } from '../codecs/hash32';
import { xxph3 } from '../codecs/xxph3';

const TRAILER: u32 = 5;
const LINE: u32 = 64;
const PROBE_STEP: u32 = 0x9e3779b9;
const LEGACY_SEED: u32 = 0xbc9f1d34;

function lineOf(bits: usize, length: u32, hash: u64): usize {
  return bits + usize((u64(u32(hash)) * (length / LINE)) >> 32) * LINE;
}

/** Returns false only if the key is surely absent. `hash` must be the key's XXPH3. */
export function mayMatch(filter: usize, size: u32, hash: u64, key: usize, keyLength: u32): bool {
  if (size <= TRAILER) return size === 0;
  const length = size - TRAILER;
  const marker = load<u8>(filter + length);
  const rest = load<u32>(filter + length, 1);
  if (marker !== 0xff) return legacyMayMatch(filter, length, marker, rest, key, keyLength);
  const probes = rest >> 8;
  if (rest & 0xff || probes < 1 || probes > 30 || length % LINE) return true;
  const line = lineOf(filter, length, hash);
  let probe = u32(hash >> 32);
  for (let left = probes; left > 0; left--) {
    if (!((load<u8>(line + (probe >> 26)) >> u8((probe >> 23) & 7)) & 1)) return false;
    probe *= PROBE_STEP;
  }
  return true;
}

function legacyHash(key: usize, keyLength: u32): u32 {
  return hash32(key, keyLength, LEGACY_SEED);
}

// @inline
export function filterHash(key: usize, keyLength: u32, isLegacy: bool): u64 {
  return isLegacy ? u64(legacyHash(key, keyLength)) : xxph3(key, keyLength);
}

function legacyMayMatch(bits: usize, length: u32, probes: u32, lines: u32, key: usize, keyLength: u32): bool {
  if (probes < 1 || probes > 127 || lines === 0 || length % lines) return true;
  const width = length / lines;
  if (popcnt(width) !== 1) return true;
  let hash = legacyHash(key, keyLength);
  const step = rotr(hash, 17);
  const line = bits + (hash % lines) * width;
  for (let left = probes; left > 0; left--) {
    if (!((load<u8>(line + ((hash >> 3) & (width - 1))) >> u8(hash & 7)) & 1)) return false;
    hash += step;
  }
  return true;
}

/** The legacy kind picks a line by a remainder, which uses more of the hash if the lines are odd in number. */
export function filterSize(keys: u32, bitsPerKey: f64, isLegacy: bool): u32 {
  const lines = max<u32>(u32(ceil((f64(keys) * bitsPerKey) / f64(8 * LINE))), 1);
  return (lines | u32(isLegacy)) * LINE + TRAILER;
}

export function fillLegacyFilter(filter: usize, size: u32, probes: u32, hashes: usize, count: u32): void {
  const length = size - TRAILER;
  const lines = length / LINE;
  memory.fill(filter, 0, length);
  for (let index: u32 = 0; index < count; index++) {
    let hash = load<u32>(hashes + (index << 3));
    const step = rotr(hash, 17);
    const line = filter + (hash % lines) * LINE;
    for (let left = probes; left > 0; left--) {
      const byte = line + ((hash >> 3) & (LINE - 1));
      store<u8>(byte, load<u8>(byte) | u8(u32(1) << (hash & 7)));
      hash += step;
    }
  }
  store<u8>(filter + length, u8(probes));
  store<u32>(filter + length, lines, 1);
}

export function fillFilter(filter: usize, size: u32, probes: u32, hashes: usize, count: u32): void {
  const length = size - TRAILER;
  memory.fill(filter, 0, size);
  for (let index: u32 = 0; index < count; index++) {
    const hash = load<u64>(hashes + (index << 3));
    const line = lineOf(filter, length, hash);
    let probe = u32(hash >> 32);
    for (let left = probes; left > 0; left--) {
      const byte = line + (probe >> 26);
      store<u8>(byte, load<u8>(byte) | u8(u32(1) << ((probe >> 23) & 7)));
      probe *= PROBE_STEP;
    }
  }
  store<u8>(filter + length, 0xff);
  store<u8>(filter + length, u8(probes), 2);
}
