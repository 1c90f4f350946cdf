// The work that building a table does for each entry: the data block, the index, the filter's hashes and the totals.
// The host takes each block as it fills.

import { registers } from '../boundary/registers';
import { Kind, kindOf, sequenceOf, TRAILER_SIZE, trailerOf } from '../keys/internal-key';
import { Bytes, compare, putVarint } from '../memory/bytes';
import { allocate, create, destroy } from '../memory/heap';
import { BlockBuilder, blockBuilderCreate, blockBuilderDestroy } from './block-builder';
import { fillFilter, fillLegacyFilter, filterHash, filterSize } from './bloom';
import { hashNewPrefixes } from './prefix-rule';

/** RocksDB's is 16. Each entry that a seek steps over costs a cache miss, and compression takes back the repeated keys. */
const DATA_RESTART_INTERVAL: u32 = 4;
/** For a separator that is not a key of the table: the highest sequence, and a kind that every reader knows. */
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
  hashes: Bytes;
  /** The handle of a written block, waiting for the next key so that its separator can be short. */
  pendingHandle: Bytes;
  blockSize: u32;
  prefixRule: u32;
  hasFilter: bool;
  hasLegacyFilter: bool;
  isBytewise: bool;

  /** Returns whether the block is now full. */
  @inline add(key: usize, keyLength: u32, trailer: u64, value: usize, valueLength: u32): bool {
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

  begin(key: usize, keyLength: u32, trailer: u64): void {
    this.firstKey.assign(key, keyLength);
    this.firstTrailer = trailer;
    this.lowestTrailer = trailer;
  }

  /** The next key, cut just after its first differing byte, lies strictly between the two if it is shorter than both. */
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
  blockBuilderDestroy(builder.data);
  blockBuilderDestroy(builder.index);
  builder.firstKey.destroy();
  builder.hashes.destroy();
  builder.pendingHandle.destroy();
  destroy(builder);
}

export function sstBuilderAdd(
  builder: SstBuilder,
  sequence: f64,
  kind: u32,
  key: usize,
  keyLength: u32,
  value: usize,
  valueLength: u32,
): bool {
  return builder.add(key, keyLength, trailerOf(sequence, kind), value, valueLength);
}

/** How the last key that was added compares to this one, by bytes. */
export function sstBuilderCompareLast(builder: SstBuilder, key: usize, keyLength: u32): i32 {
  const last = builder.data.lastKey;
  return compare(last.at, last.length, key, keyLength);
}

/** The builder of the data block, or 0 if that is empty. */
export function sstBuilderDataBlock(builder: SstBuilder): usize {
  return builder.data.bytes.length ? changetype<usize>(builder.data) : 0;
}

export function sstBuilderBlockWritten(builder: SstBuilder, offset: f64, size: u32): void {
  const handle = builder.pendingHandle;
  handle.length = u32(putVarint(putVarint(handle.at, u64(offset)), size) - handle.at);
}

/** Call after the last data block is written. */
export function sstBuilderIndexBlock(builder: SstBuilder): BlockBuilder {
  if (builder.pendingHandle.length) builder.indexLastBlock(0, 0, 0);
  return builder.index;
}

/** Leaves a new filter, for the caller to free, in the registers' value. Returns the number of hashes in it. */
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

/** Leaves the first or the last key in the registers. */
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

export function sstBuilderKeyBytes(builder: SstBuilder): f64 {
  return f64(builder.keyBytes);
}

export function sstBuilderValueBytes(builder: SstBuilder): f64 {
  return f64(builder.valueBytes);
}

export function sstBuilderSequence(builder: SstBuilder, highest: bool): f64 {
  return sequenceOf(highest ? builder.highestTrailer : builder.lowestTrailer);
}
