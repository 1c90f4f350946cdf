// What the kernels know of a table: always its bounds, and its index and filter while it is open.

import { openSst } from '../boundary/host';
import { xxph3 } from '../codecs/xxph3';
import { Side, trailerOf } from '../keys/internal-key';
import { compare } from '../memory/bytes';
import { allocate, destroy, exists, none } from '../memory/heap';
import { Block } from './block';
import { evict } from './block-cache';
import { BlockIndex, indexDestroy, indexOffset } from './block-index';
import { mayMatch } from './bloom';
import { probeLength } from './prefix-rule';

/** Followed by its smallest and its largest user key. */
@unmanaged
export class Sst {
  /** What to add to the trailer of each entry. An ingested table stores every sequence as 0. */
  ingestedTrailer: u64;
  id: i32;
  smallestLength: u32;
  largestLength: u32;
  /** Cursors that stand in it. The host does not close a pinned table. */
  pins: u32;
  index: BlockIndex;
  filter: Block;
  /** In place of `filter`: an index whose blocks are filters of whole keys. */
  filterPartitions: BlockIndex;
  prefixRule: u32;
  /** For a table with no known bounds, its key order, and else 0. */
  unboundedOrder: i32;
  /** These two are set if it `cachesCompressed`. */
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

  @inline compareSmallest(key: usize, keyLength: u32): i32 {
    if (this.unboundedOrder) return -this.unboundedOrder;
    return compare(this.smallest, this.smallestLength, key, keyLength);
  }

  @inline compareLargest(key: usize, keyLength: u32): i32 {
    if (this.unboundedOrder) return this.unboundedOrder;
    return compare(this.largest, this.largestLength, key, keyLength);
  }

  @inline ensureOpen(): void {
    if (!exists(this.index)) openSst(this.id);
    this.recentlyUsed = true;
  }

  @inline mayHoldKey(order: i32, key: usize, keyLength: u32, hash: u64): bool {
    if (exists(this.filterPartitions)) return this.partitionsMayHold(order, key, keyLength, hash);
    if (!this.filtersWholeKeys) return this.mayHoldPrefix(key, keyLength);
    const filter = this.filter;
    return !exists(filter) || mayMatch(filter.data, filter.size, hash, key, keyLength);
  }

  /** A key that equals a separator may lie on either side of it. */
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

  mayHoldPrefix(prefix: usize, prefixLength: u32): bool {
    const length = probeLength(this.prefixRule, prefix, prefixLength);
    if (!length || !exists(this.filter)) return true;
    return mayMatch(this.filter.data, this.filter.size, xxph3(prefix, length), prefix, length);
  }
}

/** `bounds` holds the two keys, one after the other. */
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

/** One that seems to reach over every key, for a walk through a table outside any database. */
export function sstCreateUnbounded(order: i32): Sst {
  const sst = sstCreate(0, 0, 0, 0);
  sst.unboundedOrder = order;
  return sst;
}

/** The table takes over the index. */
export function sstSetIndex(sst: Sst, index: BlockIndex, hasTombstones: bool, ingestedSequence: f64): void {
  sst.ingestedTrailer = trailerOf(ingestedSequence, 0);
  sst.index = index;
  sst.hasTombstones = hasTombstones;
}

/** Lets the kernels check and unpack its LZ4 and Snappy blocks themselves. */
export function sstCacheCompressed(sst: Sst, checksumType: u32, salt: u32): void {
  sst.checksumType = checksumType;
  sst.salt = salt;
  sst.cachesCompressed = true;
}

/** The table takes over the filter. */
export function sstSetFilter(sst: Sst, filter: Block, wholeKeys: bool, rule: u32): void {
  sst.filter = filter;
  sst.filtersWholeKeys = wholeKeys;
  sst.prefixRule = rule;
}

/** The table takes over the index, and the blocks that it is given later. */
export function sstSetFilterPartitions(sst: Sst, partitions: BlockIndex): void {
  sst.filterPartitions = partitions;
}

/** Where in the file the block that would hold a key begins. The table must be open. */
export function sstOffsetOf(sst: Sst, order: i32, key: usize, keyLength: u32): f64 {
  return indexOffset(sst.index, sst.index.search(order, key, keyLength, Side.Before));
}

/** Whether the table should stay open for another turn of the table cache's clock. */
export function sstIsBusy(sst: Sst): bool {
  const busy = sst.recentlyUsed || sst.pins > 0;
  sst.recentlyUsed = false;
  return busy;
}

/** Frees the index, the filter and the cached blocks. The table must not be pinned. */
export function sstClose(sst: Sst): void {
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
