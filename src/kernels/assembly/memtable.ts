// A B+ tree of entries, in key order and newest first within a key.
//
// 1. Entries arrive in order of sequence, so a new one goes before every other of its key, and user keys alone
//    decide where.
// 2. Nothing is removed or moved but slots within nodes. Memory comes in chunks, freed together.
// 3. Only the owning thread changes a tree, and another thread reads it only once it no longer changes.
// 4. Values are kept apart from keys, so that a search touches few cache lines.

import { compare, copyLoosely } from './bytes';
import { xxph3 } from './codecs/xxph3';
import { trailerOf } from './entry';
import { allocate, create, destroy, exists, free } from './heap';

const FANOUT: u32 = 64;
const MIN_CHUNK: u32 = 1 << 10;
const MAX_CHUNK: u32 = 1 << 18;
/** Below this many entries a search is as cheap as a filter. */
const FIRST_FILTER_AT: u32 = 256;
const FILTER_GROWTH: u32 = 8;

/** Followed by the key. */
@unmanaged
export class Entry {
  trailer: u64;
  value: usize;
  valueLength: u32;
  keyLength: u32;

  @inline get key(): usize {
    return changetype<usize>(this) + offsetof<Entry>();
  }
}

/** Followed by FANOUT entries and, in an inner node, FANOUT + 1 children. Entry i is the first of child i + 1. */
@unmanaged
export class Node {
  count: u32;
  isLeaf: bool;
  previous: Node;
  next: Node;

  @inline entrySlot(index: u32): usize {
    return changetype<usize>(this) + offsetof<Node>() + (index << 2);
  }

  @inline entry(index: u32): Entry {
    return load<Entry>(this.entrySlot(index));
  }

  @inline childSlot(index: u32): usize {
    return this.entrySlot(FANOUT + index);
  }

  @inline child(index: u32): Node {
    return load<Node>(this.childSlot(index));
  }

