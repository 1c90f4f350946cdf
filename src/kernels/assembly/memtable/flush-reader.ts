// Lets a flush worker read a frozen memtable where it lies, in the owner's memory. It sorts its own list of the
// entries, since the owner may still be building the tree. Nothing here allocates: that heap is the owner's alone.

import { TRAILER_SIZE } from '../keys/internal-key';
import { putVarint, wildCopy } from '../memory/bytes';
import { prefetch } from '../memory/prefetch';
import { entryOfItem, ITEM_SIZE, sortItems } from './entry-sort';

/** Three lengths, of which the first is 0. */
const MAX_HEADER: u32 = 11;
export const FLUSH_ENTRY_OVERHEAD: u32 = MAX_HEADER + TRAILER_SIZE;
/** Entries lie in the order that they came, so each is fetched this far ahead, and its value half as far. */
const LOOK_AHEAD: u32 = 8 * ITEM_SIZE;

let item: usize = 0;
let end: usize = 0;

/** `items` are from `memtableItems`. */
export function flushReaderStart(order: i32, items: usize, count: u32): void {
  sortItems(order, items, count);
  item = items;
  end = items + count * ITEM_SIZE;
}

/** Lays out the next entries as in a data block, as many as fit, and returns their size: 0 at the end. */
export function flushReaderNext(target: usize, capacity: u32): u32 {
  let at = target;
  for (; item < end; item += ITEM_SIZE) {
    if (end - item > LOOK_AHEAD) {
      prefetch(entryOfItem(item + LOOK_AHEAD).key);
      prefetch(entryOfItem(item + (LOOK_AHEAD >> 1)).value);
    }
    const entry = entryOfItem(item);
    if (FLUSH_ENTRY_OVERHEAD + entry.keyLength + entry.valueLength > capacity - u32(at - target)) break;
    store<u8>(at, 0);
    at = putVarint(putVarint(at + 1, entry.keyLength + TRAILER_SIZE), entry.valueLength);
    wildCopy(at, entry.key, entry.keyLength);
    at += entry.keyLength;
    store<u64>(at, entry.trailer);
    at += TRAILER_SIZE;
    wildCopy(at, entry.value, entry.valueLength);
    at += entry.valueLength;
  }
  return u32(at - target);
}
