// XXH3-64 as released, which is one of the block checksums.

import { finish, fold, hashOver16, SECRET, secret } from './xxh3-core';
import { avalanche64 } from './xxhash';

const MIXER: u64 = 0x9fb21c651e98df25;

/** Returns the low 32 bits of XXH3-64, with seed 0. */
export function xxh3(at: usize, length: u32): u32 {
  if (length > 16) return u32(hashOver16(at, length, false));
  const end = at + length;
  if (length > 8) {
    const low = load<u64>(at) ^ secret(24) ^ secret(32);
    const high = load<u64>(end - 8) ^ secret(40) ^ secret(48);
    return u32(finish(u64(length) + bswap<u64>(low) + high + fold(low, high), false));
  }
  if (length >= 4) {
    let hash = ((u64(load<u32>(at)) << 32) | u64(load<u32>(end - 4))) ^ secret(8) ^ secret(16);
    hash = (hash ^ rotl<u64>(hash, 49) ^ rotl<u64>(hash, 24)) * MIXER;
    hash = (hash ^ ((hash >> 35) + length)) * MIXER;
    return u32(hash ^ (hash >> 28));
  }
  if (length === 0) return u32(avalanche64(secret(56) ^ secret(64)));
  const ends = (u32(load<u8>(at)) << 16) | u32(load<u8>(end - 1));
  const combined = ends | (u32(load<u8>(at + (length >> 1))) << 24) | (length << 8);
  return u32(avalanche64(u64(combined ^ load<u32>(SECRET) ^ load<u32>(SECRET + 4))));
}
