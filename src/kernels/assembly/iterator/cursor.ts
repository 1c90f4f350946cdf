// A cursor is a position among the entries of one memtable or one SST. Lookups and the merging iterator both use it. A
// method that returns a bool says whether the cursor is now at an entry.
//
// 1. A cursor in an SST pins that SST and its current block, until it moves on or is released.
// 2. A cursor in a memtable pins nothing. The host keeps the memtable alive, and seeks again after a write to it.
// 3. `key` and `value` are valid until the cursor moves.
// 4. A block may be malformed even though its checksum holds, so every length is checked against the block's limit.

import { CHECKED } from '../boundary/checked';
import { badBlock, NO_READAHEAD } from '../boundary/host';
import { Side, TRAILER_SIZE } from '../keys/internal-key';
import { Bytes, compare, readVarint, varint } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { create, exists, none } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { Node } from '../memtable/entry-tree';
import { Memtable } from '../memtable/memtable';
import { Block } from '../sst/block';
import { unpin } from '../sst/block-cache';
import { indexOffset } from '../sst/block-index';
import { Access, fetchBlock } from '../sst/fetch-block';
import { Sst } from '../sst/sst';
import { Source } from './sources';

/** A seek prefetches up to this many of a block's restart points. */
const MAX_PREFETCHED: u32 = 8;

@unmanaged
export class Cursor {
  trailer: u64;
  /** A copy of the current SST's field of this name. */
  ingestedTrailer: u64;
  /** The current entry's user key. */
  key: usize;
  keyLength: u32;
  value: usize;
  valueLength: u32;
  order: i32;
  source: Source;
  rank: i32;
  /** Whether the cursor reads so much that it should read ahead, and add nothing to the block cache. */
  bypassesCache: bool;

  leaf: Node;
  slot: i32;

  sstPosition: i32;
  sst: Sst;
  blockPosition: i32;
  /** The position of the last block of the SST that a forward scan is expected to need. */
  scanEnd: u32;
  block: Block;
  /** The addresses of the current and the next entry in the block. */
  entryAt: usize;
  nextAt: usize;
  /** The current key with its trailer, from which the next entry takes its shared bytes. */
  internalKey: Bytes;

  static create(): Cursor {
    const cursor = create<Cursor>();
    cursor.internalKey = Bytes.create();
    return cursor;
  }

  @inline compareTo(key: usize, keyLength: u32): i32 {
    return this.order * compare(this.key, this.keyLength, key, keyLength);
  }

  /** Moves to the first slot past the bound, which may be past the end of its leaf. Follow it with `stepInMemtable`. */
  seekMemtable(memtable: Memtable, key: usize, keyLength: u32, side: Side): void {
    let node = memtable.root;
    while (true) {
      const slot = node.search(this.order, key, keyLength, side);
      if (node.isLeaf) {
        this.leaf = node;
        this.slot = slot;
        return;
      }
      node = node.child(slot);
    }
  }

  /** Moves by -1, 0 or 1 slots, into a neighbouring leaf if need be, and loads the entry there. */
  @inline stepInMemtable(step: i32): bool {
    let leaf = this.leaf;
    let slot = this.slot + step;
    if (u32(slot) >= leaf.count) {
      leaf = slot < 0 ? leaf.previous : leaf.next;
      if (!exists(leaf)) return false;
      slot = slot < 0 ? leaf.count - 1 : 0;
      this.leaf = leaf;
    }
    this.slot = slot;
    const entry = leaf.entry(slot);
    this.key = entry.key;
    this.keyLength = entry.keyLength;
    this.trailer = entry.trailer;
    this.value = entry.value;
    this.valueLength = entry.valueLength;
    return true;
  }

  /** Pins an SST, and loads it if need be. The cursor is not yet at an entry. */
  enterSst(sst: Sst): void {
    this.release();
    sst.ensureLoaded();
    sst.pins++;
    this.sst = sst;
    this.scanEnd = u32.MAX_VALUE;
    this.ingestedTrailer = sst.ingestedTrailer;
  }

  /** Keeps reading ahead from going far past a bound in the current SST. The first entry past it is needed too. */
  expectEndAt(key: usize, keyLength: u32, side: Side): void {
    const index = this.sst.index;
    if (exists(index.separators)) this.scanEnd = index.search(this.order, key, keyLength, side) + 1;
  }

  /** Unpins the cursor's block and its SST. */
  release(): void {
    this.pinBlock(none<Block>());
    if (CHECKED)
      assert(!exists(this.sst) || (isAllocated(this.sst) && this.sst.pins > 0), 'a cursor must hold a pin on its SST');
    if (exists(this.sst)) this.sst.pins--;
    this.sst = none<Sst>();
    this.ingestedTrailer = 0;
  }

  /** Swaps the pinned block for another, or for none, and moves to just before its first entry. */
  pinBlock(block: Block): void {
    if (exists(this.block)) unpin(this.block);
    this.block = block;
    if (!exists(block)) return;
    if (CHECKED) assert(isAllocated(block), 'a block must not be used after it is freed');
    if (CHECKED) assert(block.pins < u16.MAX_VALUE, 'the count of pins on a block must not overflow');
    block.pins++;
    this.restartAt(block.data);
  }

  @inline restartAt(at: usize): void {
    this.nextAt = at;
    this.internalKey.length = 0;
  }

  /** Moves to just before a block's first entry. Returns false if the SST has no block at that position. */
  enterBlock(position: i32, access: Access): bool {
    const sst = this.sst;
    if (u32(position) >= sst.index.count) return false;
    this.pinBlock(none<Block>());
    const block = fetchBlock(sst, position, access, this.scanEnd, this.bypassesCache ? this.rank : NO_READAHEAD);
    this.blockPosition = position;
    this.pinBlock(block);
    return true;
  }

