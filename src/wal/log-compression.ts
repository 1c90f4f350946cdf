// Reads the records of a WAL that RocksDB wrote with `wal_compression`. Each record is one zstd frame, which need not
// state its decompressed size.

import { MAX_BLOCK_SIZE } from '../compression/decompress.js';
import { zstdDecompress } from '../compression/zstd.js';

const FIRST_CAPACITY = 1 << 17;
/** The message with which the zstd library reports that its output did not fit. */
const TOO_SMALL = 'zstd error 70';

/**
 * Decompresses one record, or throws if the frame is malformed. The output buffer is enlarged only after it has been
 * filled, so a false size in the frame cannot cause a huge allocation.
 */
export function decompressRecord(frame: Buffer): Buffer {
  for (let capacity = FIRST_CAPACITY + 2 * frame.length; ; capacity *= 4) {
    try {
      const record = zstdDecompress(frame, Math.min(capacity, MAX_BLOCK_SIZE), undefined);
      return Buffer.from(record.buffer, record.byteOffset, record.length);
    } catch (error) {
      if ((error as Error).message !== TOO_SMALL) throw error;
      if (capacity >= MAX_BLOCK_SIZE) throw new Error(`it holds more than ${MAX_BLOCK_SIZE} bytes`);
    }
  }
}
