// A packed block is a data block as its file stores it, with LZ4 or Snappy, after its checksum has been checked:
// the size that it unpacks to, and the compressed bytes.

import { readVarint, varint } from '../bytes';
import { lz4Decompress } from '../codecs/lz4';
import { snappyDecompress } from '../codecs/snappy';
import { destroy, none } from '../heap';
import { Block, blockAllocate, blockParseFooter } from './block';

const SNAPPY: u8 = 1;
/** Neither codec gives more than this many times its input. */
const MAX_RATIO: u64 = 255;

/** The byte after the `size` stored ones names their codec. */
export function blockPacked(stored: usize, size: u32): Block {
  const block = blockAllocate(size);
  memory.copy(block.data, stored, size);
  block.codec = load<u8>(stored + size);
  return block;
}

/** A new block, or none if the packed one is not sound. */
export function unpack(packed: Block): Block {
  const at = readVarint(packed.data, packed.limit);
  if (at > packed.limit || varint > packed.size * MAX_RATIO) return none<Block>();
  const length = u32(packed.limit - at);
  const block = blockAllocate(u32(varint));
  const isSound =
    packed.codec === SNAPPY
      ? snappyDecompress(at, length, block.data, block.size)
      : lz4Decompress(at, length, block.data, block.size, 0, 0);
  if (isSound && blockParseFooter(block) > 0) return block;
  destroy(block);
  return none<Block>();
}
