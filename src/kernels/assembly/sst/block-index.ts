// An SST's index in memory, where it takes about ten bytes for each block. It has three parts:
//
//   fences       the whole separator of the last block of each full group (`fences.ts`)
//   groups       where the blocks lie in the file, and which are cached (`block-group.ts`)
//   separators   every block's separator, prefix-compressed (`separators.ts`)
//
// A block's separator is a user key at or after the block's last key, and not after the next block's first. A search
// finds its group among the fences, and then its block among that group's separators.
//
// The separators are half of the index or more, and can be dropped when memory is short. A cursor then finds its block
// by a binary search of the group's blocks themselves, which one read brings in. So an index never has to be read in
// pieces, which the compressed index of most SSTs does not allow.
//
// 1. Blocks are in file order, and do not overlap.
// 2. Cached blocks point back at their groups, so the groups must not move once the index is built.

import { CHECKED } from '../boundary/checked';
import { Side } from '../keys/internal-key';
import { Bytes, sharedLength } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { destroy, exists, free, none } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { evictGroup } from './block-cache';
import { BlockGroup, GROUP_BYTES, GROUP_SIZE } from './block-group';
import { Fences } from './fences';
import { countSeparatorsBefore } from './separators';

@unmanaged
export class BlockIndex {
  /** The number of blocks. */
  count: u32;
  fences: Fences;
  groups: Bytes;
  /** None once they have been dropped. */
  separators: Bytes;
  /** The bytes that the fences and the groups take. */
  size: u32;

  /** Returns the group of the block at a position. */
  @inline groupOf(position: u32): BlockGroup {
    if (CHECKED) assert(position < this.count, 'a block must lie within its index');
    return changetype<BlockGroup>(this.groups.at + (position / GROUP_SIZE) * GROUP_BYTES);
  }

  /** Returns the position of the last block in the same group as a position. */
  @inline lastOfGroup(position: u32): u32 {
    return min(position | (GROUP_SIZE - 1), this.count - 1);
  }

  /**
   * Returns the position of the first block that may hold a key past the bound, or `count`. Without the separators,
   * that is the first block of a group.
   */
  search(order: i32, key: usize, keyLength: u32, side: Side): u32 {
    const fences = this.fences;
    const fencesBefore = fences.search(order, key, keyLength, side);
    const first = fencesBefore * GROUP_SIZE;
    if (first === this.count || !exists(this.separators)) return first;
    const group = this.groupOf(first);
    const start = this.separators.at + group.separatorsOffset;
    prefetch(start);
    prefetch(group.blocks);
    const fence = fencesBefore - 1;
    const matched = first ? sharedLength(fences.key(fence), key, min(fences.keyLength(fence), keyLength)) : 0;
    return (
      first + countSeparatorsBefore(start, min(GROUP_SIZE, this.count - first), matched, order, key, keyLength, side)
    );
  }
}

/** Frees an index, and evicts its cached blocks. */
export function indexDestroy(index: BlockIndex): void {
  indexDropSeparators(index);
  for (let first: u32 = 0; first < index.count; first += GROUP_SIZE) {
    evictGroup(index.groupOf(first));
    free(index.groupOf(first).handles);
  }
  index.fences.destroy();
  index.groups.destroy();
  destroy(index);
}

export function indexDropSeparators(index: BlockIndex): void {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  if (exists(index.separators)) index.separators.destroy();
  index.separators = none<Bytes>();
}

/**
 * Moves the separators of `source`, which was read from the same SST, to an index that has dropped its own. Returns
 * false, and moves nothing, if the two differ in their number of blocks.
 */
export function indexTakeSeparators(index: BlockIndex, source: BlockIndex): bool {
  if (CHECKED) assert(!exists(index.separators), 'an index must have only one set of separators');
  if (source.count !== index.count) return false;
  for (let first: u32 = 0; first < index.count; first += GROUP_SIZE) {
    index.groupOf(first).separatorsOffset = source.groupOf(first).separatorsOffset;
  }
  index.separators = source.separators;
  source.separators = none<Bytes>();
  return true;
}

/** Returns the number of blocks in an index. */
export function indexCount(index: BlockIndex): u32 {
  return index.count;
}

/** Returns the bytes that an index takes without its separators. */
export function indexSize(index: BlockIndex): u32 {
  return index.size;
}

/** Returns the bytes that an index's separators take. */
export function indexSeparatorsSize(index: BlockIndex): u32 {
  return exists(index.separators) ? index.separators.length : 0;
}

/** Returns a block's file offset. The position after the last block gives the offset where that block ends. */
export function indexOffset(index: BlockIndex, position: u32): f64 {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  if (position < index.count) return f64(index.groupOf(position).offsetOf(position % GROUP_SIZE));
  const last = index.count - 1;
  return index.count ? f64(index.groupOf(last).endOf(last % GROUP_SIZE)) : 0;
}

/** Returns the size of a block in the file, without its trailer. */
export function indexBlockSize(index: BlockIndex, position: u32): u32 {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  return index.groupOf(position).sizeOf(position % GROUP_SIZE);
}
