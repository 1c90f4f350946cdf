// Cached blocks form a ring, swept like a clock: a block that was used since the hand last came gets another turn.
// There is no hash table, since each table's index points straight at its cached blocks. A pinned block is never
// freed, so the cache can exceed its capacity by the blocks that cursors stand in.
// A full cache takes a block only at its second read, so blocks that are read once push nothing out.

import { destroy, exists, none } from '../memory/heap';
import { Block } from './block';
import { IndexEntry } from './block-index';

/** The header, the slack and the heap's own word. */
const OVERHEAD: u32 = 112;
const MANY_BLOCKS: u32 = 256;

let capacity: u32 = 0;
let usage: u32 = 0;
let reserved: u32 = 0;
let count: u32 = 0;
/** Counts the blocks that were read or unpacked. */
let fetches: u32 = 0;
let hits: u64 = 0;
let oldest = none<Block>();

export function cacheSetCapacity(bytes: u32): void {
  capacity = bytes;
}

export function cacheUsage(): f64 {
  return f64(usage);
}

export function cacheHits(): f64 {
  return f64(hits);
}

export function noteRowHit(): void {
  hits++;
}

export function cacheCapacity(): u32 {
  return capacity;
}

/** Sets part of the capacity aside for good. */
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

/** For a block that was just read: whether there is room, or it was read before not long ago. */
// @inline
export function admits(entry: IndexEntry, size: u32): bool {
  return (fetchesSinceLast(entry) <= count >> 3 || usage <= capacity - (size + OVERHEAD)) && fits(size);
}

/** Whether reads have been many, and there is still this much room. */
// @inline
export function isFilling(room: u32): bool {
  return count >= MANY_BLOCKS && u64(usage) + room <= capacity;
}

/** For a packed block that is about to be unpacked: whether that happens so often that it should stay plain. */
// @inline
export function isHot(entry: IndexEntry): bool {
  entry.quickUses = fetchesSinceLast(entry) <= count >> 4 ? entry.quickUses + 1 : 0;
  return entry.quickUses > 1 || usage < capacity >> 2;
}

/** Counts this one. */
// @inline
function fetchesSinceLast(entry: IndexEntry): u32 {
  const since = entry.fetchedAt ? fetches - entry.fetchedAt : u32.MAX_VALUE;
  entry.fetchedAt = ++fetches;
  return since;
}

// @inline
export function fits(size: u32): bool {
  return size + OVERHEAD <= capacity - reserved;
}

/** It must fit. */
export function cacheInsert(block: Block, entry: IndexEntry): void {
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

/** The block must not be pinned. */
export function evict(block: Block): void {
  store<usize>(block.slot, 0);
  usage -= block.size + OVERHEAD;
  block.older.newer = block.newer;
  block.newer.older = block.older;
  if (--count === 0) oldest = none<Block>();
  else if (oldest === block) oldest = block.newer;
  destroy(block);
}

/** A block outside the cache lives only while it is pinned. */
export function unpin(block: Block): void {
  if (--block.pins === 0 && !block.slot) destroy(block);
}
