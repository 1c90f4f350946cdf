import { maskCrc } from '../format/crc.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Checksum } from '../options/settings.js';

/** By their numbers in a footer. */
export const CHECKSUM_TYPES: readonly Checksum[] = ['none', 'crc32c', 'xxhash', 'xxhash64', 'xxh3'];

const XXH3_LAST_BYTE_FACTOR = 0x6b9083d9;

/** Of `size` bytes and the one after them, which is a block's compression type. */
export function blockChecksum({ kernels, bytes }: Arena, type: number, at: Pointer, size: number): number {
  switch (CHECKSUM_TYPES[type]) {
    case 'xxhash64':
      return kernels.xxh64(at, size + 1) >>> 0;
    case 'crc32c':
      return maskCrc(kernels.crc32c(0, at, size + 1));
    case 'xxh3':
      return (kernels.xxh3(at, size) ^ Math.imul(bytes[at + size] as number, XXH3_LAST_BYTE_FACTOR)) >>> 0;
    case 'xxhash':
      return kernels.xxh32(at, size + 1) >>> 0;
    default:
      return 0;
  }
}

/** What table formats 6 and later add to a checksum, so that a block from another place or file does not pass. */
export function checksumContext(salt: number | undefined, offset: number): number {
  return salt ? salt ^ ((offset >>> 0) + Math.floor(offset / 2 ** 32)) : 0;
}
