// An uncompressed block of an SST. Keys are prefix-compressed against the key before, except at restart points, which a
// search can therefore jump to.
//
//   entries
//   u32 restarts[count]    the offset of each restart point; the first is 0
//   u8 buckets[n], u16 n   a hash index, only with HAS_HASH_INDEX; it is skipped
//   u32 footer             the count in the low 28 bits, and flags above
//
//   entry:  varint shared | varint unshared | varint value length | the key's unshared bytes | value
//
// In the arena, these bytes follow a `Block` header. A data block is freed by the cache if it is cached, and otherwise
// by the last cursor to unpin it.

import { CHECKED } from '../boundary/checked';
import { isAllocated } from '../memory/checked-heap';
import { allocate, none } from '../memory/heap';
import { BlockGroup } from './block-group';

const HAS_HASH_INDEX: u32 = 1 << 31;
const RESERVED: u32 = 1 << 30;
const SEPARATED_VALUES: u32 = 1 << 28;
const RESTART_COUNT: u32 = (1 << 28) - 1;

/** What `blockParseFooter` found. */
export const enum BlockFooter {
  Valid = 1,
  Malformed = 0,
  /** The block stores its keys and its values apart, which we do not read. */
  SeparatedValues = -1,
  /** The footer has a flag that RocksDB reserves for a later layout. */
  LaterLayout = -2,
}

@unmanaged
export class Block {
  size: u32;
  /** The address where the entries end and the restart offsets begin. */
  limit: usize;
  restartCount: u32;
  /** The number of cursors positioned in the block. */
  pins: u16;
  recentlyUsed: bool;
  /** The compression type of a block that is cached compressed, and otherwise 0. */
  codec: u8;
  /** While the block is cached, its group in its SST's index. Otherwise none. */
  group: BlockGroup;
  /** The block's neighbours in the cache's ring. */
  older: Block;
  newer: Block;
  /** The cache's count of fetches when a compressed block was last read or decompressed, or 0. */
  fetchedAt: u32;
  /** How many times in a row a compressed block was decompressed soon after the time before. */
  quickUses: u32;
  /** While the block is cached, its position in its group. */
  slot: u32;

  @inline get data(): usize {
    return changetype<usize>(this) + offsetof<Block>();
  }

  /** Returns the address of a restart point. A damaged offset gives `limit`, where there is no entry. */
  @inline restart(index: u32): usize {
    if (CHECKED) assert(index < this.restartCount, 'a restart point must lie within its block');
    return this.data + min<usize>(load<u32>(this.limit + (index << 2)), this.limit - this.data);
  }
}

/**
 * Returns a block with room for `size` bytes, to be freed with `free`. Until `blockParseFooter` is called, all of its
 * bytes count as entries.
 */
export function blockAllocate(size: u32): Block {
  const block = changetype<Block>(allocate(offsetof<Block>() + size));
  block.size = size;
  block.limit = block.data + size;
  block.restartCount = 0;
  block.pins = 0;
  block.recentlyUsed = false;
  block.codec = 0;
  block.group = none<BlockGroup>();
  block.fetchedAt = 0;
  block.quickUses = 0;
  block.older = none<Block>();
  return block;
}

/** Returns the address of a block's bytes. */
export function blockData(block: Block): usize {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  return block.data;
}

/** Returns the size of a block's entries, without its restart points and its footer. */
export function blockEntriesLength(block: Block): u32 {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  return u32(block.limit - block.data);
}

/** Finds where a block's entries end. The entries themselves are validated as they are read. */
export function blockParseFooter(block: Block): BlockFooter {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  if (block.size < 4) return BlockFooter.Malformed;
  let end = i64(block.size) - 4;
  const word = load<u32>(block.data + usize(end));
  if (word & RESERVED) return BlockFooter.LaterLayout;
  if (word & SEPARATED_VALUES) return BlockFooter.SeparatedValues;
  if (word & HAS_HASH_INDEX) {
    if (end < 2) return BlockFooter.Malformed;
    end -= 2 + i64(load<u16>(block.data + usize(end) - 2));
  }
  const count = word & RESTART_COUNT;
  end -= i64(count) << 2;
  if (end < 0 || (end > 0 && (count === 0 || load<u32>(block.data + usize(end)) !== 0))) return BlockFooter.Malformed;
  block.restartCount = count;
  block.limit = block.data + usize(end);
  return BlockFooter.Valid;
}
