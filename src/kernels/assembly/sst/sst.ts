// What the kernels know of an SST: always its smallest and largest user keys, and while it is open, its index and
// filter. The two keys follow the struct.
//
// 1. The host creates and frees the struct, and does all file I/O. The kernels ask it to open an SST at first use.
// 2. An open SST owns its index and its filter. Closing it frees those and evicts its blocks, and it can be opened
//    again.
// 3. A cursor pins the SST that it is in, and the host must not close a pinned SST.

import { CHECKED } from '../boundary/checked';
import { openSst } from '../boundary/host';
import { xxph3 } from '../codecs/xxph3';
import { Side, trailerOf } from '../keys/internal-key';
import { compare } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { allocate, destroy, exists, none } from '../memory/heap';
import { Block } from './block';
import { evict } from './block-cache';
import { BlockIndex, indexDestroy, indexOffset } from './block-index';
import { mayMatch } from './bloom';
import { probeLength } from './prefix-rule';

@unmanaged
export class Sst {
  /** Is ORed into each entry's trailer. An ingested SST stores every sequence as 0, and has one global sequence. */
  ingestedTrailer: u64;
  id: i32;
  smallestLength: u32;
  largestLength: u32;
  /** The number of cursors positioned in the SST. */
  pins: u32;
  /** None while the SST is closed. */
  index: BlockIndex;
  filter: Block;
  /** For a partitioned filter, in place of `filter`: an index whose blocks are filters of whole keys. */
  filterPartitions: BlockIndex;
  prefixRule: u32;
  /** The key order of an SST whose smallest and largest keys are unknown, and otherwise 0. */
  unboundedOrder: i32;
  /** The checksum type and the salt are set only if `cachesCompressed` is. */
  checksumType: u32;
  salt: u32;
  cachesCompressed: bool;
  filtersWholeKeys: bool;
  hasTombstones: bool;
  recentlyUsed: bool;

  @inline get smallest(): usize {
    return changetype<usize>(this) + offsetof<Sst>();
  }

  @inline get largest(): usize {
    return this.smallest + this.smallestLength;
  }

  /** Compares the SST's smallest key to `key`, bytewise. */
  @inline compareSmallest(key: usize, keyLength: u32): i32 {
    if (this.unboundedOrder) return -this.unboundedOrder;
    return compare(this.smallest, this.smallestLength, key, keyLength);
  }

  @inline compareLargest(key: usize, keyLength: u32): i32 {
    if (this.unboundedOrder) return this.unboundedOrder;
    return compare(this.largest, this.largestLength, key, keyLength);
  }

  @inline ensureOpen(): void {
    if (CHECKED) assert(isAllocated(this), 'an SST must not be used after it is freed');
    if (!exists(this.index)) openSst(this.id);
    if (CHECKED) assert(exists(this.index), 'the host must give an opened SST its index');
    this.recentlyUsed = true;
  }

  /** Returns false only if the filter rules the key out. `hash` must be the key's XXPH3. */
  @inline mayHoldKey(order: i32, key: usize, keyLength: u32, hash: u64): bool {
    if (exists(this.filterPartitions)) return this.partitionsMayHold(order, key, keyLength, hash);
    if (!this.filtersWholeKeys) return this.mayHoldPrefix(key, keyLength);
    const filter = this.filter;
    return !exists(filter) || mayMatch(filter.data, filter.size, hash, key, keyLength);
  }

  /** A key that equals a separator may be in the partition on either side of it, so both are asked. */
  partitionsMayHold(order: i32, key: usize, keyLength: u32, hash: u64): bool {
    const partitions = this.filterPartitions;
    for (
      let position = partitions.search(order, key, keyLength, Side.Before);
      position < partitions.count;
      position++
    ) {
      const entry = partitions.entry(position);
      if (mayMatch(entry.block.data, entry.block.size, hash, key, keyLength)) return true;
      if (compare(partitions.keys.at + entry.keyOffset, entry.keyLength, key, keyLength) !== 0) return false;
    }
    return true;
  }

