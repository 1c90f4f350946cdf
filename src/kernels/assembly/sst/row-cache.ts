// Caches single entries that lookups keep finding in SSTs, so that a hot key costs neither an index search nor a block
// search. A hash table of buckets points into one space, which is filled from the front.
//
//   bucket:  two slots, each a u32 tag from the key's hash and the u32 address of a row
//   row:     the fields of `Row` | key | value | padding to 8 bytes
//
// 1. A row is one SST's newest entry for a key. SSTs never change and their ids are never reused, so no row goes stale.
// 2. A key's first lookup stores only its tag, with the address 0. Its second lookup stores the row.
// 3. When the space is full, all rows are dropped at once.
// 4. Probing costs a cache miss, so while few lookups hit, most of them skip the row cache.
// 5. The space counts towards the block cache's capacity.

import { sharedLength, wildCopy } from '../memory/bytes';
import { allocate, none } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { cacheCapacity, cacheReserve } from './block-cache';

const SHARE_OF_CACHE: u32 = 8;
const MAX_SPACE: u32 = 64 << 20;
const MIN_SPACE: u32 = 2 << 10;
const SPACE_PER_BUCKET: u32 = 512;
const MAX_ROW: u32 = 1 << 10;
const BUCKET_SIZE: u32 = 16;
/** If TRIAL lookups have fewer than FEW_HITS hits, the next PAUSE lookups skip the row cache. */
const TRIAL: i32 = 4096;
const FEW_HITS: u32 = 128;
const PAUSE: i32 = 4 * TRIAL;

@unmanaged
export class Row {
  trailer: u64;
  sst: i32;
  keyLength: u32;
  valueLength: u32;

  @inline get key(): usize {
    return changetype<usize>(this) + offsetof<Row>();
  }

  @inline get value(): usize {
    return this.key + this.keyLength;
  }
}

let buckets: usize = 0;
let bucketCount: u32 = 0;
let space: usize = 0;
let spaceSize: u32 = 0;
let used: u32 = 0;
let charged: u32 = 0;
let rowCount: u32 = 0;
/** Counts the lookups of the current trial. It is negative during a pause. */
let lookups: i32 = 0;
let trialHits: u32 = 0;
/** The slot and the tag for the key that `findRow` last missed. The slot is 0 if the key's bucket is full. */
let missedSlot: usize = 0;
let missedTag: u32 = 0;

// @inline
function mix(sst: i32, hash: u64): u64 {
  return hash + u64(sst) * 0x9e3779b97f4a7c15;
}

// @inline
function bucketOf(mixed: u64): usize {
  return buckets + usize((u64(u32(mixed)) * bucketCount) >> 32) * BUCKET_SIZE;
}

/** Prefetches the bucket that `findRow` will read. */
// @inline
export function expectRow(sst: i32, hash: u64): void {
  if (lookups >= 0) prefetch(bucketOf(mix(sst, hash)));
}

/** Returns the cached row of a key in an SST, or none. `hash` must be the key's XXPH3. */
// @inline
export function findRow(sst: i32, hash: u64, key: usize, keyLength: u32): Row {
  missedSlot = 0;
  if (++lookups === TRIAL) {
    lookups = trialHits < FEW_HITS ? -PAUSE : 0;
    trialHits = 0;
  }
  if (lookups < 0 || (!buckets && !create())) return none<Row>();
  const mixed = mix(sst, hash);
  const bucket = bucketOf(mixed);
  missedTag = u32(mixed >> 32);
  for (let slot = bucket; slot < bucket + BUCKET_SIZE; slot += 8) {
    const row = load<Row>(slot, 4);
    const hasTag = load<u32>(slot) === missedTag;
    if (!changetype<usize>(row)) {
      if (hasTag || !missedSlot || (missedTag & 1 && load<u32>(missedSlot) !== missedTag)) missedSlot = slot;
    } else if (hasTag && row.sst === sst && row.keyLength === keyLength) {
      if (sharedLength(row.key, key, keyLength) !== keyLength) continue;
      trialHits++;
      return row;
    }
  }
  return none<Row>();
}

/** Offers the SST's newest entry for the key that `findRow` has just missed. */
export function offerRow(sst: i32, trailer: u64, key: usize, keyLength: u32, value: usize, valueLength: u32): void {
  if (!missedSlot || u64(keyLength) + valueLength > MAX_ROW) return;
  if (load<u32>(missedSlot) !== missedTag) {
    store<u32>(missedSlot, missedTag);
    return;
  }
  const size = (u32(offsetof<Row>()) + keyLength + valueLength + 7) & ~7;
  if (size > spaceSize - used || rowCount === bucketCount) {
    clear();
    return;
  }
  const row = changetype<Row>(space + used);
  used += size;
  rowCount++;
  row.trailer = trailer;
  row.sst = sst;
  row.keyLength = keyLength;
  row.valueLength = valueLength;
  wildCopy(row.key, key, keyLength);
  wildCopy(row.value, value, valueLength);
  store<Row>(missedSlot, row, 4);
  // Memory that was never written takes no room.
  if (used > charged) cacheReserve(used - charged);
  charged = max(charged, used);
}

function create(): bool {
  spaceSize = min(cacheCapacity() / SHARE_OF_CACHE, MAX_SPACE);
  if (spaceSize < MIN_SPACE) return false;
  bucketCount = spaceSize / SPACE_PER_BUCKET;
  space = allocate(spaceSize);
  buckets = allocate(bucketCount * BUCKET_SIZE);
  cacheReserve(bucketCount * BUCKET_SIZE);
  clear();
  return true;
}

function clear(): void {
  memory.fill(buckets, 0, bucketCount * BUCKET_SIZE);
  used = 0;
  rowCount = 0;
}
