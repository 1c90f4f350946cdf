// Gets a data block from the cache or its file. LZ4 and Snappy blocks are cached compressed, since the cache then holds
// about twice as many, and decompressing one costs a fraction of reading it again. A hot block is promoted to
// uncompressed.
//
// 1. No block is cached or returned before its checksum has been verified.
// 2. Errors are the host's to report. A block that the kernels cannot verify or decompress goes to `decodeBlock`.
// 3. A damaged block that was only read ahead is left out of the cache, so it fails only the read that needs it.

import { countMiss, loadBlock } from '../boundary/host';
import { exists, none } from '../memory/heap';
import { prefetchRange } from '../memory/prefetch';
import { Block } from './block';
import {
  admits,
  cachedBlock,
  cacheInsert,
  evict,
  fits,
  isCachedCompressed,
  isFilling,
  isHot,
  noteHit,
} from './block-cache';
import { BlockGroup, GROUP_SIZE } from './block-group';
import { BLOCK_TRAILER_SIZE, blockChecksum } from './block-trailer';
import { copyCompressed, decompress, hasKernelDecoder, isWellCompressed } from './compressed-block';
import { decodeInWindow, findInWindow, readIntoWindow, WINDOW_SIZE } from './read-window';
import { Sst } from './sst';

/** A larger block would take too long to decompress at each use. */
const MAX_COMPRESSED_SIZE: u32 = 64 << 10;
/** While the cache fills, a read brings this much more with it, and all of it is cached. */
const FILLING_READ_AHEAD: u32 = 32 << 10;
/** A forward scan reads this much more, for the blocks that it is likely to need next. */
const SCANNING_READ_AHEAD: u32 = 8 << 10;
const MAX_PREFETCHED: u32 = 4 << 10;

/** Why a cursor wants a block, which tells what else to read with it. */
export const enum Access {
  /** The cursor is not expected to go on to the next block. */
  Single = 0,
  /** The cursor is scanning forward. */
  Scan = 1,
  /** The cursor is searching the block's group, because the index has no separators. */
  Probe = 2,
}

/**
 * Returns an uncompressed block, which the caller must pin at once. A read with a `readahead` uses blocks that are
 * already cached, but adds none. A scan reads no block after the position `scanEnd` with this one.
 */
// @inline
export function fetchBlock(sst: Sst, position: u32, access: Access, scanEnd: u32, readahead: i32): Block {
  const group = sst.index.groupOf(position);
  const slot = position % GROUP_SIZE;
  const size = group.sizeOf(slot);
  if (group.isCached(slot)) {
    let cached = cachedBlock(group, slot);
    if (isCachedCompressed(group, slot)) cached = fromCompressed(cached, size, readahead < 0);
    else noteHit(cached);
    if (exists(cached)) return cached;
  }
  if (readahead < 0 && sst.cachesCompressed && size <= MAX_COMPRESSED_SIZE)
    return readCompressed(sst, position, access, scanEnd);
  const block = changetype<Block>(loadBlock(sst.id, f64(group.offsetOf(slot)), size, readahead));
  return readahead < 0 ? offer(block, group, slot) : block;
}

function offer(block: Block, group: BlockGroup, slot: u32): Block {
  if (admits(group, slot, block.size)) cacheInsert(block, group, slot);
  return block;
}

/**
 * Decompresses a cached block. Returns none, and evicts the block, if it was read ahead and turns out to be
 * malformed.
 */
function fromCompressed(compressed: Block, size: u32, mayPromote: bool): Block {
  prefetchRange(compressed.data, min(size, MAX_PREFETCHED));
  noteHit(compressed);
  const promotes = mayPromote && isHot(compressed);
  const block = decompress(compressed.data, size, compressed.codec, promotes);
  if (!exists(block)) {
    evict(compressed);
  } else if (promotes && fits(block.size)) {
    const group = compressed.group;
    const slot = compressed.slot;
    evict(compressed);
    cacheInsert(block, group, slot);
    block.recentlyUsed = true;
  }
  return block;
}

function readCompressed(sst: Sst, position: u32, access: Access, scanEnd: u32): Block {
  const group = sst.index.groupOf(position);
  const slot = position % GROUP_SIZE;
  const offset = group.offsetOf(slot);
  const size = group.sizeOf(slot);
  let stored = findInWindow(sst.id, offset, size);
  if (!stored) stored = readWithNeighbours(sst, position, offset, size, access, scanEnd);
  countMiss(sst.id);
  const isUsable = mayCacheCompressed(sst, stored, offset, size);
  const block = isUsable ? decompress(stored, size, load<u8>(stored + size), false) : none<Block>();
  // The host knows the other codecs, and says what is wrong with a damaged block.
  if (!exists(block)) return offer(decodeInWindow(sst.id, stored, offset, size), group, slot);
  if (admits(group, slot, size)) cacheInsert(copyCompressed(stored, size), group, slot);
  return block;
}

/** Reads a block into the window, along with the neighbours that are worth reading, and returns its address. */
function readWithNeighbours(sst: Sst, position: u32, offset: u64, size: u32, access: Access, scanEnd: u32): usize {
  const index = sst.index;
  if (access === Access.Probe) {
    const group = index.groupOf(position);
    const end = group.endOf(index.lastOfGroup(position) % GROUP_SIZE);
    if (end - group.offset <= WINDOW_SIZE) return readIntoWindow(sst.id, offset, size, group.offset, end);
  }
  const fills = isFilling(2 * FILLING_READ_AHEAD);
  let end = offset + size + BLOCK_TRAILER_SIZE;
  const limit = end + (fills ? FILLING_READ_AHEAD : access === Access.Scan ? SCANNING_READ_AHEAD : 0);
  let next = position + 1;
  for (; end < limit && next < index.count && (fills || next <= scanEnd); next++) {
    const group = index.groupOf(next);
    const slot = next % GROUP_SIZE;
    const nextEnd = group.handles || !slot ? group.endOf(slot) : end + group.sizeOf(slot) + BLOCK_TRAILER_SIZE;
    if (nextEnd > limit || group.isCached(slot)) break;
    end = nextEnd;
  }
  const stored = readIntoWindow(sst.id, offset, size, offset, end);
  for (let ahead = position + 1; fills && ahead < next; ahead++) {
    cacheFromWindow(sst, index.groupOf(ahead), ahead % GROUP_SIZE);
  }
  return stored;
}

function cacheFromWindow(sst: Sst, group: BlockGroup, slot: u32): void {
  const offset = group.offsetOf(slot);
  const size = group.sizeOf(slot);
  const stored = findInWindow(sst.id, offset, size);
  if (stored && mayCacheCompressed(sst, stored, offset, size)) cacheInsert(copyCompressed(stored, size), group, slot);
}

function mayCacheCompressed(sst: Sst, stored: usize, offset: u64, size: u32): bool {
  return (
    hasKernelDecoder(load<u8>(stored + size)) &&
    isWellCompressed(stored, size) &&
    blockChecksum(sst.checksumType, stored, size, sst.salt, f64(offset)) === load<u32>(stored + size, 1)
  );
}
