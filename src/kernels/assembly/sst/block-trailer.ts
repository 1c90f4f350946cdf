import { crc32c, maskCrc } from '../codecs/crc32c';
import { xxh3 } from '../codecs/xxh3';
import { xxh32, xxh64 } from '../codecs/xxhash';

export const BLOCK_TRAILER_SIZE: u32 = 5;

export const enum CompressionType {
  none = 0,
  snappy = 1,
  zlib = 2,
  bzip2 = 3,
  lz4 = 4,
  lz4hc = 5,
  xpress = 6,
  zstd = 7,
  earlyZstd = 0x40,
}

export const enum ChecksumType {
  none = 0,
  crc32c = 1,
  xxhash = 2,
  xxhash64 = 3,
  xxh3 = 4,
}

const XXH3_LAST_BYTE_FACTOR: u32 = 0x6b9083d9;

/**
 * Of `size` bytes and the one after them, which is a block's compression type. `type` is the number in a footer.
 * Table formats 6 and later have a `salt` other than 0, so that a block from another place or file does not pass.
 */
export function blockChecksum(type: u32, at: usize, size: u32, salt: u32, offset: f64): u32 {
  const context = salt ? salt ^ (u32(u64(offset)) + u32(u64(offset) >> 32)) : 0;
  if (type === ChecksumType.xxhash64) return context + xxh64(at, size + 1);
  if (type === ChecksumType.crc32c) return context + maskCrc(crc32c(0, at, size + 1));
  if (type === ChecksumType.xxh3)
    return context + (xxh3(at, size) ^ (u32(load<u8>(at + size)) * XXH3_LAST_BYTE_FACTOR));
  return type === ChecksumType.xxhash ? context + xxh32(at, size + 1) : context;
}
