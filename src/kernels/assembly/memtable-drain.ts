// Lets a flush worker read a frozen memtable where it lies, in the owner's memory. Nothing here allocates, since
// the heap of that memory is the owner's alone.

import { copyLoosely, putVarint } from './bytes';
import { TRAILER_SIZE } from './entry';
import { exists, none } from './heap';
import { Memtable, Node } from './memtable';

/** Three lengths, of which the first is 0. */
const MAX_HEADER: u32 = 11;

let leaf = none<Node>();
let slot: u32 = 0;

export function drainStart(memtable: Memtable): void {
  leaf = memtable.firstLeaf();
  slot = 0;
}

/** Lays out the next entries as in a data block, as many as fit, and returns their size: 0 at the end. */
export function drainNext(target: usize, capacity: u32): u32 {
  let at = target;
  for (; exists(leaf); leaf = leaf.next, slot = 0) {
    for (; slot < leaf.count; slot++) {
      const entry = leaf.entry(slot);
      const used = u32(at - target);
      if (MAX_HEADER + entry.keyLength + TRAILER_SIZE + entry.valueLength > capacity - used) return used;
      store<u8>(at, 0);
      at = putVarint(putVarint(at + 1, entry.keyLength + TRAILER_SIZE), entry.valueLength);
      copyLoosely(at, entry.key, entry.keyLength);
      at += entry.keyLength;
      store<u64>(at, entry.trailer);
      at += TRAILER_SIZE;
      copyLoosely(at, entry.value, entry.valueLength);
      at += entry.valueLength;
    }
  }
  return u32(at - target);
}
