// Cached blocks form a ring, swept like a clock: a block that was used since the hand last came gets another turn.
// There is no hash table, since each table's index points straight at its cached blocks. A pinned block is never
// freed, so the cache can exceed its capacity by the blocks that cursors stand in.

import { destroy, exists, none } from '../heap';
import { Block } from './block';

/** The header, the slack and the heap's own word. */
const OVERHEAD: u32 = 112;

let capacity: u32 = 0;
let usage: u32 = 0;
let count: u32 = 0;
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

export function noteHit(block: Block): void {
  block.recentlyUsed = true;
  hits++;
}

/** A block that is larger than the whole cache stays outside it. */
export function admit(block: Block, slot: usize): void {
  const charge = block.size + OVERHEAD;
  if (charge > capacity) return;
  for (let turns = 2 * count; turns > 0 && usage > capacity - charge; turns--) {
    const candidate = oldest;
    oldest = candidate.newer;
    if (candidate.recentlyUsed || candidate.pins) candidate.recentlyUsed = false;
    else evict(candidate);
  }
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
