import type { Arena, Pointer } from '../kernels/arena.js';
import type { Checksum } from '../options/settings.js';

/** By their numbers in a footer. */
export const CHECKSUM_TYPES: readonly Checksum[] = ['none', 'crc32c', 'xxhash', 'xxhash64', 'xxh3'];

/** As the kernel of that name describes. */
export function blockChecksum(arena: Arena, type: number, at: Pointer, size: number, salt = 0, offset = 0): number {
  return arena.kernels.blockChecksum(type, at, size, salt, offset) >>> 0;
}