  /** Has the host throw its error for the current block. */
  fail(): void {
    badBlock(this.sst.id, indexOffset(this.sst.index, this.blockPosition));
  }

  /** Decodes the entry at `nextAt`. Lengths that fit in three or four bytes, as most do, come from one load. */
  @inline nextInBlock(): bool {
    if (CHECKED) assert(isAllocated(this.block) && this.block.pins > 0, 'a cursor must hold a pin on its block');
    const limit = this.block.limit;
    let at = this.nextAt;
    if (at >= limit) return false;
    this.entryAt = at;
    const lengths = load<u32>(at);
    let shared = u64(lengths & 0xff);
    let unshared = u64((lengths >> 8) & 0xff);
    let size = u64((lengths >> 16) & 0x7f);
    if (!(lengths & 0x808080)) {
      at += 3;
    } else if (!(lengths & 0x80008080)) {
      size |= (lengths >> 24) << 7;
      at += 4;
    } else {
      at = readVarint(at, limit);
      shared = varint;
      at = readVarint(at, limit);
      unshared = varint;
      at = readVarint(at, limit);
      size = varint;
      if ((shared | unshared | size) >> 32) this.fail();
    }
    const key = this.internalKey;
    if (u64(at) + unshared + size > limit || shared > key.length || shared + unshared < TRAILER_SIZE) this.fail();
    key.length = u32(shared);
    key.append(at, u32(unshared));
    this.key = key.at;
    this.keyLength = key.length - TRAILER_SIZE;
    this.value = at + usize(unshared);
    this.valueLength = u32(size);
    this.nextAt = this.value + usize(size);
    // Reading the trailer from the block, where it nearly always is whole, avoids waiting for the copy above.
    const keyEnd = unshared >= TRAILER_SIZE ? this.value : key.at + key.length;
    this.trailer = load<u64>(keyEnd - TRAILER_SIZE) | this.ingestedTrailer;
    return true;
  }

  /** Moves to the last entry that begins before the address `end`, by reading on from the restart point before it. */
  lastInBlockBefore(end: usize): bool {
    const block = this.block;
    if (end <= block.data) return false;
    let low: u32 = 0;
    for (let high = block.restartCount - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (block.restart(middle) < end) low = middle;
      else high = middle - 1;
    }
    this.restartAt(block.restart(low));
    while (this.nextAt < end) this.nextInBlock();
    return true;
  }

  /** Moves to the block's first entry past the bound. */
  seekInBlock(key: usize, keyLength: u32, side: Side): bool {
    const block = this.block;
    if (block.limit === block.data) return false;
    for (let at = min(block.restartCount, MAX_PREFETCHED); at > 0; at--) prefetch(block.restart(at - 1) + 16);
    let low: u32 = 0;
    for (let high = block.restartCount - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      this.restartAt(block.restart(middle));
      if (this.nextInBlock() && this.compareTo(key, keyLength) < side) low = middle;
      else high = middle - 1;
    }
    this.restartAt(block.restart(low));
    while (this.nextInBlock()) {
      if (this.compareTo(key, keyLength) >= side) return true;
    }
    return false;
  }

  /** Moves to the first entry in or after the block at position `first`. */
  firstFromBlock(first: i32, access: Access = Access.Scan): bool {
    for (let position = first; this.enterBlock(position, access); position++) {
      if (this.nextInBlock()) return true;
    }
    return false;
  }

  /** Moves to the last entry in or before the block at position `last`. */
  lastFromBlock(last: i32): bool {
    for (let position = last; this.enterBlock(position, Access.Single); position--) {
      if (this.lastInBlockBefore(this.block.limit)) return true;
    }
    return false;
  }

  @inline nextInSst(): bool {
    return this.nextInBlock() || this.firstFromBlock(this.blockPosition + 1);
  }

  previousInSst(): bool {
    return this.lastInBlockBefore(this.entryAt) || this.lastFromBlock(this.blockPosition - 1);
  }

  /**
   * Returns the position of a block such that every entry of the blocks before it is before the bound, and every entry
   * of those after it is past the bound. That may be the position after the last block.
   */
  @inline findBlock(key: usize, keyLength: u32, side: Side): i32 {
    const sst = this.sst;
    const position = sst.searchIndex(this.order, key, keyLength, side);
    if (exists(sst.index.separators) || position === sst.index.count) return position;
    return this.searchGroup(position, key, keyLength, side);
  }

  /** Returns the last block of a group that begins before the bound, or else the group's first block. */
  searchGroup(first: i32, key: usize, keyLength: u32, side: Side): i32 {
    let low = first;
    for (let high = i32(this.sst.index.lastOfGroup(first)); low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (this.firstFromBlock(middle, Access.Probe) && this.compareTo(key, keyLength) < side) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** Moves to the SST's first entry past the bound. */
  seekSstAfter(key: usize, keyLength: u32, side: Side, access: Access = Access.Single): bool {
    const position = this.findBlock(key, keyLength, side);
    if (!this.enterBlock(position, access)) return false;
    return this.seekInBlock(key, keyLength, side) || this.firstFromBlock(position + 1);
  }

  /** Moves to the SST's last entry before the bound. */
  seekSstBefore(key: usize, keyLength: u32, side: Side): bool {
    const position = this.findBlock(key, keyLength, side);
    if (!this.enterBlock(position, Access.Single)) return this.lastFromBlock(position - 1);
    const end = this.seekInBlock(key, keyLength, side) ? this.entryAt : this.block.limit;
    return this.lastInBlockBefore(end) || this.lastFromBlock(position - 1);
  }
}
