// The block cache, which evicts by the CLOCK algorithm. Cached blocks form a ring. The hand, `oldest`, evicts the first
// block that is not pinned and has not been used since the hand last passed it.
//
// 1. There is no hash table. A group of an SST's index points at its cached blocks, and they point back. The group
//    has its array of pointers only while it has a cached block.
// 2. A pinned block is never freed, so the cache can exceed its capacity by the blocks that cursors pin.
// 3. A full cache admits a block only at its second recent read, so blocks that are read once push nothing out.
// 4. `usage` is the charge of every cached block and every array of pointers, plus what the row cache has reserved.

import { CHECKED } from '../boundary/checked';
import { isAllocated } from '../memory/checked-heap';
import { allocate, destroy, exists, free, none } from '../memory/heap';
import { Block } from './block';
import { BlockGroup, GROUP_SIZE } from './block-group';

/** What a block is charged beyond its bytes: its header, the slack and the allocator's own word. */
const OVERHEAD: u32 = 120;
const POINTERS_SIZE: u32 = GROUP_SIZE * sizeof<usize>();
const POINTERS_CHARGE: u32 = POINTERS_SIZE + 80;
/** Marks a group's pointer to a compressed block, so that the answer need not wait for the block's memory. */
const COMPRESSED: usize = 1;
const MANY_BLOCKS: u32 = 256;

let capacity: u32 = 0;
let usage: u32 = 0;
/** The part of `usage` that belongs to the row cache. */
let reserved: u32 = 0;
let count: u32 = 0;
/** Counts the blocks that were read or decompressed. It is the clock by which "recent" is measured. */
let fetches: u32 = 0;
let hits: u64 = 0;
let oldest = none<Block>();

/** Sets the block cache's capacity. Call it before the first read. */
export function cacheSetCapacity(bytes: u32): void {
  capacity = bytes;
}

/** Returns the bytes charged to the block cache, those of the row cache included. */
export function cacheUsage(): f64 {
  return f64(usage);
}

/** Returns how many reads have found their block or their row in the cache. */
export function cacheHits(): f64 {
  return f64(hits);
}

export function noteRowHit(): void {
  hits++;
}

export function cacheCapacity(): u32 {
  return capacity;
}

/** Takes part of the capacity for the row cache, which never gives it back. */
export function cacheReserve(bytes: u32): void {
  makeRoom(bytes);
  usage += bytes;
  reserved += bytes;
}

function makeRoom(charge: u32): void {
  for (let turns = 2 * count; turns > 0 && count > 0 && usage > capacity - charge; turns--) {
    const candidate = oldest;
    oldest = candidate.newer;
    if (candidate.recentlyUsed || candidate.pins) candidate.recentlyUsed = false;
    else evict(candidate);
  }
}

// @inline
export function noteHit(block: Block): void {
  block.recentlyUsed = true;
  hits++;
}

// @inline
function pointerTo(group: BlockGroup, slot: u32): usize {
  return group.blocks + slot * sizeof<usize>();
}

/** Returns a block of a group, which must be cached. */
// @inline
export function cachedBlock(group: BlockGroup, slot: u32): Block {
  return changetype<Block>(load<usize>(pointerTo(group, slot)) & ~COMPRESSED);
}

// @inline
export function isCachedCompressed(group: BlockGroup, slot: u32): bool {
  return (load<usize>(pointerTo(group, slot)) & COMPRESSED) !== 0;
}

/** Returns whether to cache a block that was just read: either there is room, or it was read recently too. */
// @inline
export function admits(group: BlockGroup, slot: u32, size: u32): bool {
  if (fetches++ - group.readSince > count >> 3) group.read = 0;
  if (!group.read) group.readSince = fetches;
  const isRepeated = ((group.read >> slot) & 1) !== 0;
  group.read |= 1 << slot;
  return (isRepeated || usage <= capacity - mostCharged(size)) && fits(size);
}

/** Returns whether the cache already holds many blocks, and still has `room` bytes free. */
// @inline
export function isFilling(room: u32): bool {
  return count >= MANY_BLOCKS && u64(usage) + room <= capacity;
}

/** Counts a use of a compressed block, and returns whether to cache the block uncompressed instead. */
// @inline
export function isHot(block: Block): bool {
  block.quickUses = block.fetchedAt && fetches - block.fetchedAt <= count >> 4 ? block.quickUses + 1 : 0;
  block.fetchedAt = ++fetches;
  return block.quickUses > 1 || usage < capacity >> 2;
}

/** Returns what caching a block adds to `usage` if it is the first of its group. */
// @inline
function mostCharged(size: u32): u32 {
  return size + OVERHEAD + POINTERS_CHARGE;
}

/** Returns whether a block of this size could be cached at all. */
// @inline
export function fits(size: u32): bool {
  return mostCharged(size) <= capacity - reserved;
}

/** Takes ownership of a block, which must fit, and evicts others to make room. */
export function cacheInsert(block: Block, group: BlockGroup, slot: u32): void {
  if (CHECKED) assert(!exists(block.group) && !group.isCached(slot), 'a block must be cached only once');
  if (CHECKED) assert(fits(block.size), 'a cached block must fit in the cache');
  makeRoom(mostCharged(block.size));
  if (!group.cached) {
    group.blocks = allocate(POINTERS_SIZE);
    usage += POINTERS_CHARGE;
  }
  if (!exists(oldest)) {
    oldest = block;
    block.older = block;
  }
  block.older = oldest.older;
  block.newer = oldest;
  block.older.newer = block;
  oldest.older = block;
  block.group = group;
  block.slot = slot;
  if ((group.read >> slot) & 1) block.fetchedAt = fetches;
  group.cached |= 1 << slot;
  store<usize>(pointerTo(group, slot), changetype<usize>(block) | (block.codec ? COMPRESSED : 0));
  usage += block.size + OVERHEAD;
  count++;
}

/** Removes a block from the cache and frees it. The block must not be pinned. */
export function evict(block: Block): void {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  if (CHECKED) assert(block.pins === 0, 'a pinned block must not be evicted');
  const group = block.group;
  if (CHECKED)
    assert(cachedBlock(group, block.slot) === block, 'a cached block and its group must point at each other');
  group.cached &= ~(1 << block.slot);
  if (!group.cached) {
    free(group.blocks);
    group.blocks = 0;
    usage -= POINTERS_CHARGE;
  }
  usage -= block.size + OVERHEAD;
  block.older.newer = block.newer;
  block.newer.older = block.older;
  if (--count === 0) oldest = none<Block>();
  else if (oldest === block) oldest = block.newer;
  if (CHECKED) assert(count > 0 || usage === reserved, 'an empty cache must be charged for no block');
  destroy(block);
}

/** Evicts every cached block of a group. None of them may be pinned. */
export function evictGroup(group: BlockGroup): void {
  while (group.cached) evict(cachedBlock(group, ctz(group.cached)));
}

/** Drops a cursor's pin. A block outside the cache is freed with its last pin. */
export function unpin(block: Block): void {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  if (CHECKED) assert(block.pins > 0, 'a block must be unpinned only as often as it was pinned');
  if (--block.pins === 0 && !exists(block.group)) destroy(block);
}
