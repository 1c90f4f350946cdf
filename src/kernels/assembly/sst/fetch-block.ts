// Gets a data block from the cache or its file. LZ4 and Snappy blocks are cached compressed, since the cache then holds
// about twice as many, and decompressing one costs a fraction of reading it again. A hot block is promoted to
// uncompressed.
//
// 1. No block is cached or returned before its checksum has been verified.
// 2. Errors are the host's to report. A block that the kernels cannot verify or decompress goes to `decodeBlock`.
// 3. A damaged block that was only read ahead is left out of the cache, so it fails only the read that needs it.

import { decodeBlock, loadBlock, readBlock } from '../boundary/host';
import { exists, none } from '../memory/heap';
import { prefetchRange } from '../memory/prefetch';
import { Block } from './block';
import { admits, cacheInsert, evict, fits, isFilling, isHot, noteHit } from './block-cache';
import { IndexEntry } from './block-index';
import { blockChecksum } from './block-trailer';
import { copyCompressed, decompress, hasKernelDecoder, isWellCompressed } from './compressed-block';
import { Sst } from './sst';

/** A larger block would take too long to decompress at each use. */
const MAX_COMPRESSED_SIZE: u32 = 64 << 10;
/** While the cache fills, a read brings this much more with it, which costs far less than a read for each block. */
const READ_AHEAD: u32 = 32 << 10;
const MAX_PREFETCHED: u32 = 4 << 10;

/**
 * Returns an uncompressed block, which the caller must pin at once. A read with a `readahead` uses blocks that are
 * already cached, but adds none.
 */
// @inline
export function fetchBlock(sst: Sst, entry: IndexEntry, readahead: i32): Block {
  let block = entry.block;
  if (exists(block)) {
    if (entry.isCompressed) block = fromCompressed(block, entry, readahead < 0);
    else noteHit(block);
    if (exists(block)) return block;
  }
  if (readahead < 0 && sst.cachesCompressed && entry.size <= MAX_COMPRESSED_SIZE) return readCompressed(sst, entry);
  block = changetype<Block>(loadBlock(sst.id, f64(entry.offset), entry.size, readahead));
  return readahead < 0 ? offer(block, entry) : block;
}

function offer(block: Block, entry: IndexEntry): Block {
  if (admits(entry, block.size)) cacheInsert(block, entry);
  return block;
}

/**
 * Decompresses a cached block. Returns none, and evicts the block, if it was read ahead and turns out to be
 * malformed.
 */
function fromCompressed(compressed: Block, entry: IndexEntry, mayPromote: bool): Block {
  prefetchRange(compressed.data, min(entry.size, MAX_PREFETCHED));
  noteHit(compressed);
  const promotes = mayPromote && isHot(entry);
  const block = decompress(compressed.data, entry.size, compressed.codec, promotes);
  if (!exists(block)) {
    evict(compressed);
  } else if (promotes && fits(block.size)) {
    evict(compressed);
    cacheInsert(block, entry);
    block.recentlyUsed = true;
  }
  return block;
}

function readCompressed(sst: Sst, entry: IndexEntry): Block {
  const last = isFilling(2 * READ_AHEAD) ? lastToReadWith(sst, entry) : entry;
  const stored = readBlock(sst.id, f64(entry.offset), entry.size, u32(last.end - entry.end));
  for (let ahead = entry; ahead !== last; ) {
    ahead = ahead.next;
    const at = stored + usize(ahead.offset - entry.offset);
    if (mayCacheCompressed(sst, ahead, at)) cacheInsert(copyCompressed(at, ahead.size), ahead);
  }
  const codec = load<u8>(stored + entry.size);
  const block = mayCacheCompressed(sst, entry, stored) ? decompress(stored, entry.size, codec, false) : none<Block>();
  // The host knows the other codecs, and says what is wrong with a damaged block.
  if (!exists(block))
    return offer(changetype<Block>(decodeBlock(sst.id, stored, f64(entry.offset), entry.size)), entry);
  if (admits(entry, entry.size)) cacheInsert(copyCompressed(stored, entry.size), entry);
  return block;
}

/** Returns the last of a run of blocks that are adjacent in the file, not cached, and within READ_AHEAD. */
function lastToReadWith(sst: Sst, first: IndexEntry): IndexEntry {
  const lastOfSst = sst.index.entry(sst.index.count - 1);
  let last = first;
  while (last !== lastOfSst) {
    const next = last.next;
    if (exists(next.block) || next.offset !== last.end || next.end - first.end > READ_AHEAD) break;
    last = next;
  }
  return last;
}

function mayCacheCompressed(sst: Sst, entry: IndexEntry, stored: usize): bool {
  const size = entry.size;
  return (
    hasKernelDecoder(load<u8>(stored + size)) &&
    isWellCompressed(stored, size) &&
    blockChecksum(sst.checksumType, stored, size, sst.salt, f64(entry.offset)) === load<u32>(stored + size, 1)
  );
}
