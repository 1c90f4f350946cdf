// The trailer that follows every block of an SST:
//
//   u8 compression type | u32 checksum of the stored block and that type

import { crc32c, maskCrc } from '../codecs/crc32c';
import { xxh3 } from '../codecs/xxh3';
import { xxh32, xxh64 } from '../codecs/xxhash';

/** The size of the compression type and the checksum that follow every block. */
export const BLOCK_TRAILER_SIZE: u32 = 5;

/** How a block is compressed. The numbers are RocksDB's, and the names are those of the options. */
export const enum CompressionType {
  none = 0,
  snappy = 1,
  zlib = 2,
  bzip2 = 3,
  lz4 = 4,
  lz4hc = 5,
  xpress = 6,
  zstd = 7,
  /** What RocksDB wrote before zstd's format was final. */
  earlyZstd = 0x40,
}

/** The checksum that an SST's footer names. The numbers are RocksDB's, and the names are those of the options. */
export const enum ChecksumType {
  none = 0,
  crc32c = 1,
  xxhash = 2,
  xxhash64 = 3,
  xxh3 = 4,
}

const XXH3_LAST_BYTE_FACTOR: u32 = 0x6b9083d9;

/**
 * Returns the checksum of `size` bytes and the compression type after them. `type` is a ChecksumType. From format
 * version 6, a `salt` other than 0 mixes in the block's `offset`, so that a block from another place or file fails.
 */
export function blockChecksum(type: u32, at: usize, size: u32, salt: u32, offset: f64): u32 {
  const context = salt ? salt ^ (u32(u64(offset)) + u32(u64(offset) >> 32)) : 0;
  if (type === ChecksumType.xxhash64) return context + xxh64(at, size + 1);
  if (type === ChecksumType.crc32c) return context + maskCrc(crc32c(0, at, size + 1));
  if (type === ChecksumType.xxh3)
    return context + (xxh3(at, size) ^ (u32(load<u8>(at + size)) * XXH3_LAST_BYTE_FACTOR));
  return type === ChecksumType.xxhash ? context + xxh32(at, size + 1) : context;
}
