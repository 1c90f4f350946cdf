// The B+ tree over a memtable's entries, in key order and newest first within a key.
//
// 1. The entries of one key are inserted oldest first. A new entry therefore goes before every other of its key, and
//    user keys alone decide its place.
// 2. Nothing is ever removed, and nodes never move. An insert shifts a leaf's slots, so it invalidates cursors.
// 3. In an inner node, entry i separates child i from child i + 1. Leaves are linked both ways.
// 4. A node's `oldest` and `newest` bound the sequences under it, so that a reader can pass whole subtrees
//    (`iterator/versions.ts`). A split leaves them too wide, since reading the entries would slow down inserts.
//
//   node:  the fields of `Node` | i64 heads[FANOUT] | u32 entries[FANOUT] | u32 children[FANOUT + 1], if it is no leaf

import { CHECKED } from '../boundary/checked';
import { countBelow, countUpTo, headOf, NO_HEAD, skipBetween } from '../keys/heads';
import { Side, sequenceOf } from '../keys/internal-key';
import { BumpAllocator } from '../memory/bump-allocator';
import { compare } from '../memory/bytes';
import { create, destroy, exists } from '../memory/heap';
import { prefetch } from '../memory/prefetch';
import { Entry } from './entry';

const FANOUT: u32 = 32;

@unmanaged
export class Node {
  oldest: f64;
  newest: f64;
  count: u32;
  isLeaf: bool;
  parent: Node;
  previous: Node;
  next: Node;
  /** The node's fences, as `heads.ts` describes. A node at either end of the tree lacks one, and its `skip` is 0. */
  lower: Entry;
  upper: Entry;
  skip: u32;
  /** The totals of the node's subtree, which are valid only if `isTallied`. See `tally.ts`. */
  isTallied: bool;
  keys: i32;
  bytes: u32;

  @inline headSlot(index: u32): usize {
    return changetype<usize>(this) + offsetof<Node>() + (index << 3);
  }

