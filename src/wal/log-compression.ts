// In a compressed WAL each record is one zstd frame, which need not say how much it holds.

import { MAX_BLOCK_SIZE } from '../compression/decompress.js';
import { zstdDecompress } from '../compression/zstd.js';

const FIRST_CAPACITY = 1 << 17;
/** How the library says that the output did not fit. */
const TOO_SMALL = 'zstd error 70';

/** Throws if the frame is malformed. Room is added only once the output has filled what there was. */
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
