// What the kernels know of an SST: always its smallest and largest user keys, and while it is loaded, its index and
// perhaps its filter. The two keys follow the struct.
//
// 1. The host creates and frees the struct, and does all file I/O. The kernels ask it to load an SST at first use.
// 2. A loaded SST owns its index and its filter. Unloading frees those and evicts its blocks, and it can be loaded
//    again.
// 3. A cursor pins the SST that it is in, and the host must not unload a pinned SST.
// 4. The filter and the index's separators only save reads. The host may drop them from any SST whenever it is called,
//    and says after how many uses without them it wants to be asked to load them.

import { CHECKED } from '../boundary/checked';
import { loadFilter, loadSeparators, loadSst } from '../boundary/host';
import { xxph3 } from '../codecs/xxph3';
import { Side, trailerOf } from '../keys/internal-key';
import { Bytes, compare } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { allocate, destroy, exists, none } from '../memory/heap';
import { Block } from './block';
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
  /** None unless the SST is loaded. */
  index: BlockIndex;
  filter: Block;
  /** For a partitioned filter, in place of `filter`: an index whose blocks are filters of whole keys. */
  filterPartitions: BlockIndex;
  /** The address of each partition's `Block`. */
  partitionBlocks: Bytes;
  prefixRule: u32;
  /** How often the index was searched and the filter wanted, since the host last took these counts. */
  searches: u32;
  filterQueries: u32;
  /** The host is asked to load the separators or the filter at this many more uses, or never if this is 0. */
  searchesUntilLoad: u32;
  queriesUntilLoad: u32;
  /** The key order of an SST whose smallest and largest keys are unknown, and otherwise 0. */
  unboundedOrder: i32;
  /** The checksum type and the salt are set only if `cachesCompressed` is. */
  checksumType: u32;
  salt: u32;
  cachesCompressed: bool;
  filtersWholeKeys: bool;
  hasTombstones: bool;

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

  @inline ensureLoaded(): void {
    if (CHECKED) assert(isAllocated(this), 'an SST must not be used after it is freed');
    if (!exists(this.index)) loadSst(this.id);
    if (CHECKED) assert(exists(this.index), 'the host must give a loaded SST its index');
  }

  /** Does what `BlockIndex.search` does, and counts the search. */
  @inline searchIndex(order: i32, key: usize, keyLength: u32, side: Side): u32 {
    this.searches++;
    // The count stays at 1 until the host has succeeded, so a load that throws is tried again.
    if (this.searchesUntilLoad === 1) loadSeparators(this.id);
    else if (this.searchesUntilLoad) this.searchesUntilLoad--;
    return this.index.search(order, key, keyLength, side);
  }

  @inline wantFilter(): void {
    this.filterQueries++;
    if (this.queriesUntilLoad === 1) loadFilter(this.id);
    else if (this.queriesUntilLoad) this.queriesUntilLoad--;
  }

  /** Returns false only if the filter rules the key out. `hash` must be the key's XXPH3. */
  @inline mayHoldKey(order: i32, key: usize, keyLength: u32, hash: u64): bool {
    if (!this.filtersWholeKeys) return this.mayHoldPrefix(key, keyLength);
    this.wantFilter();
    if (exists(this.filterPartitions)) return this.partitionsMayHold(order, key, keyLength, hash);
    const filter = this.filter;
    return !exists(filter) || mayMatch(filter.data, filter.size, hash, key, keyLength);
  }

  /** A key that equals a separator may be in the partition on either side of it, so both are asked. */
  partitionsMayHold(order: i32, key: usize, keyLength: u32, hash: u64): bool {
    const partitions = this.filterPartitions;
    const last = partitions.search(order, key, keyLength, Side.After);
    if (last === partitions.count) return true;
    for (let position = partitions.search(order, key, keyLength, Side.Before); position <= last; position++) {
      const filter = load<Block>(this.partitionBlocks.at + position * sizeof<usize>());
      if (mayMatch(filter.data, filter.size, hash, key, keyLength)) return true;
    }
    return false;
  }

  /** Returns false only if the filter rules out every key that starts with `prefix`. */
  mayHoldPrefix(prefix: usize, prefixLength: u32): bool {
    const length = probeLength(this.prefixRule, prefix, prefixLength);
    if (!length) return true;
    this.wantFilter();
    return !exists(this.filter) || mayMatch(this.filter.data, this.filter.size, xxph3(prefix, length), prefix, length);
  }
}

