// The part of XXH3-64 that the released version and its preview, XXPH3, share: the work on inputs of over 16 bytes.

import { P1, P2, P3, P4, P5, Q1, Q2, Q3 } from './xxhash';

export const SECRET: usize = memory.data<u8>([
  0xb8, 0xfe, 0x6c, 0x39, 0x23, 0xa4, 0x4b, 0xbe, 0x7c, 0x01, 0x81, 0x2c, 0xf7, 0x21, 0xad, 0x1c, 0xde, 0xd4, 0x6d,
  0xe9, 0x83, 0x90, 0x97, 0xdb, 0x72, 0x40, 0xa4, 0xa4, 0xb7, 0xb3, 0x67, 0x1f, 0xcb, 0x79, 0xe6, 0x4e, 0xcc, 0xc0,
  0xe5, 0x78, 0x82, 0x5a, 0xd0, 0x7d, 0xcc, 0xff, 0x72, 0x21, 0xb8, 0x08, 0x46, 0x74, 0xf7, 0x43, 0x24, 0x8e, 0xe0,
  0x35, 0x90, 0xe6, 0x81, 0x3a, 0x26, 0x4c, 0x3c, 0x28, 0x52, 0xbb, 0x91, 0xc3, 0x00, 0xcb, 0x88, 0xd0, 0x65, 0x8b,
  0x1b, 0x53, 0x2e, 0xa3, 0x71, 0x64, 0x48, 0x97, 0xa2, 0x0d, 0xf9, 0x4e, 0x38, 0x19, 0xef, 0x46, 0xa9, 0xde, 0xac,
  0xd8, 0xa8, 0xfa, 0x76, 0x3f, 0xe3, 0x9c, 0x34, 0x3f, 0xf9, 0xdc, 0xbb, 0xc7, 0xc7, 0x0b, 0x4f, 0x1d, 0x8a, 0x51,
  0xe0, 0x4b, 0xcd, 0xb4, 0x59, 0x31, 0xc8, 0x9f, 0x7e, 0xc9, 0xd9, 0x78, 0x73, 0x64, 0xea, 0xc5, 0xac, 0x83, 0x34,
  0xd3, 0xeb, 0xc3, 0xc5, 0x81, 0xa0, 0xff, 0xfa, 0x13, 0x63, 0xeb, 0x17, 0x0d, 0xdd, 0x51, 0xb7, 0xf0, 0xda, 0x49,
  0xd3, 0x16, 0x55, 0x26, 0x29, 0xd4, 0x68, 0x9e, 0x2b, 0x16, 0xbe, 0x58, 0x7d, 0x47, 0xa1, 0xfc, 0x8f, 0xf8, 0xb8,
  0xd1, 0x7a, 0xd0, 0x31, 0xce, 0x45, 0xcb, 0x3a, 0x8f, 0x95, 0x16, 0x04, 0x28, 0xaf, 0xd7, 0xfb, 0xca, 0xbb, 0x4b,
  0x40, 0x7e,
]);

const STRIPE: u32 = 64;

export function secret(offset: u32): u64 {
  return load<u64>(SECRET + offset);
}

/** Returns the xor of the two halves of the 128-bit product. */
// @inline
export function fold(x: u64, y: u64): u64 {
  const low = u64(u32(x)) * u64(u32(y));
  const middle = (x >> 32) * u64(u32(y)) + (low >> 32);
  const cross = u64(u32(x)) * (y >> 32) + u64(u32(middle));
  return (x * y) ^ ((x >> 32) * (y >> 32) + (middle >> 32) + (cross >> 32));
}

// @inline
export function finish(value: u64, isPreview: bool): u64 {
  const hash = (value ^ (value >> 37)) * (isPreview ? P3 : 0x165667919e3779f9);
  return hash ^ (hash >> 32);
}

// @inline
function mix(at: usize, offset: u32): u64 {
  return fold(load<u64>(at) ^ secret(offset), load<u64>(at, 8) ^ secret(offset + 8));
}

export function hashOver16(at: usize, length: u32, isPreview: bool): u64 {
  if (length > 128) return length > 240 ? hashOver240(at, length, isPreview) : hashOver128(at, length, isPreview);
  let sum = u64(length) * P1;
  for (let done: u32 = 0; done << 1 < length; done += 16) {
    sum += mix(at + done, 2 * done) + mix(at + length - 16 - done, 2 * done + 16);
  }
  return finish(sum, isPreview);
}

function hashOver128(at: usize, length: u32, isPreview: bool): u64 {
  let sum = u64(length) * P1;
  for (let done: u32 = 0; done < 128; done += 16) sum += mix(at + done, done);
  sum = finish(sum, isPreview);
  for (let done: u32 = 128; done + 16 <= length; done += 16) sum += mix(at + done, done - 125);
  return finish(sum + mix(at + length - 16, 119), isPreview);
}

/** The released version adds each input word to the neighbouring lane, and the preview adds it to its own. */
// @inline
function accumulate(lanes: v128, at: usize, key: usize, isPreview: bool): v128 {
  const input = v128.load(at);
  const keyed = v128.xor(input, v128.load(key));
  const low = v128.shuffle<u32>(keyed, keyed, 0, 2, 0, 2);
  const high = v128.shuffle<u32>(keyed, keyed, 1, 3, 1, 3);
  const added = isPreview ? input : v128.shuffle<u32>(input, input, 2, 3, 0, 1);
  return i64x2.add(lanes, i64x2.add(added, i64x2.extmul_low_i32x4_u(low, high)));
}

// @inline
function scramble(lanes: v128, offset: u32): v128 {
  const mixed = v128.xor(v128.xor(lanes, i64x2.shr_u(lanes, 47)), v128.load(SECRET + offset));
  return i64x2.mul(mixed, i64x2.splat(u64(Q1)));
}

function foldLanes(lanes: v128, offset: u32): u64 {
  return fold(i64x2.extract_lane(lanes, 0) ^ secret(offset), i64x2.extract_lane(lanes, 1) ^ secret(offset + 8));
}

function hashOver240(start: usize, length: u32, isPreview: bool): u64 {
  let a = i64x2(u64(Q3), P1);
  let b = i64x2(P2, P3);
  let c = i64x2(P4, u64(Q2));
  let d = i64x2(P5, u64(Q1));
  // The last stripe overlaps the one before and has a key of its own. The preview has none if whole stripes fit.
  const regular = (isPreview ? length : length - 1) / STRIPE;
  for (let stripe: u32 = 0; stripe * STRIPE < length; stripe++) {
    const isRegular = stripe < regular;
    const at = start + (isRegular ? stripe * STRIPE : length - STRIPE);
    const key = SECRET + (isRegular ? usize(stripe & 15) << 3 : 121);
    a = accumulate(a, at, key, isPreview);
    b = accumulate(b, at + 16, key + 16, isPreview);
    c = accumulate(c, at + 32, key + 32, isPreview);
    d = accumulate(d, at + 48, key + 48, isPreview);
    if ((stripe & 15) !== 15 || !isRegular) continue;
    a = scramble(a, 128);
    b = scramble(b, 144);
    c = scramble(c, 160);
    d = scramble(d, 176);
  }
  const sum = foldLanes(a, 11) + foldLanes(b, 27) + foldLanes(c, 43) + foldLanes(d, 59);
  return finish(u64(length) * P1 + sum, isPreview);
}
