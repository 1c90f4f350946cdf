// Recent entries of one family: a list in the order that they came, a Bloom filter, and a tree for reading them.
//
// 1. Entries arrive in order of sequence, and never change or move.
// 2. They go into the tree only when a read needs them there. A load that is flushed unread never builds it.
// 3. Values are kept apart from keys, so that a search or a sort touches few cache lines.

import { xxph3 } from '../codecs/xxph3';
import { trailerOf } from '../keys/internal-key';
import { BumpAllocator } from '../memory/bump-allocator';
import { Bytes, wildCopy } from '../memory/bytes';
import { allocate, create, destroy, free } from '../memory/heap';
import { Entry } from './entry';
import { entryOfItem, fillItems, ITEM_SIZE, sortItems } from './entry-sort';
import { EntryTree, Node } from './entry-tree';

/** Below this many entries a search is as cheap as a filter. */
const FIRST_FILTER_AT: u32 = 256;
const FILTER_GROWTH: u32 = 4;
/** From this many entries on, sorting them first makes adding them to the tree cheaper. */
const WORTH_SORTING: u32 = 4096;
/** An entry's share of the list, the filter and the tree. Counting it in advance keeps the size independent of reads. */
const ENTRY_OVERHEAD: u32 = 28;

@unmanaged
export class Memtable {
  /** Their addresses. The first `inTree` of them are in the tree. */
  entries: Bytes;
  inTree: u32;
  tree: EntryTree;
  keys: BumpAllocator;
  values: BumpAllocator;
  /** Four bits of one 64-bit word for each key. It is rebuilt larger as the memtable grows. */
  filter: usize;
  filterMask: u32;
  filterCapacity: u32;
  /** Enough for the entries that are expected, so that the filter is rebuilt only while that is cheap. */
  expectedCapacity: u32;

  @inline get count(): u32 {
    return this.entries.length >> 2;
  }

  @inline entry(index: u32): Entry {
    return load<Entry>(this.entries.at + (index << 2));
  }

  /** Of a tree that has every entry. */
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

export function memtableDestroy(memtable: Memtable): void {
  memtable.entries.destroy();
  memtable.tree.destroy();
  memtable.keys.destroy();
  memtable.values.destroy();
  free(memtable.filter);
  destroy(memtable);
}

/** Returns the bytes that the memtable now takes. */
export function memtableAdd(
  memtable: Memtable,
  sequence: f64,
  kind: u32,
  key: usize,
  keyLength: u32,
  value: usize,
  valueLength: u32,
): u32 {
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

export function memtableUnsorted(memtable: Memtable): u32 {
  return memtable.count - memtable.inTree;
}

/** Puts up to `most` more entries in the tree. If memory runs out midway, it can be called again. */
export function memtableSort(memtable: Memtable, most: u32): void {
  const count = min(most, memtableUnsorted(memtable));
  if (count >= WORTH_SORTING) {
    const entries = memtable.entries.at + (memtable.inTree << 2);
    const items = allocate(count * ITEM_SIZE);
    fillItems(items, entries, count);
    sortItems(memtable.tree.order, items, count);
    // Backwards, so that each key's entries stay oldest first.
    for (let index: u32 = 0; index < count; index++)
      store<Entry>(entries + (index << 2), entryOfItem(items + (count - 1 - index) * ITEM_SIZE));
    free(items);
  }
  for (const end = memtable.inTree + count; memtable.inTree < end; memtable.inTree++)
    memtable.tree.insert(memtable.entry(memtable.inTree));
}

/** A new list of all entries, for `flushReaderStart`. The caller frees it. */
export function memtableItems(memtable: Memtable): usize {
  const items = allocate(memtable.count * ITEM_SIZE);
  fillItems(items, memtable.entries.at, memtable.count);
  return items;
}
