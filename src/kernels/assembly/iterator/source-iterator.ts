// Moves a cursor through a whole source, in the walk's direction. Each function returns whether it stands at an entry.

import { enterTombstones, nextChunk } from '../boundary/host';
import { exists } from '../memory/heap';
import { Block } from '../sst/block';
import { Table } from '../sst/sst';
import { Cut, end, order, prefix, reverse } from './bounds';
import { Cursor } from './cursor';
import { MEMTABLE, RUN } from './sources';

/** Counts the tables with range tombstones that walks have entered. */
export let tombstoneTablesEntered: u32 = 0;

export function seek(cursor: Cursor, cut: Cut): bool {
  const source = cursor.source;
  if (source.type === MEMTABLE) {
    if (cut.isSet) cursor.seekMemtable(source.memtable, cut.key.at, cut.key.length, cut.bias);
    else standAtMemtableEnd(cursor);
    return cursor.settleInMemtable(reverse ? -1 : 0);
  }
  if (source.type !== RUN) return enterNextChunk(cursor);
  if (!cut.isSet) return enterTables(cursor, reverse ? source.tableCount - 1 : 0);
  if (!seekTables(cursor, cut)) return false;
  // Only keys that are out of order can put it on the wrong side.
  if (cursor.compareTo(cut.key.at, cut.key.length) >= cut.bias === reverse) cursor.fail();
  return true;
}

function seekTables(cursor: Cursor, cut: Cut): bool {
  const source = cursor.source;
  const key = cut.key.at;
  const keyLength = cut.key.length;
  let position = source.firstReaching(order, key, keyLength, cut.bias);
  if (reverse && (position === source.tableCount || !startsBefore(source.table(position), cut))) position--;
  if (!enter(cursor, position)) return false;
  if (cursor.table.mayHoldPrefix(prefix.at, prefix.length)) {
    if (reverse ? cursor.seekTableBefore(key, keyLength, cut.bias) : cursor.seekTableAfter(key, keyLength, cut.bias)) {
      return true;
    }
  }
  return enterTables(cursor, position + (reverse ? -1 : 1));
}

// @inline
export function step(cursor: Cursor): bool {
  const type = cursor.source.type;
  if (type === MEMTABLE) return cursor.settleInMemtable(reverse ? -1 : 1);
  if (reverse) return cursor.previousInTable() || enterTables(cursor, cursor.tablePosition - 1);
  if (cursor.nextInBlock()) return true;
  if (type !== RUN) return enterNextChunk(cursor);
  return cursor.firstFromBlock(cursor.blockPosition + 1) || enterTables(cursor, cursor.tablePosition + 1);
}

function startsBefore(table: Table, cut: Cut): bool {
  return order * table.compareSmallest(cut.key.at, cut.key.length) < cut.bias;
}

function standAtMemtableEnd(cursor: Cursor): void {
  let node = cursor.source.memtable.root;
  while (!node.isLeaf) node = node.child(reverse ? node.count : 0);
  cursor.leaf = node;
  cursor.slot = reverse ? node.count : 0;
}

/** False if there is no such table, or it lies past the end of the walk. */
function enter(cursor: Cursor, position: i32): bool {
  cursor.leave();
  if (u32(position) >= u32(cursor.source.tableCount)) return false;
  const table = cursor.source.table(position);
  if (end.isCrossedAt(reverse ? table.largest : table.smallest, reverse ? table.largestLength : table.smallestLength)) {
    return false;
  }
  cursor.enterTable(table);
  cursor.tablePosition = position;
  // Tombstones are not in the filter, so they count even if the filter rules out every entry.
  if (table.hasTombstones) {
    tombstoneTablesEntered++;
    enterTombstones(cursor.rank, table.id);
  }
  return true;
}

function enterTables(cursor: Cursor, first: i32): bool {
  for (let position = first; enter(cursor, position); position += reverse ? -1 : 1) {
    if (!cursor.table.mayHoldPrefix(prefix.at, prefix.length)) continue;
    if (reverse ? cursor.lastFromBlock(cursor.table.index.count - 1) : cursor.firstFromBlock(0)) return true;
  }
  return false;
}

function enterNextChunk(cursor: Cursor): bool {
  cursor.leave();
  cursor.standIn(changetype<Block>(nextChunk(cursor.rank)));
  return exists(cursor.block) && cursor.nextInBlock();
}