  /** The first slot whose key compares to `key` as at least `bias`. */
  @inline search(order: i32, key: usize, keyLength: u32, bias: i32): u32 {
    let low: u32 = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >> 1;
      const entry = this.entry(middle);
      if (order * compare(entry.key, entry.keyLength, key, keyLength) < bias) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** The unused end of a chunk. */
@unmanaged
class Space {
  at: usize;
  left: u32;
}

@unmanaged
export class Memtable {
  order: i32;
  root: Node;
  count: u32;
  size: u32;
  /** Each chunk begins with the address of the one before. */
  lastChunk: usize;
  keys: Space;
  values: Space;
  /** A Bloom filter with four bits of one 64-bit word for each key, rebuilt larger as the tree grows. */
  filter: usize;
  filterMask: u32;
  filterCapacity: u32;

  @inline take(space: Space, length: u32): usize {
    this.size += length;
    if (length > space.left) {
      const chunkSize = min(max(this.size >> 2, MIN_CHUNK), MAX_CHUNK);
      if (length > chunkSize >> 2) return this.addChunk(length);
      space.at = this.addChunk(chunkSize);
      space.left = chunkSize;
    }
    const at = space.at;
    space.at += length;
    space.left -= length;
    return at;
  }

  addChunk(length: u32): usize {
    const chunk = allocate(length + 8);
    store<usize>(chunk, this.lastChunk);
    this.lastChunk = chunk;
    return chunk + 8;
  }

  addNode(isLeaf: bool): Node {
    const at = this.take(this.keys, offsetof<Node>() + ((isLeaf ? FANOUT : 2 * FANOUT + 1) << 2));
    memory.fill(at, 0, offsetof<Node>());
    const node = changetype<Node>(at);
    node.isLeaf = isLeaf;
    return node;
  }

  /** Splits a full child of a node that has room. */
  split(parent: Node, index: u32): void {
    const left = parent.child(index);
    const right = this.addNode(left.isLeaf);
    const half = FANOUT >> 1;
    const moved = left.isLeaf ? half : half + 1;
    right.count = FANOUT - moved;
    left.count = half;
    memory.copy(right.entrySlot(0), left.entrySlot(moved), right.count << 2);
    if (left.isLeaf) {
      right.previous = left;
      right.next = left.next;
      if (exists(left.next)) left.next.previous = right;
      left.next = right;
    } else {
      memory.copy(right.childSlot(0), left.childSlot(moved), (right.count + 1) << 2);
    }
    insertWord(parent.entrySlot(index), parent.count - index, changetype<usize>(left.entry(half)));
    insertWord(parent.childSlot(index + 1), parent.count - index, changetype<usize>(right));
    parent.count++;
  }

  /** Full nodes are split on the way down, so there is always room for what a split sends up. */
  @inline insert(entry: Entry): void {
    if (this.root.count === FANOUT) {
      const root = this.addNode(false);
      store<Node>(root.childSlot(0), this.root);
      this.split(root, 0);
      this.root = root;
    }
    let node = this.root;
    while (true) {
      const index = node.search(this.order, entry.key, entry.keyLength, 0);
      if (node.isLeaf) {
        insertWord(node.entrySlot(index), node.count++ - index, changetype<usize>(entry));
        return;
      }
      if (node.child(index).count === FANOUT) this.split(node, index);
      else node = node.child(index);
    }
  }

  firstLeaf(): Node {
    let node = this.root;
    while (!node.isLeaf) node = node.child(0);
    return node;
  }

  @inline filterWord(hash: u64): usize {
    return this.filter + ((u32(hash) & this.filterMask) << 3);
  }

  @inline mayContain(hash: u64): bool {
    if (!this.filter) return this.count > 0;
    const bits = filterBits(hash);
    return (load<u64>(this.filterWord(hash)) & bits) === bits;
  }

  @inline addToFilter(entry: Entry): void {
    const hash = xxph3(entry.key, entry.keyLength);
    const word = this.filterWord(hash);
    store<u64>(word, load<u64>(word) | filterBits(hash));
  }

  growFilter(): void {
    const capacity = this.filterCapacity * FILTER_GROWTH;
    const filter = allocate(capacity << 1);
    memory.fill(filter, 0, capacity << 1);
    free(this.filter);
    this.filter = filter;
    this.filterMask = (capacity >> 2) - 1;
    this.filterCapacity = capacity;
    this.size += capacity << 1;
    for (let leaf = this.firstLeaf(); exists(leaf); leaf = leaf.next) {
      for (let slot: u32 = 0; slot < leaf.count; slot++) this.addToFilter(leaf.entry(slot));
    }
  }
}

function filterBits(hash: u64): u64 {
  const one: u64 = 1;
  return (one << (hash >> 58)) | (one << (hash >> 52)) | (one << (hash >> 46)) | (one << (hash >> 40));
}

function insertWord(at: usize, following: u32, word: usize): void {
  memory.copy(at + 4, at, following << 2);
  store<usize>(at, word);
}

export function memtableCreate(order: i32): Memtable {
  const memtable = create<Memtable>();
  memtable.order = order;
  memtable.keys = create<Space>();
  memtable.values = create<Space>();
  memtable.filterCapacity = FIRST_FILTER_AT;
  memtable.root = memtable.addNode(true);
  return memtable;
}

export function memtableDestroy(memtable: Memtable): void {
  for (let chunk = memtable.lastChunk; chunk; ) {
    const before = load<usize>(chunk);
    free(chunk);
    chunk = before;
  }
  free(memtable.filter);
  destroy(memtable.keys);
  destroy(memtable.values);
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
  const entry = changetype<Entry>(memtable.take(memtable.keys, (offsetof<Entry>() + keyLength + 3) & ~3));
  entry.trailer = trailerOf(sequence, kind);
  entry.keyLength = keyLength;
  entry.valueLength = valueLength;
  copyLoosely(entry.key, key, keyLength);
  entry.value = memtable.take(memtable.values, valueLength);
  if (valueLength) copyLoosely(entry.value, value, valueLength);
  if (memtable.filter) memtable.addToFilter(entry);
  memtable.insert(entry);
  if (++memtable.count === memtable.filterCapacity) memtable.growFilter();
  return memtable.size;
}
