// Up to GROUP_SIZE consecutive blocks of an SST: where they lie in the file, and which of them are cached. A block's
// `slot` is its position in its group.
//
//   the fields of `BlockGroup` | u16 sizes[GROUP_SIZE]
//
// Blocks nearly always follow one another and are smaller than 64 KiB, so their sizes say where they are. A group in
// which that does not hold has a `BlockHandle` for each block instead.

import { BLOCK_TRAILER_SIZE } from './block-trailer';

/** A u32 has one bit for each block of a group. */
export const GROUP_SIZE: u32 = 32;
export const GROUP_BYTES: u32 = offsetof<BlockGroup>() + GROUP_SIZE * sizeof<u16>();
export const HANDLES_BYTES: u32 = GROUP_SIZE * offsetof<BlockHandle>();

@unmanaged
export class BlockHandle {
  offset: u64;
  /** The size of the block in the file, without its trailer. */
  size: u32;

  @inline static at(handles: usize, slot: u32): BlockHandle {
    return changetype<BlockHandle>(handles + slot * offsetof<BlockHandle>());
  }
}

@unmanaged
export class BlockGroup {
  /** The file offset of the first block. */
  offset: u64;
  /** The address of the group's handles, which it owns, or 0 if it has only sizes. */
  handles: usize;
  /** Where the group's separators begin among those of its index. */
  separatorsOffset: u32;
  /** A bit for each block that is cached. This field and the next three belong to the block cache. */
  cached: u32;
  /** The address of a pointer for each block, or 0 while none is cached. */
  blocks: usize;
  /** A bit for each block that has been read from the file since the cache's count of fetches was `readSince`. */
  read: u32;
  readSince: u32;

  @inline get sizes(): usize {
    return changetype<usize>(this) + offsetof<BlockGroup>();
  }

  /** Returns the size of a block in the file, without its trailer. */
  @inline sizeOf(slot: u32): u32 {
    return this.handles ? BlockHandle.at(this.handles, slot).size : load<u16>(this.sizes + (slot << 1));
  }

  offsetOf(slot: u32): u64 {
    if (this.handles) return BlockHandle.at(this.handles, slot).offset;
    let before = slot * BLOCK_TRAILER_SIZE;
    for (let earlier: u32 = 0; earlier < slot; earlier++) before += load<u16>(this.sizes + (earlier << 1));
    return this.offset + before;
  }

  /** Returns the file offset after a block's trailer. */
  @inline endOf(slot: u32): u64 {
    return this.offsetOf(slot) + this.sizeOf(slot) + BLOCK_TRAILER_SIZE;
  }

  @inline isCached(slot: u32): bool {
    return ((this.cached >> slot) & 1) !== 0;
  }
}
