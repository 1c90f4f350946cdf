import { crc32c, maskCrc } from '../codecs/crc32c';
import { xxh3 } from '../codecs/xxh3';
import { xxh32, xxh64 } from '../codecs/xxhash';

const CRC32C: u32 = 1;
const XXH32: u32 = 2;
const XXH64: u32 = 3;
const XXH3: u32 = 4;
const XXH3_LAST_BYTE_FACTOR: u32 = 0x6b9083d9;

/**
 * Of `size` bytes and the one after them, which is a block's compression type. `type` is the number in a footer.
 * Table formats 6 and later have a `salt` other than 0, so that a block from another place or file does not pass.
 */
export function blockChecksum(type: u32, at: usize, size: u32, salt: u32, offset: f64): u32 {
  const context = salt ? salt ^ (u32(u64(offset)) + u32(u64(offset) >> 32)) : 0;
  if (type === XXH64) return context + xxh64(at, size + 1);
  if (type === CRC32C) return context + maskCrc(crc32c(0, at, size + 1));
  if (type === XXH3) return context + (xxh3(at, size) ^ (u32(load<u8>(at + size)) * XXH3_LAST_BYTE_FACTOR));
  return type === XXH32 ? context + xxh32(at, size + 1) : context;
}
