// Moves a cursor past entries whose sequences make them of no use to a reader, in time that grows only with the
// logarithm of their number. They are versions that are newer than the reader, or entries under a range tombstone.
// Every function here returns whether the cursor is now at an entry.

import { Side, sequenceOf } from '../keys/internal-key';
import { exists, none } from '../memory/heap';
import { Node } from '../memtable/entry-tree';
import { Bound, reverse } from './bounds';
import { Cursor } from './cursor';
import { SourceType } from './sources';

/** Past this many entries that a reader has no use for, searching beats stepping. */
export const MAX_STEPS: u32 = 16;

/** The search of a memtable looks for a sequence from `lowest` to `highest`, in a direction, up to a limit. */
let lowest: f64 = 0;
let highest: f64 = 0;
let direction: i32 = 1;
let limit = none<Bound>();

/**
 * Moves a memtable's cursor on to the next entry with a sequence from `low` to `high`. `step` is 1, or -1 in reverse.
 * With a bound, the search may give up once it has crossed that, and may also find an entry beyond it.
 */
export function skipInMemtable(cursor: Cursor, step: i32, low: f64, high: f64, bound: Bound): bool {
  lowest = low;
  highest = high;
  direction = step;
  limit = bound;
  let node = cursor.leaf;
  for (let from = cursor.slot + step; !findIn(cursor, node, from); node = node.parent) {
    if (!exists(node.parent)) return false;
    from = node.parent.positionOf(node) + step;
  }
  return cursor.stepInMemtable(0);
}

/** Searches a node from one of its slots or children on, and leaves the cursor's leaf and slot at what it finds. */
function findIn(cursor: Cursor, node: Node, from: i32): bool {
  for (let at = from; u32(at) < node.width; at += direction) {
    if (node.isLeaf) {
      const sequence = sequenceOf(node.entry(at).trailer);
      if (sequence < lowest || sequence > highest) continue;
      cursor.leaf = node;
      cursor.slot = at;
      return true;
    }
    const child = node.child(at);
    if (child.newest < lowest || child.oldest > highest) continue;
    const fence = reverse ? child.upper : child.lower;
    if (exists(limit) && exists(fence) && limit.isCrossedAt(fence.key, fence.keyLength)) return false;
    if (findIn(cursor, child, direction > 0 ? 0 : child.width - 1)) return true;
    child.tightenSequences();
  }
  return false;
}

function isNewerVersion(cursor: Cursor, key: usize, keyLength: u32, sequence: f64): bool {
  return sequenceOf(cursor.trailer) > sequence && cursor.compareTo(key, keyLength) === 0;
}

function beginsWithNewerVersion(cursor: Cursor, block: i32, key: usize, keyLength: u32, sequence: f64): bool {
  return cursor.firstFromBlock(block) && isNewerVersion(cursor, key, keyLength, sequence);
}

/**
 * Moves an SST's cursor from a version of `key` that is newer than `sequence` to the first entry that is not. The index
 * knows only user keys, so the blocks themselves are searched, in strides that double and then halve.
 */
export function skipNewerInSst(cursor: Cursor, key: usize, keyLength: u32, sequence: f64): bool {
  let block = cursor.blockPosition;
  let stride = 1;
  for (; beginsWithNewerVersion(cursor, block + stride, key, keyLength, sequence); stride <<= 1) block += stride;
  for (stride >>= 1; stride > 0; stride >>= 1) {
    if (beginsWithNewerVersion(cursor, block + stride, key, keyLength, sequence)) block += stride;
  }
  let found = cursor.firstFromBlock(block);
  while (found && (cursor.compareTo(key, keyLength) < 0 || isNewerVersion(cursor, key, keyLength, sequence))) {
    found = cursor.nextInSst();
  }
  return found;
}

/**
 * Moves one of the merging iterator's cursors, which is at some version of `key`, to the newest version in its memtable
 * or SST that a reader at `sequence` sees. Afterwards the cursor must seek before the merging iterator steps it.
 */
export function seekVisibleVersion(cursor: Cursor, key: usize, keyLength: u32, sequence: f64): bool {
  let found: bool;
  if (cursor.source.type === SourceType.Memtable) {
    cursor.seekMemtable(cursor.source.memtable, key, keyLength, Side.Before);
    found = cursor.stepInMemtable(0);
    if (sequenceOf(cursor.trailer) > sequence) found = skipInMemtable(cursor, 1, 0, sequence, none<Bound>());
  } else {
    found = cursor.seekSstAfter(key, keyLength, Side.Before);
    if (found && isNewerVersion(cursor, key, keyLength, sequence))
      found = skipNewerInSst(cursor, key, keyLength, sequence);
  }
  return found && cursor.compareTo(key, keyLength) === 0;
}
