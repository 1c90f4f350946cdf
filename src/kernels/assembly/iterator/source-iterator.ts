// Moves a cursor through one whole source, in the merging iterator's direction: through a memtable, from SST to SST of
// a sorted run, or from block to block of a stream. `seek` and `step` return whether the cursor is now at an entry.
//
// A cursor enters one SST at a time, and only those that the iterator's end and prefix do not rule out. The host is
// told of each entered SST that has range tombstones.

import { CHECKED } from '../boundary/checked';
import { enterTombstones, nextChunk } from '../boundary/host';
import { isAllocated } from '../memory/checked-heap';
import { exists } from '../memory/heap';
import { Block } from '../sst/block';
import { Access } from '../sst/fetch-block';
import { Sst } from '../sst/sst';
import { Bound, end, order, prefix, reverse } from './bounds';
import { Cursor } from './cursor';
import { SourceType } from './sources';

/** Counts the entered SSTs that have range tombstones, so that a scan can notice that there are new ones. */
export let tombstoneSstsEntered: u32 = 0;

export function seek(cursor: Cursor, bound: Bound): bool {
  const source = cursor.source;
  if (source.type === SourceType.Memtable) {
    if (bound.isSet) cursor.seekMemtable(source.memtable, bound.key.at, bound.key.length, bound.side);
    else seekToMemtableEnd(cursor);
    return cursor.stepInMemtable(reverse ? -1 : 0);
  }
  if (source.type !== SourceType.SortedRun) return enterNextChunk(cursor);
  if (!bound.isSet) return enterSsts(cursor, reverse ? source.sstCount - 1 : 0);
  if (!seekSsts(cursor, bound)) return false;
  // The cursor can land on the wrong side of the bound only if the SST's keys are out of order.
  if (cursor.compareTo(bound.key.at, bound.key.length) >= bound.side === reverse) cursor.fail();
  return true;
}

function seekSsts(cursor: Cursor, bound: Bound): bool {
  const source = cursor.source;
  const key = bound.key.at;
  const keyLength = bound.key.length;
  let position = source.firstReaching(order, key, keyLength, bound.side);
  if (reverse && (position === source.sstCount || !startsBefore(source.sst(position), bound))) position--;
  if (!enter(cursor, position)) return false;
  if (cursor.sst.mayHoldPrefix(prefix.at, prefix.length)) {
    if (!reverse && end.isSet) cursor.expectEndAt(end.key.at, end.key.length, end.side);
    const found = reverse
      ? cursor.seekSstBefore(key, keyLength, bound.side)
      : cursor.seekSstAfter(key, keyLength, bound.side, Access.Scan);
    if (found) return true;
  }
  return enterSsts(cursor, position + (reverse ? -1 : 1));
}

// @inline
export function step(cursor: Cursor): bool {
  const type = cursor.source.type;
  if (CHECKED) assertCanStep(cursor);
  if (type === SourceType.Memtable) return cursor.stepInMemtable(reverse ? -1 : 1);
  if (reverse) return cursor.previousInSst() || enterSsts(cursor, cursor.sstPosition - 1);
  if (cursor.nextInBlock()) return true;
  if (type !== SourceType.SortedRun) return enterNextChunk(cursor);
  return cursor.firstFromBlock(cursor.blockPosition + 1) || enterSsts(cursor, cursor.sstPosition + 1);
}

function assertCanStep(cursor: Cursor): void {
  const source = cursor.source;
  assert(u32(source.type) <= u32(SourceType.Stream), 'a list of sources must not be used after it is freed');
  if (source.type !== SourceType.Memtable) return;
  assert(isAllocated(source.content), 'a memtable must not be used after it is freed');
  const isInPlace = u32(cursor.slot) < cursor.leaf.count && cursor.leaf.entry(cursor.slot).key === cursor.key;
  assert(isInPlace, 'a cursor must seek again after its memtable changes');
}

function startsBefore(sst: Sst, bound: Bound): bool {
  return order * sst.compareSmallest(bound.key.at, bound.key.length) < bound.side;
}

function seekToMemtableEnd(cursor: Cursor): void {
  let node = cursor.source.memtable.root;
  while (!node.isLeaf) node = node.child(reverse ? node.count : 0);
  cursor.leaf = node;
  cursor.slot = reverse ? node.count : 0;
}

/**
 * Enters the SST at a position of the sorted run. Returns false if there is none, or it lies past the iterator's end.
 */
function enter(cursor: Cursor, position: i32): bool {
  cursor.release();
  if (u32(position) >= u32(cursor.source.sstCount)) return false;
  const sst = cursor.source.sst(position);
  if (end.isCrossedAt(reverse ? sst.largest : sst.smallest, reverse ? sst.largestLength : sst.smallestLength)) {
    return false;
  }
  cursor.enterSst(sst);
  cursor.sstPosition = position;
  // Tombstones are not in the filter, so they count even if the filter rules out every entry.
  if (sst.hasTombstones) {
    tombstoneSstsEntered++;
    enterTombstones(cursor.rank, sst.id);
  }
  return true;
}

/** Moves to the nearest entry of the SSTs from position `first` on. */
function enterSsts(cursor: Cursor, first: i32): bool {
  for (let position = first; enter(cursor, position); position += reverse ? -1 : 1) {
    if (!cursor.sst.mayHoldPrefix(prefix.at, prefix.length)) continue;
    if (reverse ? cursor.lastFromBlock(cursor.sst.index.count - 1) : cursor.firstFromBlock(0)) return true;
  }
  return false;
}

function enterNextChunk(cursor: Cursor): bool {
  cursor.release();
  cursor.pinBlock(changetype<Block>(nextChunk(cursor.rank)));
  return exists(cursor.block) && cursor.nextInBlock();
}
