// An SST's index, decoded once into flat arrays. In the file, an index is a block with an entry for each data block:
//
//   varint shared | varint unshared | varint value length, unless DeltaValues | the separator's unshared bytes
//   varint offset | varint size      or, with DeltaValues and shared > 0, a zigzag varint of the change in size
//   varint length | first key        only with FirstKeys; it is skipped
//
// For searching, every GROUP_SIZE entries form a group with heads, as `heads.ts` describes. A group's fences are its
// own last key and that of the group before. The groups' last keys form a smaller index, and so on up.
//
// 1. Entries are in file order, and their blocks do not overlap.
// 2. Cached blocks point back at their entries, so the arrays must not move once `indexSeal` has been called.

import { CHECKED } from '../boundary/checked';
import { countBelow, countUpTo, headOf, skipBetween } from '../keys/heads';
import { Side, TRAILER_SIZE } from '../keys/internal-key';
import { Bytes, compare, readVarint, varint } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { create, destroy, exists, MAX_ALLOCATION } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { Block } from './block';
import { BLOCK_TRAILER_SIZE } from './block-trailer';

/** Flags for how an SST's index blocks are encoded, which the host takes from the SST's properties. */
export const enum IndexLayout {
  /** Separators are user keys, without a trailer. */
  UserKeys = 1,
  /** Block handles are encoded against the one before. */
  DeltaValues = 2,
  /** Each handle is followed by its block's first key. */
  FirstKeys = 4,
}

const MAX_KEY_BYTES: u64 = 1 << 29;
const MAX_OFFSET: u64 = 1 << 53;
const GROUP_SIZE: u32 = 16;

@unmanaged
export class IndexEntry {
  /** Where in `keys` the separator is: a user key at or after this block's last, and not after the next one's first. */
  keyOffset: u32;
  keyLength: u32;
  /** The block, if it is cached or is a filter partition. */
  block: Block;
  /** The size of the block in the file, without its trailer. */
  size: u32;
  offset: u64;
  /** The cache's count of fetches when the block was last read or decompressed, or 0. */
  fetchedAt: u32;
  /** How many times in a row the block was decompressed soon after the time before. */
  quickUses: u16;
  /** Whether `block` is cached compressed. It is kept here so that the answer need not wait for the block's memory. */
  isCompressed: bool;
  padding: u8;

  /** The file offset after the block's trailer. */
  @inline get end(): u64 {
    return this.offset + this.size + BLOCK_TRAILER_SIZE;
  }

  @inline get next(): IndexEntry {
    return changetype<IndexEntry>(changetype<usize>(this) + offsetof<IndexEntry>());
  }

  @inline get blockSlot(): usize {
    return changetype<usize>(this) + offsetof<IndexEntry>('block');
  }
}

@unmanaged
export class BlockIndex {
  count: u32;
  entries: Bytes;
  keys: Bytes;
  /**
   * The index of the complete groups. In its entries, `size` is the group's skip, and `offset` is the `keyOffset` of
   * the group's middle key, for prefetching.
   */
  groups: BlockIndex;
  /** The head of each entry of a complete group, always for the order 1. */
  heads: Bytes;
  /** The whole key of the entry being decoded. */
  current: Bytes;

  @inline entry(position: u32): IndexEntry {
    if (CHECKED) assert(position < this.count, 'an entry must lie within its index');
    return changetype<IndexEntry>(this.entries.at + position * offsetof<IndexEntry>());
  }

