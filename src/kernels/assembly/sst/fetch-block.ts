// Gets a data block from the cache or its file. Blocks are cached packed where they can be, which holds about twice as
// many, and unpacking one costs a fraction of reading it again.

import { decodeBlock, loadBlock, readBlock } from '../boundary/host';
import { touchRange } from '../keys/heads';
import { exists, none } from '../memory/heap';
import { Block } from './block';
import { admits, evict, fits, isFilling, isHot, keep, noteHit } from './block-cache';
import { blockChecksum } from './block-checksum';
import { IndexEntry } from './block-index';
import { copyPacked, isPackedCodec, isWellPacked, unpack } from './compressed-block';
import { Table } from './sst';

/** A larger block would take too long to unpack at each use. */
const MAX_PACKED_SIZE: u32 = 64 << 10;
/** While the cache fills, a read brings this much more with it, which costs far less than a read for each block. */
const READ_AHEAD: u32 = 32 << 10;
const MAX_TOUCHED: u32 = 4 << 10;

/** A plain block, for the caller to pin at once. What a `stream` of 0 or more reads is not kept. */
// @inline
export function fetchBlock(table: Table, entry: IndexEntry, stream: i32): Block {
  let block = entry.block;
  if (exists(block)) {
    if (entry.isPacked) block = fromPacked(block, entry, stream < 0);
    else noteHit(block);
    if (exists(block)) return block;
  }
  if (stream < 0 && table.packsBlocks && entry.size <= MAX_PACKED_SIZE) return readPacked(table, entry);
  block = changetype<Block>(loadBlock(table.id, f64(entry.offset), entry.size, stream));
  return stream < 0 ? offer(block, entry) : block;
}

function offer(block: Block, entry: IndexEntry): Block {
  if (admits(entry, block.size)) keep(block, entry);
  return block;
}

/** None if the block, which was read ahead, turns out to be malformed. */
function fromPacked(packed: Block, entry: IndexEntry, mayChange: bool): Block {
  touchRange(packed.data, min(entry.size, MAX_TOUCHED));
  noteHit(packed);
  const staysPlain = mayChange && isHot(entry);
  const block = unpack(packed.data, entry.size, packed.codec, staysPlain);
  if (!exists(block)) {
    evict(packed);
  } else if (staysPlain && fits(block.size)) {
    evict(packed);
    keep(block, entry);
    block.recentlyUsed = true;
  }
  return block;
}

function readPacked(table: Table, entry: IndexEntry): Block {
  const last = isFilling(2 * READ_AHEAD) ? lastToReadWith(table, entry) : entry;
  const stored = readBlock(table.id, f64(entry.offset), entry.size, u32(last.end - entry.end));
  for (let ahead = entry; ahead !== last; ) {
    ahead = ahead.next;
    const at = stored + usize(ahead.offset - entry.offset);
    if (mayStayPacked(table, ahead, at)) keep(copyPacked(at, ahead.size), ahead);
  }
  const codec = load<u8>(stored + entry.size);
  const block = mayStayPacked(table, entry, stored) ? unpack(stored, entry.size, codec, false) : none<Block>();
  // The host knows the other codecs, and says what is wrong with a damaged block.
  if (!exists(block))
    return offer(changetype<Block>(decodeBlock(table.id, stored, f64(entry.offset), entry.size)), entry);
  if (admits(entry, entry.size)) keep(copyPacked(stored, entry.size), entry);
  return block;
}

/** The end of a run of blocks that follow one another in the file, and are not cached. */
function lastToReadWith(table: Table, first: IndexEntry): IndexEntry {
  const lastOfTable = table.index.entry(table.index.count - 1);
  let last = first;
  while (last !== lastOfTable) {
    const next = last.next;
    if (exists(next.block) || next.offset !== last.end || next.end - first.end > READ_AHEAD) break;
    last = next;
  }
  return last;
}

function mayStayPacked(table: Table, entry: IndexEntry, stored: usize): bool {
  const size = entry.size;
  return (
    isPackedCodec(load<u8>(stored + size)) &&
    isWellPacked(stored, size) &&
    blockChecksum(table.checksumType, stored, size, table.salt, f64(entry.offset)) === load<u32>(stored + size, 1)
  );
}
