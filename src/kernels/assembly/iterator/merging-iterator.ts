// The merging iterator yields the entries of all sources as one sorted sequence. It keeps a cursor for each source, and
// a binary heap of the cursors that are at an entry.
//
// 1. An arena has one merging iterator, whose state is this module's. The host's scans take turns with it.
// 2. Going forward, the entries of one key come newest first. In reverse, they come oldest first.
// 3. It hides nothing: deletes, old versions and entries under range tombstones all appear.
// 4. The host keeps the sources alive until `iteratorRelease`, which it calls even after an exception.

import { CHECKED } from '../boundary/checked';
import { registers } from '../boundary/registers';
import { xxph3 } from '../codecs/xxph3';
import { kindOf, Side, sequenceOf } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { exists, none } from '../memory/heap';
import { Bound, reverse, start } from './bounds';
import { Cursor } from './cursor';
import { seek, step } from './source-iterator';
import { SourceList, SourceType } from './sources';
import { skipInMemtable } from './versions';

/** The cursors by rank. They are reused, so there is one for each source of the longest list so far. */
let cursors = none<Bytes>();
let cursorsInUse: i32 = 0;
let heap = none<Bytes>();
let heapSize: i32 = 0;

/** The cursor at the current entry, or none at the end. */
export let top = none<Cursor>();
/** The user key of the entry before the current one. */
export let previousKey = none<Bytes>();
export let previousTrailer: u64 = 0;
/** Whether the current entry has the same user key as the entry before. */
export let sameKey = false;

function cursorIn(list: Bytes, position: i32): Cursor {
  return load<Cursor>(list.at + (usize(position) << 2));
}

function place(position: i32, cursor: Cursor): void {
  store<Cursor>(heap.at + (usize(position) << 2), cursor);
}

function comesBefore(a: Cursor, b: Cursor): bool {
  const comparison = a.compareTo(b.key, b.keyLength);
  if (comparison !== 0) return comparison < 0 !== reverse;
  return (a.trailer !== b.trailer ? a.trailer > b.trailer : a.rank < b.rank) !== reverse;
}

function isHeapInOrder(): bool {
  for (let child = 1; child < heapSize; child++) {
    if (comesBefore(cursorIn(heap, child), cursorIn(heap, (child - 1) >> 1))) return false;
  }
  return true;
}

/** Disorder in an SST is damage, which gets an error. Disorder anywhere else is a bug, which fails an assertion. */
function isFromDisk(cursor: Cursor): bool {
  return cursor.source.type === SourceType.SortedRun;
}

/** Returns whether the current entry's sequence may follow that of the entry before, which has the same key. */
function followsInSequence(): bool {
  const sequence = sequenceOf(top.trailer);
  return reverse ? sequence >= sequenceOf(previousTrailer) : sequence <= sequenceOf(previousTrailer);
}

function siftDown(from: i32, cursor: Cursor): void {
  let position = from;
  for (let child = 2 * position + 1; child < heapSize; child = 2 * position + 1) {
    if (child + 1 < heapSize && comesBefore(cursorIn(heap, child + 1), cursorIn(heap, child))) child++;
    if (!comesBefore(cursorIn(heap, child), cursor)) break;
    place(position, cursorIn(heap, child));
    position = child;
  }
  place(position, cursor);
}

/** Restores the heap's order after the top cursor has moved, and drops that cursor if it has run out of entries. */
// @inline
function restoreHeap(isAtEntry: bool): void {
  if (!isAtEntry) siftDown(0, cursorIn(heap, --heapSize));
  else if (heapSize > 1) siftDown(0, top);
  top = heapSize ? cursorIn(heap, 0) : none<Cursor>();
  sameKey = false;
  if (!exists(top)) return;
  if (CHECKED) assert(isHeapInOrder(), 'the heap of cursors must be in order');
  const comparison = top.compareTo(previousKey.at, previousKey.length);
  sameKey = comparison === 0;
  if (CHECKED) assert(isFromDisk(top) || (reverse ? comparison <= 0 : comparison >= 0), 'merged keys must be in order');
  // A cursor that went backwards in a damaged SST is still on top. Going on would give wrong answers, or never end.
  if (reverse ? comparison > 0 : comparison < 0) top.fail();
}