  /** Returns false only if the filter rules out every key that starts with `prefix`. */
  mayHoldPrefix(prefix: usize, prefixLength: u32): bool {
    const length = probeLength(this.prefixRule, prefix, prefixLength);
    if (!length || !exists(this.filter)) return true;
    return mayMatch(this.filter.data, this.filter.size, xxph3(prefix, length), prefix, length);
  }
}

/**
 * Returns a closed SST, for the caller to close and free. `bounds` holds its smallest user key and then its largest.
 * `id` names the SST in calls to the host, and must never be reused in this arena.
 */
export function sstCreate(id: i32, bounds: usize, smallestLength: u32, largestLength: u32): Sst {
  const at = allocate(offsetof<Sst>() + smallestLength + largestLength);
  memory.fill(at, 0, offsetof<Sst>());
  const sst = changetype<Sst>(at);
  sst.id = id;
  sst.smallestLength = smallestLength;
  sst.largestLength = largestLength;
  memory.copy(sst.smallest, bounds, smallestLength + largestLength);
  return sst;
}

/** Returns an SST that seems to span every key, for reading a file outside any database. */
export function sstCreateUnbounded(order: i32): Sst {
  const sst = sstCreate(0, 0, 0, 0);
  sst.unboundedOrder = order;
  return sst;
}

/** Marks an SST as open. The SST takes ownership of the index. */
export function sstSetIndex(sst: Sst, index: BlockIndex, hasTombstones: bool, ingestedSequence: f64): void {
  if (CHECKED) assert(!exists(sst.index), 'an SST must be closed before it is opened again');
  sst.ingestedTrailer = trailerOf(ingestedSequence, 0);
  sst.index = index;
  sst.hasTombstones = hasTombstones;
}

/** Lets the kernels verify and decompress an SST's LZ4 and Snappy blocks themselves, and cache them compressed. */
export function sstCacheCompressed(sst: Sst, checksumType: u32, salt: u32): void {
  sst.checksumType = checksumType;
  sst.salt = salt;
  sst.cachesCompressed = true;
}

/** Gives an SST its filter, and ownership of that block. `rule` is the prefix rule that the filter was built with. */
export function sstSetFilter(sst: Sst, filter: Block, wholeKeys: bool, rule: u32): void {
  sst.filter = filter;
  sst.filtersWholeKeys = wholeKeys;
  sst.prefixRule = rule;
}

/** Gives an SST the index of its partitioned filter. The SST owns the index, and the blocks attached to it later. */
export function sstSetFilterPartitions(sst: Sst, partitions: BlockIndex): void {
  sst.filterPartitions = partitions;
}

/** Returns the file offset of the block that would hold a key. The SST must be open. */
export function sstOffsetOf(sst: Sst, order: i32, key: usize, keyLength: u32): f64 {
  if (CHECKED) assert(isAllocated(sst) && exists(sst.index), 'an SST must be open to be searched');
  return indexOffset(sst.index, sst.index.search(order, key, keyLength, Side.Before));
}

/** Returns whether an SST is pinned or was used since the last call, so that the host should leave it open. */
export function sstIsBusy(sst: Sst): bool {
  if (CHECKED) assert(isAllocated(sst), 'an SST must not be used after it is freed');
  const busy = sst.recentlyUsed || sst.pins > 0;
  sst.recentlyUsed = false;
  return busy;
}

/** Frees an SST's index, filter and cached blocks. The SST must not be pinned. */
export function sstClose(sst: Sst): void {
  if (CHECKED) assert(isAllocated(sst), 'an SST must not be used after it is freed');
  if (CHECKED) assert(sst.pins === 0, 'a pinned SST must not be closed');
  const index = sst.index;
  if (exists(index)) {
    for (let position: u32 = 0; position < index.count; position++) {
      if (exists(index.entry(position).block)) evict(index.entry(position).block);
    }
    indexDestroy(index);
  }
  const partitions = sst.filterPartitions;
  if (exists(partitions)) {
    for (let position: u32 = 0; position < partitions.count; position++) destroy(partitions.entry(position).block);
    indexDestroy(partitions);
  }
  destroy(sst.filter);
  sst.filterPartitions = none<BlockIndex>();
  sst.index = none<BlockIndex>();
  sstSetFilter(sst, none<Block>(), false, 0);
}
