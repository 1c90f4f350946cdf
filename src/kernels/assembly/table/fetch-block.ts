// Gets a data block from the cache or its file. Blocks are cached packed where they can be, which holds about twice as
// many, and unpacking one costs a fraction of reading it again.

import { touchRange } from '../heads';
import { exists, none } from '../heap';
import { decodeBlock, loadBlock, readBlock } from '../host';
import { Block } from './block';
import { admits, evict, fits, isHot, keep, noteHit } from './block-cache';
import { blockChecksum } from './block-checksum';
import { IndexEntry } from './block-index';
import { copyPacked, isPackedCodec, isWellPacked, unpack } from './packed-block';
import { Table } from './table';

/** A larger block would take too long to unpack at each use. */
const MAX_PACKED_SIZE: u32 = 64 << 10;
const MAX_TOUCHED: u32 = 4 << 10;

/** A plain block, for the caller to pin at once. What a `stream` of 0 or more reads is not kept. */
// @inline
export function fetchBlock(table: Table, entry: IndexEntry, stream: i32): Block {
  const cached = entry.block;
  if (exists(cached)) {
    if (entry.isPacked) return fromPacked(cached, entry, stream < 0);
    noteHit(cached);
    return cached;
  }
  if (stream < 0 && table.packsBlocks && entry.size <= MAX_PACKED_SIZE) return readPacked(table, entry);
  const block = changetype<Block>(loadBlock(table.id, f64(entry.offset), entry.size, stream));
  return stream < 0 ? offer(block, entry) : block;
}

function offer(block: Block, entry: IndexEntry): Block {
  if (admits(entry, block.size)) keep(block, entry);
  return block;
}

function fromPacked(packed: Block, entry: IndexEntry, mayChange: bool): Block {
  touchRange(packed.data, min(entry.size, MAX_TOUCHED));
  noteHit(packed);
  const staysPlain = mayChange && isHot(entry);
  const block = unpack(packed.data, entry.size, packed.codec, staysPlain);
  if (staysPlain && fits(block.size)) {
    evict(packed);
    keep(block, entry);
    block.recentlyUsed = true;
  }
  return block;
}

function readPacked(table: Table, entry: IndexEntry): Block {
  const size = entry.size;
  const offset = f64(entry.offset);
  const stored = readBlock(table.id, offset, size);
  const codec = load<u8>(stored + size);
  let block = none<Block>();
  if (
    isPackedCodec(codec) &&
    isWellPacked(stored, size) &&
    blockChecksum(table.checksumType, stored, size, table.salt, offset) === load<u32>(stored + size, 1)
  ) {
    block = unpack(stored, size, codec, false);
  }
  // The host knows the other codecs, and says what is wrong with a damaged block.
  if (!exists(block)) return offer(changetype<Block>(decodeBlock(table.id, stored, offset, size)), entry);
  if (admits(entry, size)) keep(copyPacked(stored, size, codec), entry);
  return block;
}