  @inline entrySlot(index: u32): usize {
    return this.headSlot(FANOUT) + (index << 2);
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

  /** The number of a leaf's entries, or of an inner node's children. */
  @inline get width(): u32 {
    return this.count + u32(!this.isLeaf);
  }

  positionOf(child: Node): i32 {
    let position = 0;
    while (this.child(position) !== child) position++;
    return position;
  }

  /** Widens `oldest` and `newest` to include these. */
  @inline includeSequences(oldest: f64, newest: f64): void {
    if (oldest < this.oldest) this.oldest = oldest;
    if (newest > this.newest) this.newest = newest;
  }

  /** Makes `oldest` and `newest` as narrow as the node's entries or children allow. */
  tightenSequences(): void {
    this.oldest = f64.MAX_VALUE;
    this.newest = 0;
    for (let at: u32 = 0; at < this.width; at++) {
      if (this.isLeaf) this.includeSequences(sequenceOf(this.entry(at).trailer), sequenceOf(this.entry(at).trailer));
      else this.includeSequences(this.child(at).oldest, this.child(at).newest);
    }
  }

  /** Returns the first slot whose entry is past the bound, or `count`. */
  @inline search(order: i32, key: usize, keyLength: u32, side: Side): u32 {
    prefetch(this.entrySlot(FANOUT >> 2));
    prefetch(this.entrySlot(FANOUT - 1));
    let low = countBelow(this.headSlot(0), FANOUT, headOf(order, key, keyLength, this.skip));
    // `countBelow` has just left its second result in `countUpTo`.
    let high = min(countUpTo, this.count);
    if (this.isLeaf) for (let tied = low; tied < high; tied++) prefetch(this.entry(tied).key + this.skip);
    while (low < high) {
      const middle = (low + high) >> 1;
      const entry = this.entry(middle);
      if (order * compare(entry.key, entry.keyLength, key, keyLength) < side) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  @inline insertAt(order: i32, index: u32, entry: Entry): void {
    if (CHECKED) assert(index <= this.count && this.count < FANOUT, 'a node must have room for an insert');
    for (let slot = this.count++; slot > index; slot--) {
      store<i64>(this.headSlot(slot), load<i64>(this.headSlot(slot - 1)));
      store<Entry>(this.entrySlot(slot), this.entry(slot - 1));
    }
    store<i64>(this.headSlot(index), headOf(order, entry.key, entry.keyLength, this.skip));
    store<Entry>(this.entrySlot(index), entry);
  }

  /** Returns whether a leaf's entry is in order with its neighbours, those in other leaves included. */
  isInOrderAt(order: i32, index: u32): bool {
    const entry = this.entry(index);
    const left = index > 0 ? this : this.previous;
    const right = index + 1 < this.count ? this : this.next;
    if (exists(left) && !left.entry(left === this ? index - 1 : left.count - 1).precedes(order, entry)) return false;
    return !exists(right) || entry.precedes(order, right.entry(right === this ? index + 1 : 0));
  }

  clearHeadsFrom(first: u32): void {
    for (let slot = first; slot < FANOUT; slot++) store<i64>(this.headSlot(slot), NO_HEAD);
  }

  setFences(order: i32, lower: Entry, upper: Entry): void {
    this.lower = lower;
    this.upper = upper;
    if (!exists(lower) || !exists(upper)) return;
    const skip = skipBetween(lower.key, lower.keyLength, upper.key, upper.keyLength);
    if (skip === this.skip) return;
    this.skip = skip;
    for (let slot: u32 = 0; slot < this.count; slot++) {
      const entry = this.entry(slot);
      store<i64>(this.headSlot(slot), headOf(order, entry.key, entry.keyLength, skip));
    }
  }
}

@unmanaged
export class EntryTree {
  order: i32;
  root: Node;
  nodes: BumpAllocator;

  static create(order: i32): EntryTree {
    const tree = create<EntryTree>();
    tree.order = order;
    tree.nodes = create<BumpAllocator>();
    tree.root = tree.addNode(true);
    return tree;
  }

  destroy(): void {
    this.nodes.destroy();
    destroy(this);
  }

  addNode(isLeaf: bool): Node {
    const at = this.nodes.take(offsetof<Node>() + ((isLeaf ? 3 * FANOUT : 4 * FANOUT + 1) << 2));
    memory.fill(at, 0, offsetof<Node>());
    const node = changetype<Node>(at);
    node.isLeaf = isLeaf;
    node.oldest = f64.MAX_VALUE;
    node.clearHeadsFrom(0);
    return node;
  }

  /** Splits a full child of a parent that has room for one more. */
  split(parent: Node, index: u32): void {
    const left = parent.child(index);
    const right = this.addNode(left.isLeaf);
    const half = FANOUT >> 1;
    const moved = left.isLeaf ? half : half + 1;
    right.count = FANOUT - moved;
    left.count = half;
    right.skip = left.skip;
    right.parent = parent;
    right.includeSequences(left.oldest, left.newest);
    memory.copy(right.headSlot(0), left.headSlot(moved), right.count << 3);
    memory.copy(right.entrySlot(0), left.entrySlot(moved), right.count << 2);
    if (left.isLeaf) {
      right.previous = left;
      right.next = left.next;
      if (exists(left.next)) left.next.previous = right;
      left.next = right;
    } else {
      memory.copy(right.childSlot(0), left.childSlot(moved), (right.count + 1) << 2);
      for (let at: u32 = 0; at < right.width; at++) right.child(at).parent = right;
    }
    left.clearHeadsFrom(half);
    left.isTallied = false;
    const separator = left.entry(half);
    right.setFences(this.order, separator, left.upper);
    left.setFences(this.order, left.lower, separator);
    memory.copy(parent.childSlot(index + 2), parent.childSlot(index + 1), (parent.count - index) << 2);
    store<Node>(parent.childSlot(index + 1), right);
    parent.insertAt(this.order, index, separator);
  }

  /** Full nodes are split on the way down, so there is always room for what a split sends up. */
  insert(entry: Entry): void {
    if (this.root.count === FANOUT) {
      const root = this.addNode(false);
      store<Node>(root.childSlot(0), this.root);
      this.root.parent = root;
      root.tightenSequences();
      this.split(root, 0);
      this.root = root;
    }
    const sequence = sequenceOf(entry.trailer);
    let node = this.root;
    while (true) {
      node.includeSequences(sequence, sequence);
      const index = node.search(this.order, entry.key, entry.keyLength, Side.Before);
      node.isTallied = false;
      if (node.isLeaf) {
        node.insertAt(this.order, index, entry);
        if (CHECKED) assert(node.isInOrderAt(this.order, index), 'a memtable must keep its entries in order');
        return;
      }
      if (node.child(index).count === FANOUT) this.split(node, index);
      else node = node.child(index);
    }
  }
}
