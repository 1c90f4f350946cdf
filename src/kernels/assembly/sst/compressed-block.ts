// Lets the cache hold data blocks as their file stores them, if the codec is LZ4 or Snappy:
//
//   varint uncompressed size | compressed bytes
//
// Only a block whose checksum has been verified gets here. It is decompressed again for each use, usually into one
// spare block.

import { LZ4_MAX_RATIO, lz4Decompress } from '../codecs/lz4';
import { snappyDecompress } from '../codecs/snappy';
import { readVarint, varint } from '../memory/bytes';
import { destroy, exists, none } from '../memory/heap';
import { Block, BlockFooter, blockAllocate, blockParseFooter } from './block';
import { CompressionType } from './block-trailer';

const SPARE_SIZE: u32 = 20 << 10;

/** The block to decompress into whenever no cursor pins it, which saves an allocation for each lookup. */
let spare = none<Block>();

// @inline
export function hasKernelDecoder(codec: u8): bool {
  return codec === CompressionType.lz4 || codec === CompressionType.snappy || codec === CompressionType.lz4hc;
}

/** Returns a new block with a copy of the stored bytes, which must be followed by their trailer. */
export function copyCompressed(stored: usize, size: u32): Block {
  const block = blockAllocate(size);
  memory.copy(block.data, stored, size);
  block.codec = load<u8>(stored + size);
  return block;
}

/**
 * Returns the uncompressed block, or none if the bytes are malformed. Unless `isCacheable`, the result may be the
 * spare block, so the caller must pin it at once and must not cache it.
 */
export function decompress(stored: usize, size: u32, codec: u8, isCacheable: bool): Block {
  const end = stored + size;
  const at = readVarint(stored, end);
  if (at > end || varint > u64(size) * LZ4_MAX_RATIO) return none<Block>();
  const block = isCacheable ? blockAllocate(u32(varint)) : temporaryBlock(u32(varint));
  const isValid =
    codec === CompressionType.snappy
      ? snappyDecompress(at, u32(end - at), block.data, block.size)
      : lz4Decompress(at, u32(end - at), block.data, block.size, 0, 0);
  if (isValid && blockParseFooter(block) === BlockFooter.Valid) return block;
  if (block !== spare) destroy(block);
  return none<Block>();
}

/** Returns whether compression saves over a quarter, which makes it worth decompressing the block at each use. */
// @inline
export function isWellCompressed(stored: usize, size: u32): bool {
  readVarint(stored, stored + size);
  return size < varint - (varint >> 2);
}

// @inline
function temporaryBlock(size: u32): Block {
  if (!exists(spare)) {
    spare = blockAllocate(SPARE_SIZE);
    // This pin is never dropped, so `unpin` never frees the spare block.
    spare.pins = 1;
  }
  if (spare.pins > 1 || size > SPARE_SIZE) return blockAllocate(size);
  spare.size = size;
  return spare;
}