/** Moves to the next entry. The iterator must be at an entry. */
// @inline
export function advance(): void {
  if (CHECKED) assert(exists(top), 'the iterator must be at an entry to move on');
  if (!sameKey) previousKey.assign(top.key, top.keyLength);
  previousTrailer = top.trailer;
  restoreHeap(step(top));
  if (CHECKED)
    assert(!sameKey || isFromDisk(top) || followsInSequence(), 'the merged entries of a key must be in order');
}

/** Seeks the top cursor alone to a bound that is ahead of it. */
export function skipTopTo(bound: Bound): void {
  if (!sameKey) previousKey.assign(top.key, top.keyLength);
  restoreHeap(seek(top, bound));
}

/**
 * Moves the top cursor, which is a memtable's, to its next entry with a sequence from `lowest` to `highest`. With a
 * bound, which must be ahead of it, the cursor goes no further than that.
 */
export function skipTopToSequences(lowest: f64, highest: f64, bound: Bound): void {
  if (!sameKey) previousKey.assign(top.key, top.keyLength);
  const isFound = skipInMemtable(top, reverse ? -1 : 1, lowest, highest, bound);
  const stopsAtBound = exists(bound) && (!isFound || bound.isCrossedAt(top.key, top.keyLength));
  restoreHeap(stopsAtBound ? seek(top, bound) : isFound);
}

/** Positions the merging iterator at its start, and releases whatever it was reading before. */
export function iteratorSeek(sources: SourceList, bypassesCache: bool): void {
  if (CHECKED) assert(isAllocated(sources), 'a list of sources must not be used after it is freed');
  if (!exists(previousKey)) {
    cursors = Bytes.create();
    heap = Bytes.create();
    previousKey = Bytes.create();
  }
  iteratorRelease();
  while (i32(cursors.length >> 2) < sources.sourceCount) cursors.push<Cursor>(Cursor.create());
  heap.reserve(cursors.length);
  cursorsInUse = sources.sourceCount;
  for (let rank = 0; rank < cursorsInUse; rank++) {
    const cursor = cursorIn(cursors, rank);
    cursor.source = sources.source(rank);
    cursor.rank = rank;
    cursor.order = sources.order;
    cursor.bypassesCache = bypassesCache;
    if (seek(cursor, start)) place(heapSize++, cursor);
  }
  for (let parent = (heapSize >> 1) - 1; parent >= 0; parent--) siftDown(parent, cursorIn(heap, parent));
  if (heapSize) top = cursorIn(heap, 0);
  if (CHECKED) assert(isHeapInOrder(), 'the heap of cursors must be in order');
}

/** Makes the merging iterator read ahead from here on, and add no more blocks to the cache. */
export function iteratorBypassCache(): void {
  for (let rank = 0; rank < cursorsInUse; rank++) cursorIn(cursors, rank).bypassesCache = true;
}

/** Unpins the merging iterator's SSTs and blocks. It may be called at any time. */
export function iteratorRelease(): void {
  while (cursorsInUse > 0) cursorIn(cursors, --cursorsInUse).release();
  heapSize = 0;
  top = none<Cursor>();
  sameKey = false;
}

/** Sets the registers to the merging iterator's current entry. Returns false at the end. */
export function iteratorCurrent(): bool {
  if (!exists(top)) return false;
  registers.key = top.key;
  registers.keyLength = top.keyLength;
  registers.value = top.value;
  registers.valueLength = top.valueLength;
  registers.kind = kindOf(top.trailer);
  registers.sequence = sequenceOf(top.trailer);
  registers.sameKey = sameKey;
  registers.previousSequence = sequenceOf(previousTrailer);
  return true;
}

/** Moves on from the current entry, and then does what `iteratorCurrent` does. */
export function iteratorNext(): bool {
  advance();
  return iteratorCurrent();
}

/** Returns whether a lookup of the current key would get past its SST's filter and index to the current block. */
export function iteratorIsFindable(): bool {
  const sst = top.sst;
  const key = top.key;
  const length = top.keyLength;
  if (!sst.mayHoldKey(top.order, key, length, xxph3(key, length)) || !sst.mayHoldPrefix(key, length)) return false;
  const position = u32(top.blockPosition);
  const index = sst.index;
  return (
    index.search(top.order, key, length, Side.Before) <= position &&
    position <= index.search(top.order, key, length, Side.After)
  );
}
