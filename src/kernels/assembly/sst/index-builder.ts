// Builds a `BlockIndex` from an SST's index blocks. In the file, an index is a block with an entry for each data block:
//
//   varint shared | varint unshared | varint value length, unless DeltaValues | the separator's unshared bytes
//   varint offset | varint size      or, with DeltaValues and shared > 0, a zigzag varint of the change in size
//   varint length | first key        only with FirstKeys; it is skipped
//
// A partitioned index is several such blocks, which are appended one after another.

import { CHECKED } from '../boundary/checked';
import { TRAILER_SIZE } from '../keys/internal-key';
import { Bytes, readVarint, varint } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { allocate, create, destroy, free, MAX_ALLOCATION } from '../memory/heap';
import { Block } from './block';
import { BlockGroup, BlockHandle, GROUP_BYTES, GROUP_SIZE, HANDLES_BYTES } from './block-group';
import { BlockIndex } from './block-index';
import { BLOCK_TRAILER_SIZE } from './block-trailer';
import { Fences, trim } from './fences';
import { appendSeparator } from './separators';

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

@unmanaged
export class IndexBuilder {
  /** The file offset after the last block that was added. */
  end: u64;
  /** The total length of the keys so far, uncompressed. */
  keyBytes: u64;
  index: BlockIndex;
  /** The whole key of the entry being decoded. */
  key: Bytes;
  lastSeparator: Bytes;
  /** The handles of the group being filled, and whether their sizes alone would lose something. */
  handles: usize;
  needsHandles: bool;

  add(separator: usize, separatorLength: u32, offset: u64, size: u32): void {
    const index = this.index;
    const slot = index.count % GROUP_SIZE;
    if (slot === 0) this.beginGroup(offset);
    const group = index.groupOf(index.count++);
    store<u16>(group.sizes + (slot << 1), u16(size));
    const handle = BlockHandle.at(this.handles, slot);
    handle.offset = offset;
    handle.size = size;
    if (offset !== this.end || size > u16.MAX_VALUE) this.needsHandles = true;
    this.end = offset + size + BLOCK_TRAILER_SIZE;
    appendSeparator(index.separators, this.lastSeparator, separator, separatorLength);
    this.lastSeparator.assign(separator, separatorLength);
    if (slot < GROUP_SIZE - 1) return;
    this.endGroup();
    index.fences.add(separator, separatorLength);
  }

  beginGroup(offset: u64): void {
    const groups = this.index.groups;
    const at = groups.reserve(GROUP_BYTES);
    groups.length += GROUP_BYTES;
    memory.fill(at, 0, GROUP_BYTES);
    const group = changetype<BlockGroup>(at);
    group.offset = offset;
    group.separatorsOffset = this.index.separators.length;
    this.end = offset;
  }

  endGroup(): void {
    if (!this.needsHandles) return;
    const index = this.index;
    const spare = allocate(HANDLES_BYTES);
    index.groupOf(index.count - 1).handles = this.handles;
    index.size += HANDLES_BYTES;
    this.handles = spare;
    this.needsHandles = false;
  }
}

/** Returns a builder of an empty index. The caller must finish it, even after a failure. */
export function indexBuilderCreate(): IndexBuilder {
  const index = create<BlockIndex>();
  index.fences = Fences.create();
  index.groups = Bytes.create();
  index.separators = Bytes.create();
  const builder = create<IndexBuilder>();
  builder.index = index;
  builder.key = Bytes.create();
  builder.lastSeparator = Bytes.create();
  builder.handles = allocate(HANDLES_BYTES);
  return builder;
}

/**
 * Decodes an index block and appends its entries. `layout` is a set of IndexLayout flags. Returns false if the block
 * is malformed. The caller still owns the block.
 */
export function indexBuilderAppend(builder: IndexBuilder, block: Block, layout: u32): bool {
  if (CHECKED) assert(isAllocated(builder), 'an index builder must not be used after it is freed');
  const limit = block.limit;
  const key = builder.key;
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
    builder.keyBytes += key.length;
    if (at > limit || size > MAX_ALLOCATION || builder.keyBytes > MAX_KEY_BYTES) return false;
    // Blocks that overlapped would let a small file stand for any amount of work.
    if (offset < builder.end || offset > MAX_OFFSET) return false;
    builder.add(key.at, key.length - suffix, offset, u32(size));
  }
  return true;
}

/** Frees a builder and returns its index, which the caller destroys or hands to an SST. */
export function indexBuilderFinish(builder: IndexBuilder): BlockIndex {
  if (CHECKED) assert(isAllocated(builder), 'an index builder must not be used after it is freed');
  const index = builder.index;
  builder.endGroup();
  builder.key.destroy();
  builder.lastSeparator.destroy();
  free(builder.handles);
  destroy(builder);
  index.size += index.fences.seal() + trim(index.groups);
  trim(index.separators);
  return index;
}
