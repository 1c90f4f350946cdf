// A position among the entries of one memtable or one table. While it stands in a table, that table and the block
// are pinned, and its value points into the block.
//
// Seeks aim at a cut between user keys: an entry is after the cut if its key compares to `key` as at least `side`.
// So bias 0 cuts just before a key's entries, and bias 1 just after them.

import { badBlock, NO_READAHEAD } from '../boundary/host';
import { Side, TRAILER_SIZE } from '../keys/internal-key';
import { Bytes, compare, readVarint, varint } from '../memory/bytes';
import { create, exists, none } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { Node } from '../memtable/entry-tree';
import { Memtable } from '../memtable/memtable';
import { Block } from '../sst/block';
import { unpin } from '../sst/block-cache';
import { fetchBlock } from '../sst/fetch-block';
import { Sst } from '../sst/sst';
import { Source } from './sources';

/** A seek starts fetching this many of a block's restart points at once. */
const MAX_PREFETCHED: u32 = 8;

@unmanaged
export class Cursor {
  trailer: u64;
  /** That of the table that it stands in. */
  ingestedTrailer: u64;
  key: usize;
  keyLength: u32;
  value: usize;
  valueLength: u32;
  order: i32;
  source: Source;
  rank: i32;
  /** Whether it reads so much that its blocks should bypass the cache. */
  bypassesCache: bool;

  leaf: Node;
  slot: i32;

  sstPosition: i32;
  sst: Sst;
  blockPosition: i32;
  block: Block;
  entryAt: usize;
  nextAt: usize;
  /** The entry's key with its trailer, which the next entry may share bytes of. */
  internalKey: Bytes;

  static create(): Cursor {
    const cursor = create<Cursor>();
    cursor.internalKey = Bytes.create();
    return cursor;
  }

  @inline compareTo(key: usize, keyLength: u32): i32 {
    return this.order * compare(this.key, this.keyLength, key, keyLength);
  }

  /** Stands just after the cut, and perhaps past the end of its leaf: follow with `stepInMemtable`. */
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

  /** Moves by `step` slots, into a neighbouring leaf if need be. False if there is no entry there. */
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

  enterSst(sst: Sst): void {
    this.release();
    sst.ensureOpen();
    sst.pins++;
    this.sst = sst;
    this.ingestedTrailer = sst.ingestedTrailer;
  }

  release(): void {
    this.pinBlock(none<Block>());
    if (exists(this.sst)) this.sst.pins--;
    this.sst = none<Sst>();
    this.ingestedTrailer = 0;
  }

  /** Stands before the block's first entry. */
  pinBlock(block: Block): void {
    if (exists(this.block)) unpin(this.block);
    this.block = block;
    if (!exists(block)) return;
    block.pins++;
    this.restartAt(block.data);
  }

  @inline restartAt(at: usize): void {
    this.nextAt = at;
    this.internalKey.length = 0;
  }

  /** False if the table has no block at that position. */
  enterBlock(position: i32): bool {
    const sst = this.sst;
    if (u32(position) >= sst.index.count) return false;
    this.pinBlock(none<Block>());
    const block = fetchBlock(sst, sst.index.entry(position), this.bypassesCache ? this.rank : NO_READAHEAD);
    this.blockPosition = position;
    this.pinBlock(block);
    return true;
  }

  fail(): void {
    badBlock(this.sst.id, f64(this.sst.index.entry(this.blockPosition).offset));
  }

  /** Reads the entry at `nextAt`. False at the end of the block. */
  @inline nextInBlock(): bool {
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

  /** Stands at the last entry that begins before `end`. False if there is none. */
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

  /** Stands at the first entry after the cut. False if the block has none. */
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

  /** Stands at the first entry from the block at `first` on. False if the table has none. */
  firstFromBlock(first: i32): bool {
    for (let position = first; this.enterBlock(position); position++) {
      if (this.nextInBlock()) return true;
    }
    return false;
  }

  lastFromBlock(last: i32): bool {
    for (let position = last; this.enterBlock(position); position--) {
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

  seekSstAfter(key: usize, keyLength: u32, side: Side): bool {
    const position = this.sst.index.search(this.order, key, keyLength, side);
    if (!this.enterBlock(position)) return false;
    return this.seekInBlock(key, keyLength, side) || this.firstFromBlock(position + 1);
  }

  seekSstBefore(key: usize, keyLength: u32, side: Side): bool {
    const position = this.sst.index.search(this.order, key, keyLength, side);
    if (!this.enterBlock(position)) return this.lastFromBlock(position - 1);
    const end = this.seekInBlock(key, keyLength, side) ? this.entryAt : this.block.limit;
    return this.lastInBlockBefore(end) || this.lastFromBlock(position - 1);
  }
}
