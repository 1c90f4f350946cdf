// LevelDB's 32-bit hash, which the legacy Bloom filter uses.

const MULTIPLIER: u32 = 0xc6a4a793;

/** The last one to three bytes count as signed. That is RocksDB's behaviour, and stored filters depend on it. */
export function hash32(start: usize, length: u32, seed: u32): u32 {
  const end = start + length;
  let hash = seed ^ (length * MULTIPLIER);
  let at = start;
  for (; end - at >= 4; at += 4) {
    hash = (hash + load<u32>(at)) * MULTIPLIER;
    hash ^= hash >> 16;
  }
  if (at === end) return hash;
  for (let shift = 0; at < end; shift += 8) hash += u32(i32(load<i8>(at++)) << shift);
  hash *= MULTIPLIER;
  return hash ^ (hash >> 24);
}
