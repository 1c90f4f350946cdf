// XXH32 and XXH64, which are two of the block checksums. Q1 to Q5 are the primes of the first, and P1 to P5 of the
// second.

export const Q1: u32 = 0x9e3779b1;
export const Q2: u32 = 0x85ebca77;
export const Q3: u32 = 0xc2b2ae3d;
const Q4: u32 = 0x27d4eb2f;
const Q5: u32 = 0x165667b1;

export const P1: u64 = 0x9e3779b185ebca87;
export const P2: u64 = 0xc2b2ae3d27d4eb4f;
export const P3: u64 = 0x165667b19e3779f9;
export const P4: u64 = 0x85ebca77c2b2ae63;
export const P5: u64 = 0x27d4eb2f165667c5;

// @inline
function round32(lane: u32, word: u32): u32 {
  return rotl<u32>(lane + word * Q2, 13) * Q1;
}

/** Returns XXH32, with seed 0. */
export function xxh32(start: usize, length: u32): u32 {
  const end = start + length;
  let at = start;
  let hash = Q5;
  if (length >= 16) {
    let a = Q1 + Q2;
    let b = Q2;
    let c: u32 = 0;
    let d: u32 = 0 - Q1;
    for (; end - at >= 16; at += 16) {
      a = round32(a, load<u32>(at));
      b = round32(b, load<u32>(at, 4));
      c = round32(c, load<u32>(at, 8));
      d = round32(d, load<u32>(at, 12));
    }
    hash = rotl<u32>(a, 1) + rotl<u32>(b, 7) + rotl<u32>(c, 12) + rotl<u32>(d, 18);
  }
  hash += length;
  for (; end - at >= 4; at += 4) hash = rotl<u32>(hash + load<u32>(at) * Q3, 17) * Q4;
  for (; at < end; at++) hash = rotl<u32>(hash + u32(load<u8>(at)) * Q5, 11) * Q1;
  hash = (hash ^ (hash >> 15)) * Q2;
  hash = (hash ^ (hash >> 13)) * Q3;
  return hash ^ (hash >> 16);
}

// @inline
function round64(lane: u64, word: u64): u64 {
  return rotl<u64>(lane + word * P2, 31) * P1;
}

function absorb(hash: u64, lane: u64): u64 {
  return (hash ^ round64(0, lane)) * P1 + P4;
}

export function avalanche64(value: u64): u64 {
  let hash = (value ^ (value >> 33)) * P2;
  hash = (hash ^ (hash >> 29)) * P3;
  return hash ^ (hash >> 32);
}

/** Returns the low 32 bits of XXH64, with seed 0. */
export function xxh64(start: usize, length: u32): u32 {
  const end = start + length;
  let at = start;
  let hash = P5;
  if (length >= 32) {
    let a = P1 + P2;
    let b = P2;
    let c: u64 = 0;
    let d: u64 = 0 - P1;
    for (; end - at >= 32; at += 32) {
      a = round64(a, load<u64>(at));
      b = round64(b, load<u64>(at, 8));
      c = round64(c, load<u64>(at, 16));
      d = round64(d, load<u64>(at, 24));
    }
    hash = rotl<u64>(a, 1) + rotl<u64>(b, 7) + rotl<u64>(c, 12) + rotl<u64>(d, 18);
    hash = absorb(absorb(absorb(absorb(hash, a), b), c), d);
  }
  hash += length;
  for (; end - at >= 8; at += 8) hash = rotl<u64>(hash ^ round64(0, load<u64>(at)), 27) * P1 + P4;
  for (; end - at >= 4; at += 4) hash = rotl<u64>(hash ^ (u64(load<u32>(at)) * P1), 23) * P2 + P3;
  for (; at < end; at++) hash = rotl<u64>(hash ^ (u64(load<u8>(at)) * P5), 11) * P1;
  return u32(avalanche64(hash));
}
