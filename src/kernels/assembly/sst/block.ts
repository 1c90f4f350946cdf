// A block, uncompressed: entries, the offsets of its restart points, perhaps a hash index, and a word that holds the
// number of restarts and some flags. An entry is three lengths (key bytes shared with the previous entry, further key
// bytes, value), the further key bytes, and the value. An entry at a restart point shares nothing.

import { allocate, none } from '../memory/heap';

const HAS_HASH_INDEX: u32 = 1 << 31;
const RESERVED: u32 = 1 << 30;
const SEPARATED_VALUES: u32 = 1 << 28;
const RESTART_COUNT: u32 = (1 << 28) - 1;

export const enum BlockFooter {
  Valid = 1,
  Malformed = 0,
  SeparatedValues = -1,
  LaterLayout = -2,
}

/** Followed by its bytes. */
@unmanaged
export class Block {
  size: u32;
  /** Where the entries end and the restart offsets begin. */
  limit: usize;
  restartCount: u32;
  /** Cursors that stand in it. */
  pins: u16;
  recentlyUsed: bool;
  /** For a packed block its compression type, and else 0. */
  codec: u8;
  /** The index slot that points here while the block is cached, and else 0. */
  slot: usize;
  older: Block;
  newer: Block;
  padding: u32;

  @inline get data(): usize {
    return changetype<usize>(this) + offsetof<Block>();
  }

  /** An offset that is out of bounds gives the limit, which reads as no entry. */
  @inline restart(index: u32): usize {
    return this.data + min<usize>(load<u32>(this.limit + (index << 2)), this.limit - this.data);
  }
}

/** Until `blockParseFooter`, it is a bare run of entries. */
export function blockAllocate(size: u32): Block {
  const block = changetype<Block>(allocate(offsetof<Block>() + size));
  block.size = size;
  block.limit = block.data + size;
  block.restartCount = 0;
  block.pins = 0;
  block.recentlyUsed = false;
  block.codec = 0;
  block.slot = 0;
  block.older = none<Block>();
  return block;
}

export function blockData(block: Block): usize {
  return block.data;
}

export function blockEntriesLength(block: Block): u32 {
  return u32(block.limit - block.data);
}

/** 1 if the footer is sound, 0 if it is not, and -1 or -2 for the layouts that we do not read. */
export function blockParseFooter(block: Block): BlockFooter {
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
