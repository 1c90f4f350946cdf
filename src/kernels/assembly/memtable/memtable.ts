// A memtable holds a family's recent point entries: a list in order of arrival, a Bloom filter, and a B+ tree for
// reading them in key order. Its range tombstones and its reference count are the host's.
//
// 1. Entries arrive in order of sequence, and never change or move.
// 2. They go into the tree only when a read needs them there. A load that is flushed unread never builds it.
// 3. Values are kept apart from keys, so that a search or a sort touches few cache lines.
// 4. Only the arena's own thread uses this struct. A flush reads the entries through a list of its own.

import { CHECKED } from '../boundary/checked';
import { xxph3 } from '../codecs/xxph3';
import { sequenceOf, trailerOf } from '../keys/internal-key';
import { BumpAllocator } from '../memory/bump-allocator';
import { Bytes, wildCopy } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { allocate, create, destroy, free } from '../memory/heap';
import { Entry } from './entry';
import { entryOfItem, fillItems, ITEM_SIZE, sortItems } from './entry-sort';
import { EntryTree, Node } from './entry-tree';

/** A memtable gets its filter at this many entries, since a search of fewer is as cheap as a filter. */
const FIRST_FILTER_AT: u32 = 256;
const FILTER_GROWTH: u32 = 4;
/** From this many entries on, sorting them first makes adding them to the tree cheaper. */
const WORTH_SORTING: u32 = 4096;
/**
 * An entry's share of the list, the filter and the tree. It is counted in advance, so that reads do not change the
 * size.
 */
const ENTRY_OVERHEAD: u32 = 28;

@unmanaged
export class Memtable {
  /** The address of every entry. The first `inTree` of them are in the tree. */
  entries: Bytes;
  inTree: u32;
  tree: EntryTree;
  keys: BumpAllocator;
  values: BumpAllocator;
  /** The Bloom filter, or 0. A key sets four bits of one 64-bit word. */
  filter: usize;
  filterMask: u32;
  /** The number of entries at which the filter is rebuilt larger. */
  filterCapacity: u32;
  /** A capacity for all the entries that are expected, so that the filter is rebuilt only while that is cheap. */
  expectedCapacity: u32;

  @inline get count(): u32 {
    return this.entries.length >> 2;
  }

  @inline get lastSequence(): f64 {
    return this.count ? sequenceOf(this.entry(this.count - 1).trailer) : 0;
  }

  @inline entry(index: u32): Entry {
    if (CHECKED) assert(index < this.count, 'an entry must lie within its memtable');
    return load<Entry>(this.entries.at + (index << 2));
  }

  /** The tree's root, after any entries that the tree lacked have been inserted. */
  @inline get root(): Node {
    if (this.inTree < this.count) memtableSort(this, this.count);
    return this.tree.root;
  }

  @inline filterWord(hash: u64): usize {
    return this.filter + ((u32(hash) & this.filterMask) << 3);
  }

  @inline mayContain(hash: u64): bool {
    if (!this.filter) return this.count > 0;
    const bits = filterBits(hash);
    return (load<u64>(this.filterWord(hash)) & bits) === bits;
  }

  @inline addToFilter(key: usize, keyLength: u32): void {
    const hash = xxph3(key, keyLength);
    const word = this.filterWord(hash);
    store<u64>(word, load<u64>(word) | filterBits(hash));
  }

  growFilter(): void {
    const capacity = max(this.filterCapacity * FILTER_GROWTH, this.expectedCapacity);
    const filter = allocate(capacity << 1);
    memory.fill(filter, 0, capacity << 1);
    free(this.filter);
    this.filter = filter;
    this.filterMask = (capacity >> 2) - 1;
    this.filterCapacity = capacity;
    for (let index: u32 = 0; index < this.count; index++)
      this.addToFilter(this.entry(index).key, this.entry(index).keyLength);
  }
}

