// Does the work that building an SST takes for each entry: the data block, the index, the filter's hashes and the
// totals. The host compresses and writes the blocks, and adds the meta blocks and the footer.
//
// 1. Entries must be added in the order of their internal keys.
// 2. When an add reports a full block, the host writes that block and calls `sstBuilderBlockWritten` before the next
//    add.
// 3. A block's index entry is added only with the next block's first key, so that the separator can be short.

import { CHECKED } from '../boundary/checked';
import { registers } from '../boundary/registers';
import { Kind, kindOf, sequenceOf, TRAILER_SIZE, trailerOf } from '../keys/internal-key';
import { Bytes, compare, putVarint } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { allocate, create, destroy } from '../memory/heap';
import { BlockBuilder, blockBuilderCreate, blockBuilderDestroy } from './block-builder';
import { fillFilter, fillLegacyFilter, filterHash, filterSize } from './bloom';
import { hashNewPrefixes } from './prefix-rule';

/**
 * RocksDB's default is 16. Each entry that a seek steps over costs a cache miss, and compression takes back the space
 * of the repeated keys.
 */
const DATA_RESTART_INTERVAL: u32 = 4;
/** The trailer of a shortened separator: the highest sequence, and a kind that every reader knows. */
const SEPARATOR_TRAILER: u64 = (~u64(0) << 8) | u64(Kind.Put);

@unmanaged
export class SstBuilder {
  entries: u64;
  keyBytes: u64;
  valueBytes: u64;
  lowestTrailer: u64;
  highestTrailer: u64;
  firstTrailer: u64;
  lastTrailer: u64;
  data: BlockBuilder;
  index: BlockBuilder;
  firstKey: Bytes;
  /** A 64-bit hash for each distinct key and prefix, from which the filter is built at the end. */
  hashes: Bytes;
  /** The encoded handle of the last written block, until its index entry is added. */
  pendingHandle: Bytes;
  blockSize: u32;
  prefixRule: u32;
  hasFilter: bool;
  hasLegacyFilter: bool;
  isBytewise: bool;

  /** Returns whether the data block is now full. */
  @inline add(key: usize, keyLength: u32, trailer: u64, value: usize, valueLength: u32): bool {
    if (CHECKED) assert(this.mayAdd(key, keyLength, trailer), 'an SST must get its entries in order');
    const data = this.data;
    const shared = data.sharedWithLast(key, keyLength);
    const isFirst = this.entries++ === 0;
    if (isFirst) this.begin(key, keyLength, trailer);
    if (this.pendingHandle.length) this.indexLastBlock(key, keyLength, shared);
    if (this.hasFilter && (isFirst || shared !== keyLength || shared !== data.lastKey.length)) {
      this.hashes.push<u64>(filterHash(key, keyLength, this.hasLegacyFilter));
      if (this.prefixRule) hashNewPrefixes(this.prefixRule, key, keyLength, shared, this.hashes, this.hasLegacyFilter);
    }
    data.add(key, keyLength, shared, trailer, TRAILER_SIZE, value, valueLength);
    this.lastTrailer = trailer;
    this.lowestTrailer = min(this.lowestTrailer, trailer);
    this.highestTrailer = max(this.highestTrailer, trailer);
    this.keyBytes += keyLength + TRAILER_SIZE;
    this.valueBytes += valueLength;
    return data.bytes.length >= this.blockSize;
  }

  /** Returns whether an entry sorts after the last one that was added. */
  mayAdd(key: usize, keyLength: u32, trailer: u64): bool {
    if (this.entries === 0) return true;
    const last = this.data.lastKey;
    const comparison = compare(key, keyLength, last.at, last.length);
    return comparison === 0 ? trailer < this.lastTrailer : comparison > 0 === this.isBytewise;
  }

  begin(key: usize, keyLength: u32, trailer: u64): void {
    this.firstKey.assign(key, keyLength);
    this.firstTrailer = trailer;
    this.lowestTrailer = trailer;
  }

  /**
   * Adds the index entry of the last written block. The separator is the next key, cut after its first differing byte,
   * if that is shorter than both keys: it then lies strictly between them. Otherwise it is the block's last key.
   */
  indexLastBlock(next: usize, nextLength: u32, shared: u32): void {
    const last = this.data.lastKey;
    const handle = this.pendingHandle;
    const shorten = this.isBytewise && shared + 1 < min(nextLength, last.length);
    const key = shorten ? next : last.at;
    const length = shorten ? shared + 1 : last.length;
    const trailer = shorten ? SEPARATOR_TRAILER : this.lastTrailer;
    this.index.add(key, length, 0, trailer, TRAILER_SIZE, handle.at, handle.length);
    handle.length = 0;
  }
}

/**
 * Returns a builder, for the caller to destroy. `isLegacy` selects the legacy Bloom filter, and `storesWholeKeys`
 * turns prefix compression off.
 */
