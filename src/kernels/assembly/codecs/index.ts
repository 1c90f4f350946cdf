import { fillCrcTables } from './crc32c';
import { fillRepeatPatterns } from './match';

export { crc32c } from './crc32c';
export { lz4Compress, lz4Decompress } from './lz4';
export { snappyDecompress } from './snappy';
export { xxh3 } from './xxh3';
export { xxh32, xxh64 } from './xxhash';
export { xxph3 } from './xxph3';

export function initializeCodecs(): void {
  fillCrcTables();
  fillRepeatPatterns();
}
