// The block cache, which evicts by the CLOCK algorithm. Cached blocks form a ring. The hand, `oldest`, evicts the first
// block that is not pinned and has not been used since the hand last passed it.
//
// 1. There is no hash table. An SST's index entry points at its cached block, and the block's `slot` points back.
// 2. A pinned block is never freed, so the cache can exceed its capacity by the blocks that cursors pin.
// 3. A full cache admits a block only at its second recent read, so blocks that are read once push nothing out.
// 4. `usage` is the charge of every cached block, plus what the row cache has reserved.

import { CHECKED } from '../boundary/checked';
import { isAllocated } from '../memory/checked-heap';
import { destroy, exists, none } from '../memory/heap';
import { Block } from './block';
import { IndexEntry } from './block-index';

/** What a block is charged beyond its bytes: its header, the slack and the allocator's own word. */
const OVERHEAD: u32 = 112;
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

/** Returns whether to cache a block that was just read: either there is room, or it was read recently too. */
// @inline
export function admits(entry: IndexEntry, size: u32): bool {
  return (fetchesSinceLast(entry) <= count >> 3 || usage <= capacity - (size + OVERHEAD)) && fits(size);
}

/** Returns whether the cache already holds many blocks, and still has `room` bytes free. */
// @inline
export function isFilling(room: u32): bool {
  return count >= MANY_BLOCKS && u64(usage) + room <= capacity;
}

/** Counts a use of a compressed block, and returns whether to cache the block uncompressed instead. */
// @inline
export function isHot(entry: IndexEntry): bool {
  entry.quickUses = fetchesSinceLast(entry) <= count >> 4 ? entry.quickUses + 1 : 0;
  return entry.quickUses > 1 || usage < capacity >> 2;
}

/** Records a fetch of this block, and returns how many fetches of any block came since its last one. */
// @inline
function fetchesSinceLast(entry: IndexEntry): u32 {
  const since = entry.fetchedAt ? fetches - entry.fetchedAt : u32.MAX_VALUE;
  entry.fetchedAt = ++fetches;
  return since;
}

/** Returns whether a block of this size could be cached at all. */
// @inline
export function fits(size: u32): bool {
  return size + OVERHEAD <= capacity - reserved;
}

/** Takes ownership of a block, which must fit, and evicts others to make room. */
export function cacheInsert(block: Block, entry: IndexEntry): void {
  if (CHECKED) assert(!block.slot && !exists(entry.block), 'a block must be cached only once');
  if (CHECKED) assert(fits(block.size), 'a cached block must fit in the cache');
  const charge = block.size + OVERHEAD;
  const slot = entry.blockSlot;
  makeRoom(charge);
  if (!exists(oldest)) {
    oldest = block;
    block.older = block;
  }
  block.older = oldest.older;
  block.newer = oldest;
  block.older.newer = block;
  oldest.older = block;
  block.slot = slot;
  entry.isCompressed = block.codec !== 0;
  store<Block>(slot, block);
  usage += charge;
  count++;
}

/** Removes a block from the cache and frees it. The block must not be pinned. */
export function evict(block: Block): void {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  if (CHECKED) assert(block.pins === 0, 'a pinned block must not be evicted');
  if (CHECKED) assert(load<Block>(block.slot) === block, 'a cached block and its index entry must point at each other');
  store<usize>(block.slot, 0);
  usage -= block.size + OVERHEAD;
  block.older.newer = block.newer;
  block.newer.older = block.older;
  if (--count === 0) oldest = none<Block>();
  else if (oldest === block) oldest = block.newer;
  if (CHECKED) assert(count > 0 || usage === reserved, 'an empty cache must be charged for no block');
  destroy(block);
}

/** Drops a cursor's pin. A block outside the cache is freed with its last pin. */
export function unpin(block: Block): void {
  if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
  if (CHECKED) assert(block.pins > 0, 'a block must be unpinned only as often as it was pinned');
  if (--block.pins === 0 && !block.slot) destroy(block);
}