function filterBits(hash: u64): u64 {
  const one: u64 = 1;
  return (one << (hash >> 58)) | (one << (hash >> 52)) | (one << (hash >> 46)) | (one << (hash >> 40));
}

/** Returns an empty memtable, for the caller to destroy. `expectedCount` only sizes the filter, and may be 0. */
export function memtableCreate(order: i32, expectedCount: u32): Memtable {
  const memtable = create<Memtable>();
  memtable.entries = Bytes.create();
  memtable.tree = EntryTree.create(order);
  memtable.keys = create<BumpAllocator>();
  memtable.values = create<BumpAllocator>();
  memtable.filterCapacity = FIRST_FILTER_AT;
  memtable.expectedCapacity = 1 << (32 - clz(expectedCount + (expectedCount >> 4)));
  return memtable;
}

/** Frees a memtable and its entries. No lookup, iterator or flush may still be reading them. */
export function memtableDestroy(memtable: Memtable): void {
  if (CHECKED) assert(isAllocated(memtable), 'a memtable must not be used after it is freed');
  memtable.entries.destroy();
  memtable.tree.destroy();
  memtable.keys.destroy();
  memtable.values.destroy();
  free(memtable.filter);
  destroy(memtable);
}

/** Copies an entry in, and returns the memtable's new size in bytes. Sequences must not fall from call to call. */
export function memtableAdd(
  memtable: Memtable,
  sequence: f64,
  kind: u32,
  key: usize,
  keyLength: u32,
  value: usize,
  valueLength: u32,
): u32 {
  if (CHECKED) assert(isAllocated(memtable), 'a memtable must not be used after it is freed');
  if (CHECKED) assert(sequence >= memtable.lastSequence, 'a memtable must get its entries in order of sequence');
  if (memtable.filter) memtable.addToFilter(key, keyLength);
  const entry = changetype<Entry>(memtable.keys.take((offsetof<Entry>() + keyLength + 3) & ~3));
  entry.trailer = trailerOf(sequence, kind);
  entry.keyLength = keyLength;
  entry.valueLength = valueLength;
  wildCopy(entry.key, key, keyLength);
  entry.value = memtable.values.take(valueLength);
  if (valueLength) wildCopy(entry.value, value, valueLength);
  memtable.entries.push<Entry>(entry);
  if (memtable.count === memtable.filterCapacity) memtable.growFilter();
  return memtable.keys.taken + memtable.values.taken + memtable.count * ENTRY_OVERHEAD;
}

/** Returns how many entries are not yet in the tree. */
export function memtableUnsorted(memtable: Memtable): u32 {
  if (CHECKED) assert(isAllocated(memtable), 'a memtable must not be used after it is freed');
  return memtable.count - memtable.inTree;
}

/** Inserts up to `most` more entries into the tree. If memory runs out midway, it can be called again. */
export function memtableSort(memtable: Memtable, most: u32): void {
  const count = min(most, memtableUnsorted(memtable));
  if (count >= WORTH_SORTING) {
    const entries = memtable.entries.at + (memtable.inTree << 2);
    const items = allocate(count * ITEM_SIZE);
    fillItems(items, entries, count);
    sortItems(memtable.tree.order, items, count);
    // The list is filled backwards, because the tree needs each key's entries oldest first.
    for (let index: u32 = 0; index < count; index++)
      store<Entry>(entries + (index << 2), entryOfItem(items + (count - 1 - index) * ITEM_SIZE));
    free(items);
  }
  for (const end = memtable.inTree + count; memtable.inTree < end; memtable.inTree++)
    memtable.tree.insert(memtable.entry(memtable.inTree));
}

/** Returns a new list of all entries so far, for `flushReaderStart`. The caller frees it. */
export function memtableItems(memtable: Memtable): usize {
  if (CHECKED) assert(isAllocated(memtable), 'a memtable must not be used after it is freed');
  const items = allocate(memtable.count * ITEM_SIZE);
  fillItems(items, memtable.entries.at, memtable.count);
  return items;
}
