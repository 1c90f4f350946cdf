// A packed block is a data block as its file stores it, with LZ4 or Snappy, after its checksum has been checked:
// the size that it unpacks to, and the compressed bytes.

import { LZ4_MAX_RATIO, lz4Decompress } from '../codecs/lz4';
import { snappyDecompress } from '../codecs/snappy';
import { readVarint, varint } from '../memory/bytes';
import { destroy, exists, none } from '../memory/heap';
import { Block, BlockFooter, blockAllocate, blockParseFooter } from './block';
import { CompressionType } from './block-trailer';

const SPARE_SIZE: u32 = 20 << 10;

/** What blocks are unpacked into while no cursor stands in it, which saves the heap some work for each lookup. */
let spare = none<Block>();

// @inline
export function hasKernelDecoder(codec: u8): bool {
  return codec === CompressionType.lz4 || codec === CompressionType.snappy || codec === CompressionType.lz4hc;
}

/** The byte after the stored ones names their codec. */
export function copyCompressed(stored: usize, size: u32): Block {
  const block = blockAllocate(size);
  memory.copy(block.data, stored, size);
  block.codec = load<u8>(stored + size);
  return block;
}

/** None if the bytes are not sound. Unless it is `isCacheable`, the block is valid only while pinned, and cannot be cached. */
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

/** Whether unpacking gives much more. */
// @inline
export function isWellCompressed(stored: usize, size: u32): bool {
  readVarint(stored, stored + size);
  return size < varint - (varint >> 2);
}

// @inline
function temporaryBlock(size: u32): Block {
  if (!exists(spare)) {
    spare = blockAllocate(SPARE_SIZE);
    // A pin that is never taken out keeps it from being freed.
    spare.pins = 1;
  }
  if (spare.pins > 1 || size > SPARE_SIZE) return blockAllocate(size);
  spare.size = size;
  return spare;
}
