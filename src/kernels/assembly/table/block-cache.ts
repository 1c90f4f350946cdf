// Cached blocks form a ring, swept like a clock: a block that was used since the hand last came gets another turn.
// There is no hash table, since each table's index points straight at its cached blocks. A pinned block is never
// freed, so the cache can exceed its capacity by the blocks that cursors stand in.
// A full cache takes a block only at its second read, so blocks that are read once push nothing out.
// Blocks are kept packed, which holds about twice as many, and unpacking one costs a fraction of reading it again.
// A block that is unpacked twice in quick succession is kept plain from then on.

import { destroy, exists, none } from '../heap';
import { loadBlock } from '../host';
import { Block } from './block';
import { IndexEntry } from './block-index';
import { unpack } from './packed-block';

/** The header, the slack and the heap's own word. */
const OVERHEAD: u32 = 112;
const PLAIN: i32 = -1;
const PACKED_OR_PLAIN: i32 = -2;

let capacity: u32 = 0;
let usage: u32 = 0;
let setAside: u32 = 0;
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
export function cacheCharge(bytes: u32): void {
  makeRoom(bytes);
  usage += bytes;
  setAside += bytes;
}

function makeRoom(charge: u32): void {
  for (let turns = 2 * count; turns > 0 && count > 0 && usage > capacity - charge; turns--) {
    const candidate = oldest;
    oldest = candidate.newer;
    if (candidate.recentlyUsed || candidate.pins) candidate.recentlyUsed = false;
    else evict(candidate);
  }
}

/** A plain block, for the caller to pin. What a `stream` of 0 or more reads is not kept. */
// @inline
export function fetchBlock(table: i32, entry: IndexEntry, stream: i32): Block {
  const cached = entry.block;
  if (!exists(cached)) {
    return stream < 0 ? readAndKeep(table, entry) : read(table, entry, stream);
  }
  cached.recentlyUsed = true;
  hits++;
  if (!cached.codec) return cached;
  const block = unpack(cached);
  if (stream < 0 && (fetchesSinceLast(entry) <= count >> 6 || usage < capacity >> 2) && fits(block)) {
    evict(cached);
    keep(block, entry);
    block.recentlyUsed = true;
  }
  return block;
}

// @inline
function read(table: i32, entry: IndexEntry, how: i32): Block {
  return changetype<Block>(loadBlock(table, f64(entry.offset), entry.size, how));
}

function readAndKeep(table: i32, entry: IndexEntry): Block {
  const stored = read(table, entry, PACKED_OR_PLAIN);
  const block = stored.codec ? unpack(stored) : stored;
  if (!exists(block)) {
    destroy(stored);
    // The host says what is wrong with it.
    return read(table, entry, PLAIN);
  }
  const kept = stored.size < block.size - (block.size >> 2) ? stored : block;
  const isRepeated = fetchesSinceLast(entry) <= count >> 2;
  if (fits(kept) && (isRepeated || usage <= capacity - (kept.size + OVERHEAD))) keep(kept, entry);
  if (stored !== block && !stored.slot) destroy(stored);
  return block;
}

/** Counts this one. */
// @inline
function fetchesSinceLast(entry: IndexEntry): u32 {
  const since = entry.fetchedAt ? fetches - entry.fetchedAt : u32.MAX_VALUE;
  entry.fetchedAt = ++fetches;
  return since;
}

// @inline
function fits(block: Block): bool {
  return block.size + OVERHEAD <= capacity - setAside;
}

function keep(block: Block, entry: IndexEntry): void {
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
