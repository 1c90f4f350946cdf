// Counts the keys and the bytes of a memtable up to a bound, in logarithmic time, for the estimates of a range.
//
// A node of the tree remembers the totals of its subtree. An insert only marks the nodes on its path as stale, so
// writes pay almost nothing, and the next count adds those nodes up again.
//
// An entry's share of the keys depends only on itself and on the next older entry of its key. That never changes, since
// a key's entries are inserted oldest first. So an insert cannot change the totals of a node off its path.

import { Kind, kindOf, Side } from '../keys/internal-key';
import { compare } from '../memory/bytes';
import { exists } from '../memory/heap';
import { Entry } from './entry';
import { Node } from './entry-tree';
import { Memtable } from './memtable';

/**
 * Returns the bytes of the keys and values before a bound or, unless `inBytes`, the number of keys that those entries
 * add, less the number that they delete from older sources. With `Side.None` it counts the whole memtable.
 */
export function memtableTally(memtable: Memtable, key: usize, keyLength: u32, side: Side, inBytes: bool): f64 {
  let total: f64 = 0;
  let node = memtable.root;
  while (true) {
    const slots = side === Side.None ? node.count : node.search(memtable.tree.order, key, keyLength, side);
    for (let slot: u32 = 0; slot < slots; slot++) total += inBytes ? f64(bytesAt(node, slot)) : f64(keysAt(node, slot));
    if (node.isLeaf) return total;
    node = node.child(slots);
  }
}

/** Returns the bytes of a leaf's entry, or of an inner node's child. */
function bytesAt(node: Node, slot: u32): u32 {
  return node.isLeaf ? node.entry(slot).keyLength + node.entry(slot).valueLength : tallied(node.child(slot)).bytes;
}

/** A key adds one if its newest entry is not a delete, and takes one from older sources if its oldest entry is. */
function keysAt(node: Node, slot: u32): i32 {
  if (!node.isLeaf) return tallied(node.child(slot)).keys;
  const entry = node.entry(slot);
  const leaf = slot + 1 < node.count ? node : node.next;
  if (exists(leaf)) {
    const next = leaf.entry(leaf === node ? slot + 1 : 0);
    if (compare(entry.key, entry.keyLength, next.key, next.keyLength) === 0)
      return i32(isDelete(next)) - i32(isDelete(entry));
  }
  return isDelete(entry) ? -1 : 1;
}

function isDelete(entry: Entry): bool {
  const kind = kindOf(entry.trailer);
  return kind === Kind.Delete || kind === Kind.SingleDelete;
}

/** Returns the node, with its totals up to date. */
function tallied(node: Node): Node {
  if (node.isTallied) return node;
  node.keys = 0;
  node.bytes = 0;
  for (let slot: u32 = 0; slot < node.count + u32(!node.isLeaf); slot++) {
    node.keys += keysAt(node, slot);
    node.bytes += bytesAt(node, slot);
  }
  node.isTallied = true;
  return node;
}
