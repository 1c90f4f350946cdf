// XXPH3, the preview of XXH3-64 that RocksDB kept for its Bloom filters. Its results differ from the released
// version's.

import { finish, fold, hashOver16, SECRET, secret } from './xxh3-core';
import { P1, P2, Q1 } from './xxhash';

/** Returns the 64-bit hash that filters use, with seed 0. */
export function xxph3(at: usize, length: u32): u64 {
  if (length > 16) return hashOver16(at, length, true);
  const end = at + length;
  let value: u64;
  if (length > 8) {
    const low = load<u64>(at) ^ secret(0);
    const high = load<u64>(end - 8) ^ secret(8);
    value = u64(length) + low + high + fold(low, high);
  } else if (length >= 4) {
    const keyed = (u64(load<u32>(at)) | (u64(load<u32>(end - 4)) << 32)) ^ secret(0);
    const mixed = u64(length) + (keyed ^ (keyed >> 51)) * u64(Q1);
    value = (mixed ^ (mixed >> 47)) * P2;
  } else if (length > 0) {
    const ends = u32(load<u8>(at)) | (u32(load<u8>(end - 1)) << 16);
    const combined = ends | (u32(load<u8>(at + (length >> 1))) << 8) | (length << 24);
    value = u64(combined ^ load<u32>(SECRET)) * P1;
  } else {
    return fold(secret(0), P2);
  }
  return finish(value, true);
}