/**
 * Returns an SST that is not loaded, for the caller to unload and free. `bounds` holds its smallest user key and then
 * its largest. `id` names the SST in calls to the host, and must never be reused in this arena.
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

/** Marks an SST as loaded. The SST takes ownership of the index. */
export function sstSetIndex(sst: Sst, index: BlockIndex, hasTombstones: bool, ingestedSequence: f64): void {
  if (CHECKED) assert(!exists(sst.index), 'an SST must be unloaded before it is loaded again');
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

/** Says what an SST's filter holds, whether or not it is loaded. `rule` is the prefix rule that it was built with. */
export function sstDescribeFilter(sst: Sst, wholeKeys: bool, rule: u32): void {
  sst.filtersWholeKeys = wholeKeys;
  sst.prefixRule = rule;
}

/** Gives an SST its filter, and ownership of that block. */
export function sstSetFilter(sst: Sst, filter: Block): void {
  if (CHECKED) assert(!exists(sst.filter), 'an SST must have only one filter');
  sst.filter = filter;
}

/**
 * Gives an SST the index of its partitioned filter, which it then owns. The caller must add every partition, or else
 * drop the filter.
 */
export function sstSetFilterPartitions(sst: Sst, partitions: BlockIndex): void {
  sst.partitionBlocks = Bytes.create();
  sst.filterPartitions = partitions;
}

/** Gives an SST the next partition of its filter, and ownership of that block. */
export function sstAddFilterPartition(sst: Sst, partition: Block): void {
  sst.partitionBlocks.push<Block>(partition);
}

export function sstDropFilter(sst: Sst): void {
  destroy(sst.filter);
  sst.filter = none<Block>();
  if (!exists(sst.filterPartitions)) return;
  const blocks = sst.partitionBlocks;
  for (let at: u32 = 0; at < blocks.length; at += sizeof<usize>()) destroy(load<Block>(blocks.at + at));
  blocks.destroy();
  indexDestroy(sst.filterPartitions);
  sst.filterPartitions = none<BlockIndex>();
}

/** Has the kernels call `loadSeparators` at the SST's `searches`th search from now, or never if that is 0. */
export function sstLoadSeparatorsAfter(sst: Sst, searches: u32): void {
  sst.searchesUntilLoad = searches;
}

/** Has the kernels call `loadFilter` at the `queries`th query of the SST's filter from now, or never if that is 0. */
export function sstLoadFilterAfter(sst: Sst, queries: u32): void {
  sst.queriesUntilLoad = queries;
}

/** Returns how often an SST's index has been searched since the last call. */
export function sstTakeSearches(sst: Sst): f64 {
  const searches = sst.searches;
  sst.searches = 0;
  return f64(searches);
}

/** Returns how often an SST's filter has been wanted since the last call. */
export function sstTakeFilterQueries(sst: Sst): f64 {
  const queries = sst.filterQueries;
  sst.filterQueries = 0;
  return f64(queries);
}

/**
 * Returns the file offset of the block that would hold a key, or of that block's group if the index has no separators.
 * The SST must be loaded.
 */
export function sstOffsetOf(sst: Sst, order: i32, key: usize, keyLength: u32): f64 {
  if (CHECKED) assert(isAllocated(sst) && exists(sst.index), 'an SST must be loaded to be searched');
  return indexOffset(sst.index, sst.index.search(order, key, keyLength, Side.Before));
}

export function sstIsPinned(sst: Sst): bool {
  if (CHECKED) assert(isAllocated(sst), 'an SST must not be used after it is freed');
  return sst.pins > 0;
}

/** Frees an SST's index, filter and cached blocks. The SST must not be pinned. */
export function sstUnload(sst: Sst): void {
  if (CHECKED) assert(isAllocated(sst), 'an SST must not be used after it is freed');
  if (CHECKED) assert(sst.pins === 0, 'a pinned SST must not be unloaded');
  if (exists(sst.index)) indexDestroy(sst.index);
  sst.index = none<BlockIndex>();
  sstDropFilter(sst);
  sst.searchesUntilLoad = 0;
  sst.queriesUntilLoad = 0;
}
