// Merges the sources of a view into one sequence of entries, with a binary heap of cursors.
// Going forward, the entries of one key come newest first; in reverse, oldest first.

import { registers } from '../boundary/registers';
import { xxph3 } from '../codecs/xxph3';
import { kindOf, Side, sequenceOf } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { exists, none } from '../memory/heap';
import { Bound, reverse, start } from './bounds';
import { Cursor } from './cursor';
import { seek, step } from './source-iterator';
import { SourceList } from './sources';

/** One for each source of the largest view so far. */
let cursors = none<Bytes>();
let cursorsInUse: i32 = 0;
let heap = none<Bytes>();
let heapSize: i32 = 0;

/** The cursor at the current entry, or none at the end. */
export let top = none<Cursor>();
export let previousKey = none<Bytes>();
export let previousTrailer: u64 = 0;
/** Whether the current entry has the key of the one before. */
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

/** Puts the heap in order after the top cursor has moved. */
// @inline
function restoreHeap(isAtEntry: bool): void {
  if (!isAtEntry) siftDown(0, cursorIn(heap, --heapSize));
  else if (heapSize > 1) siftDown(0, top);
  top = heapSize ? cursorIn(heap, 0) : none<Cursor>();
  sameKey = false;
  if (!exists(top)) return;
  const comparison = top.compareTo(previousKey.at, previousKey.length);
  sameKey = comparison === 0;
  // A cursor that went the wrong way is still at the top. Going on would give wrong answers, or never end.
  if (reverse ? comparison > 0 : comparison < 0) top.fail();
}

// @inline
export function advance(): void {
  if (!sameKey) previousKey.assign(top.key, top.keyLength);
  previousTrailer = top.trailer;
  restoreHeap(step(top));
}

/** Moves the top cursor alone, to a cut that is ahead of it. */
export function skipTopTo(bound: Bound): void {
  if (!sameKey) previousKey.assign(top.key, top.keyLength);
  restoreHeap(seek(top, bound));
}

/** Starts the walk that was just described. */
export function iteratorSeek(sources: SourceList, bypassesCache: bool): void {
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
}

/** From here on, the blocks that the walk reads bypass the cache. */
export function iteratorBypassCache(): void {
  for (let rank = 0; rank < cursorsInUse; rank++) cursorIn(cursors, rank).bypassesCache = true;
}

/** Ends the walk and unpins what it stood in. */
export function iteratorRelease(): void {
  while (cursorsInUse > 0) cursorIn(cursors, --cursorsInUse).release();
  heapSize = 0;
  top = none<Cursor>();
  sameKey = false;
}

/** Leaves the current entry in the registers. False at the end. */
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

export function iteratorNext(): bool {
  advance();
  return iteratorCurrent();
}

/** Whether the filter and the index of the current entry's table let a search for its key reach its block. */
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
