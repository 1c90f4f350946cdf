// Checksums, hashes and compression, all in place. They keep no state between calls, apart from tables and scratch
// space.

import { fillCrcTables } from './crc32c';
import { fillRepeatPatterns } from './match';

export { crc32c } from './crc32c';
export { lz4Compress, lz4Decompress } from './lz4';
export { snappyDecompress } from './snappy';
export { xxh3 } from './xxh3';
export { xxh32, xxh64 } from './xxhash';
export { xxph3 } from './xxph3';

/** Fills the codecs' lookup tables. Call it once for each arena, before any codec. */
export function initializeCodecs(): void {
  fillCrcTables();
  fillRepeatPatterns();
}