  /** Returns the position of the first block that may hold a key past the bound, or `count`. */
  search(order: i32, key: usize, keyLength: u32, side: Side): u32 {
    const keys = this.keys.at;
    const position = exists(this.groups) ? this.groups.search(order, key, keyLength, side) : 0;
    const first = position * GROUP_SIZE;
    let low = first;
    let high = this.count;
    if (high - first >= GROUP_SIZE) {
      const group = this.groups.entry(position);
      const head = headOf(1, key, keyLength, group.size);
      prefetch(keys + usize(group.offset));
      prefetch(changetype<usize>(this.entry(first + (GROUP_SIZE >> 1))));
      const below = countBelow(this.heads.at + (first << 3), GROUP_SIZE, head);
      low += order > 0 ? below : GROUP_SIZE - countUpTo;
      high = first + (order > 0 ? countUpTo : GROUP_SIZE - below);
    }
    while (low < high) {
      const middle = (low + high) >> 1;
      const entry = this.entry(middle);
      const comparison = compare(keys + entry.keyOffset, entry.keyLength, key, keyLength);
      if (order * comparison < side) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The file offset after the last block. */
  end(): u64 {
    return this.count === 0 ? 0 : this.entry(this.count - 1).end;
  }

  add(key: usize, keyLength: u32, offset: u64, size: u32): void {
    const entry = changetype<IndexEntry>(this.entries.reserve(offsetof<IndexEntry>()));
    entry.keyOffset = this.keys.length;
    entry.keyLength = keyLength;
    entry.offset = offset;
    entry.size = size;
    entry.fetchedAt = 0;
    entry.quickUses = 0;
    store<usize>(entry.blockSlot, 0);
    this.keys.append(key, keyLength);
    this.entries.length += offsetof<IndexEntry>();
    if (++this.count % GROUP_SIZE === 0) this.addGroup(key, keyLength);
  }

  addGroup(fence: usize, fenceLength: u32): void {
    const first = this.count - GROUP_SIZE;
    const keys = this.keys.at;
    let skip: u32 = 0;
    if (first)
      skip = skipBetween(keys + this.entry(first - 1).keyOffset, this.entry(first - 1).keyLength, fence, fenceLength);
    else this.groups = indexCreate();
    this.groups.add(fence, fenceLength, this.entry(first + (GROUP_SIZE >> 1)).keyOffset, skip);
    for (let position = first; position < this.count; position++) {
      const entry = this.entry(position);
      this.heads.push<i64>(headOf(1, keys + entry.keyOffset, entry.keyLength, skip));
    }
  }
}

/** Returns an empty index. The caller destroys it, or hands it to an SST. */
export function indexCreate(): BlockIndex {
  const index = create<BlockIndex>();
  index.entries = Bytes.create();
  index.keys = Bytes.create();
  index.heads = Bytes.create();
  index.current = Bytes.create();
  return index;
}

/** Frees an index, but not the blocks that its entries point at. */
export function indexDestroy(index: BlockIndex): void {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  index.entries.destroy();
  index.keys.destroy();
  if (exists(index.groups)) indexDestroy(index.groups);
  index.heads.destroy();
  index.current.destroy();
  destroy(index);
}

/**
 * Decodes an index block and appends its entries. `layout` is a set of IndexLayout flags. Returns false if the block
 * is malformed. The caller still owns the block.
 */
export function indexAppend(index: BlockIndex, block: Block, layout: u32): bool {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  const limit = block.limit;
  const key = index.current;
  const suffix: u32 = layout & IndexLayout.UserKeys ? 0 : TRAILER_SIZE;
  let offset: u64 = 0;
  let size: u64 = 0;
  key.length = 0;
  for (let at = block.data; at < limit; ) {
    at = readVarint(at, limit);
    const shared = varint;
    at = readVarint(at, limit);
    const unshared = varint;
    if (!(layout & IndexLayout.DeltaValues)) at = readVarint(at, limit);
    if (at > limit || shared > key.length || unshared > limit - at || shared + unshared < suffix) return false;
    key.length = u32(shared);
    key.append(at, u32(unshared));

    at = readVarint(at + usize(unshared), limit);
    if (layout & IndexLayout.DeltaValues && shared) {
      offset += size + BLOCK_TRAILER_SIZE;
      size += (varint >> 1) ^ (0 - (varint & 1));
    } else {
      offset = varint;
      at = readVarint(at, limit);
      size = varint;
    }
    if (layout & IndexLayout.FirstKeys) {
      at = readVarint(at, limit);
      if (at > limit || varint > limit - at) return false;
      at += usize(varint);
    }
    // Shared prefixes let a small block stand for any amount of keys, so their total is bounded too.
    if (at > limit || size > MAX_ALLOCATION || u64(index.keys.length) + key.length > MAX_KEY_BYTES) return false;
    // Blocks that overlapped would let a small file stand for any amount of work.
    if (offset < index.end() || offset > MAX_OFFSET) return false;
    index.add(key.at, key.length - suffix, offset, u32(size));
  }
  return true;
}

/** Gives back spare room once the index is complete, and returns the bytes that the index takes. */
export function indexSeal(index: BlockIndex): u32 {
  index.current.clear();
  return (
    trim(index.entries) + trim(index.keys) + trim(index.heads) + (exists(index.groups) ? indexSeal(index.groups) : 0)
  );
}

function trim(bytes: Bytes): u32 {
  bytes.resize(bytes.length);
  return bytes.length;
}

export function indexCount(index: BlockIndex): u32 {
  return index.count;
}

/** Returns a block's file offset. The position after the last block gives the offset where that block ends. */
export function indexOffset(index: BlockIndex, position: u32): f64 {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  return f64(position < index.count ? index.entry(position).offset : index.end());
}

/** Returns the size of a block in the file, without its trailer. */
export function indexBlockSize(index: BlockIndex, position: u32): u32 {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  return index.entry(position).size;
}

/** Attaches a filter partition to its entry. The block stays outside the cache, and `sstClose` frees it. */
export function indexSetBlock(index: BlockIndex, position: u32, block: Block): void {
  if (CHECKED) assert(isAllocated(index), 'an index must not be used after it is freed');
  index.entry(position).block = block;
}