export function sstBuilderCreate(
  order: i32,
  blockSize: u32,
  hasFilter: bool,
  isLegacy: bool,
  prefixRule: u32,
  storesWholeKeys: bool,
): SstBuilder {
  const builder = create<SstBuilder>();
  builder.data = blockBuilderCreate(storesWholeKeys ? 1 : DATA_RESTART_INTERVAL);
  builder.index = blockBuilderCreate(1);
  builder.firstKey = Bytes.create();
  builder.hashes = Bytes.create();
  builder.pendingHandle = Bytes.create();
  builder.blockSize = blockSize;
  builder.prefixRule = prefixRule;
  builder.hasFilter = hasFilter;
  builder.hasLegacyFilter = isLegacy;
  builder.isBytewise = order > 0;
  return builder;
}

export function sstBuilderDestroy(builder: SstBuilder): void {
  if (CHECKED) assert(isAllocated(builder), 'an SST builder must not be used after it is freed');
  blockBuilderDestroy(builder.data);
  blockBuilderDestroy(builder.index);
  builder.firstKey.destroy();
  builder.hashes.destroy();
  builder.pendingHandle.destroy();
  destroy(builder);
}

/** Adds an entry, which must sort after the one before. Returns whether the data block is now full. */
export function sstBuilderAdd(
  builder: SstBuilder,
  sequence: f64,
  kind: u32,
  key: usize,
  keyLength: u32,
  value: usize,
  valueLength: u32,
): bool {
  if (CHECKED) assert(isAllocated(builder), 'an SST builder must not be used after it is freed');
  return builder.add(key, keyLength, trailerOf(sequence, kind), value, valueLength);
}

/** Compares the last user key that was added to `key`, bytewise. */
export function sstBuilderCompareLast(builder: SstBuilder, key: usize, keyLength: u32): i32 {
  const last = builder.data.lastKey;
  return compare(last.at, last.length, key, keyLength);
}

/** Returns the data block's builder, for `blockBuilderFinish`, or 0 if the block is empty. */
export function sstBuilderDataBlock(builder: SstBuilder): usize {
  return builder.data.bytes.length ? changetype<usize>(builder.data) : 0;
}

/** Records where the host wrote the data block that it has just finished. */
export function sstBuilderBlockWritten(builder: SstBuilder, offset: f64, size: u32): void {
  if (CHECKED)
    assert(
      !builder.data.bytes.length && !builder.pendingHandle.length,
      'a block must be finished, and written only once',
    );
  const handle = builder.pendingHandle;
  handle.length = u32(putVarint(putVarint(handle.at, u64(offset)), size) - handle.at);
}

/** Returns the index block's builder, for `blockBuilderFinish`. Call it after the last data block is written. */
export function sstBuilderIndexBlock(builder: SstBuilder): BlockBuilder {
  if (CHECKED) assert(!builder.data.bytes.length, 'the last data block must be written before the index');
  if (builder.pendingHandle.length) builder.indexLastBlock(0, 0, 0);
  return builder.index;
}

/**
 * Builds the filter, points the registers `value` and `valueLength` at it, and returns the number of hashes in it.
 * The caller frees the filter.
 */
export function sstBuilderFilter(builder: SstBuilder, bitsPerKey: f64, probes: u32): u32 {
  const count = builder.hashes.length >> 3;
  const size = filterSize(count, bitsPerKey, builder.hasLegacyFilter);
  const filter = allocate(size);
  if (builder.hasLegacyFilter) fillLegacyFilter(filter, size, probes, builder.hashes.at, count);
  else fillFilter(filter, size, probes, builder.hashes.at, count);
  registers.value = filter;
  registers.valueLength = size;
  return count;
}

/** Sets the registers `key`, `keyLength`, `sequence` and `kind` to those of the first or the last entry. */
export function sstBuilderBound(builder: SstBuilder, last: bool): void {
  const key = last ? builder.data.lastKey : builder.firstKey;
  const trailer = last ? builder.lastTrailer : builder.firstTrailer;
  registers.key = key.at;
  registers.keyLength = key.length;
  registers.sequence = sequenceOf(trailer);
  registers.kind = kindOf(trailer);
}

export function sstBuilderEntries(builder: SstBuilder): f64 {
  return f64(builder.entries);
}

/** Returns the total size of the internal keys so far. */
export function sstBuilderKeyBytes(builder: SstBuilder): f64 {
  return f64(builder.keyBytes);
}

export function sstBuilderValueBytes(builder: SstBuilder): f64 {
  return f64(builder.valueBytes);
}

/** Returns the lowest or the highest sequence so far. */
export function sstBuilderSequence(builder: SstBuilder, highest: bool): f64 {
  return sequenceOf(highest ? builder.highestTrailer : builder.lowestTrailer);
}
