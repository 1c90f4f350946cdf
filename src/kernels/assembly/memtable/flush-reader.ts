// Lets a flush thread read an immutable memtable in place, in the database's arena, through its own instance of the
// kernels. The reader sorts a list of the entries, and then copies them out in order, a buffer at a time.
//
// 1. The caller's thread allocates the list and the buffer, and keeps them and the memtable alive until the flush
//    ends.
// 2. The reader never uses the tree, because the caller's thread may be building it for a read.
// 3. The reader never allocates and never sets a register, because the heap and the registers are the other thread's.

import { CHECKED } from '../boundary/checked';
import { TRAILER_SIZE } from '../keys/internal-key';
import { putVarint, wildCopy } from '../memory/bytes';
import { hasRoom } from '../memory/checked-heap';
import { prefetch } from '../memory/prefetch';
import { entryOfItem, ITEM_SIZE, sortItems } from './entry-sort';

/** The most that an entry's three lengths take. The first is always 0, since no key is prefix-compressed. */
const MAX_HEADER: u32 = 11;
/** The room that `flushReaderNext` needs for an entry, beyond its key and its value. */
export const FLUSH_ENTRY_OVERHEAD: u32 = MAX_HEADER + TRAILER_SIZE;
/** Entries lie in order of arrival, so each is prefetched this far ahead in the list, and its value half as far. */
const LOOK_AHEAD: u32 = 8 * ITEM_SIZE;

let item: usize = 0;
let end: usize = 0;
/** The value that the last `flushReaderNext` left out. */
let leftValue: usize = 0;
let leftValueLength: u32 = 0;

/** Sorts a list from `memtableItems` in place, and positions the reader at its first entry. */
export function flushReaderStart(order: i32, items: usize, count: u32): void {
  if (CHECKED) assert(hasRoom(items, count * ITEM_SIZE), 'a flush must hold its list of entries');
  sortItems(order, items, count);
  item = items;
  end = items + count * ITEM_SIZE;
}

/**
 * Copies as many of the next entries as fit, encoded as in a data block, and returns their size, or 0 at the end. The
 * target must have room for the longest key. An entry that is larger than the target is copied alone and without its
 * value, which the host must append from `flushReaderValue`.
 */
export function flushReaderNext(target: usize, capacity: u32): u32 {
  if (CHECKED) assert(hasRoom(target, capacity), 'a flush must hold its buffer');
  let at = target;
  leftValueLength = 0;
  for (; item < end && !leftValueLength; item += ITEM_SIZE) {
    if (end - item > LOOK_AHEAD) {
      prefetch(entryOfItem(item + LOOK_AHEAD).key);
      prefetch(entryOfItem(item + (LOOK_AHEAD >> 1)).value);
    }
    const entry = entryOfItem(item);
    let copied = entry.valueLength;
    if (FLUSH_ENTRY_OVERHEAD + entry.keyLength + copied > capacity - u32(at - target)) {
      if (at > target || entry.keyLength > capacity - FLUSH_ENTRY_OVERHEAD) break;
      leftValue = entry.value;
      leftValueLength = copied;
      copied = 0;
    }
    store<u8>(at, 0);
    at = putVarint(putVarint(at + 1, entry.keyLength + TRAILER_SIZE), entry.valueLength);
    wildCopy(at, entry.key, entry.keyLength);
    at += entry.keyLength;
    store<u64>(at, entry.trailer);
    at += TRAILER_SIZE;
    wildCopy(at, entry.value, copied);
    at += copied;
  }
  // An entry of a freed memtable is poison, and so seems huge. Returning 0 would silently cut the flush short.
  if (CHECKED) assert(at > target || item === end, 'every entry of a flush must be live and fit in its buffer');
  return u32(at - target);
}

/** Returns the address of the value that the last `flushReaderNext` left out. */
export function flushReaderValue(): usize {
  return leftValue;
}

/** Returns the length of the value that the last `flushReaderNext` left out, or 0 if it left out none. */
export function flushReaderValueLength(): u32 {
  return leftValueLength;
}
