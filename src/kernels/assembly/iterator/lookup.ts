// Finds one key's newest visible entry, going through the sources from the newest and stopping as soon as it can.

import { coveringSequence, mergeOperand } from '../boundary/host';
import { registers } from '../boundary/registers';
import { xxph3 } from '../codecs/xxph3';
import { DELETE, isDeletion, kindOf, MERGE, sequenceOf } from '../keys/internal-key';
import { exists, none } from '../memory/heap';
import { noteRowHit } from '../sst/block-cache';
import { expectRow, findRow, offerRow } from '../sst/row-cache';
import { Cursor } from './cursor';
import { MEMTABLE, View } from './sources';

/** The source did not settle the key. */
const UNSETTLED: i32 = -1;

/** After this many lookups in a row have found their key in the last source, its filters are not worth asking. */
const TRUSTED_STREAK: u32 = 64;

let cursor = none<Cursor>();
let foundInLast: u32 = 0;

/** What an entry of the key means to a reader at `sequence`. */
function consider(trailer: u64, value: usize, valueLength: u32, sequence: f64, cover: f64): i32 {
  const written = sequenceOf(trailer);
  if (written > sequence) return UNSETTLED;
  const kind = kindOf(trailer);
  if (written < cover || isDeletion(kind)) return DELETE;
  if (kind === MERGE) {
    mergeOperand(value, valueLength);
    return UNSETTLED;
  }
  registers.value = value;
  registers.valueLength = valueLength;
  return kind;
}

/** The rank of the unordered table that has the key's newest visible entry, or -1. */
function newestUnordered(view: View, sequence: f64, key: usize, keyLength: u32, hash: u64): i32 {
  let newest = -1;
  let highest: f64 = -1;
  for (let rank = view.firstUnordered; rank <= view.lastUnordered; rank++) {
    const table = view.source(rank).table(0);
    const order = view.order;
    if (order * table.compareSmallest(key, keyLength) > 0 || order * table.compareLargest(key, keyLength) < 0) continue;
    table.ensureOpen();
    if (!table.mayHoldKey(order, key, keyLength, hash)) continue;
    cursor.enterTable(table);
    let found = cursor.seekTableAfter(key, keyLength, 0);
    for (; found && cursor.compareTo(key, keyLength) === 0; found = cursor.nextInTable()) {
      const written = sequenceOf(cursor.trailer);
      if (written > sequence) continue;
      if (written > highest) newest = rank;
      highest = max(highest, written);
      break;
    }
  }
  return newest;
}

/**
 * Returns the kind of the entry that settles the key, with its value in the registers, or DELETE if there is none.
 * Merge operands above it go to the host. The value is valid until `lookupRelease` or the next lookup.
 */
export function lookup(view: View, sequence: f64, key: usize, keyLength: u32, memtableTombstones: bool): i32 {
  if (!exists(cursor)) cursor = Cursor.create();
  const order = view.order;
  const hash = xxph3(key, keyLength);
  const last = view.sourceCount - 1;
  cursor.order = order;
  for (let rank = 0; rank <= last; rank++) {
    if (rank === view.firstUnordered) {
      const newest = newestUnordered(view, sequence, key, keyLength, hash);
      rank = newest < 0 ? view.lastUnordered : newest;
      if (newest < 0) continue;
    }
    const source = view.source(rank);
    let cover: f64 = 0;
    if (source.type === MEMTABLE) {
      if (memtableTombstones) cover = coveringSequence(rank, 0);
      if (source.memtable.mayContain(hash)) {
        cursor.seekMemtable(source.memtable, key, keyLength, 0);
        for (let step = 0; cursor.settleInMemtable(step) && cursor.compareTo(key, keyLength) === 0; step = 1) {
          const outcome = consider(cursor.trailer, cursor.value, cursor.valueLength, sequence, cover);
          if (outcome !== UNSETTLED) return outcome;
        }
      }
    } else {
      // The entries of one key may run on from one table into the next.
      for (let at = source.firstReaching(order, key, keyLength, 0); at < source.tableCount; at++) {
        const table = source.table(at);
        if (order * table.compareSmallest(key, keyLength) > 0) break;
        table.ensureOpen();
        if (table.hasTombstones) cover = max(cover, coveringSequence(rank, table.id));
        if (rank === last) expectRow(table.id, hash);
        const isTrusted = rank === last && foundInLast >= TRUSTED_STREAK;
        if (!isTrusted && !table.mayHoldKey(order, key, keyLength, hash)) continue;
        if (rank === last && !isTrusted) foundInLast++;
        const row = findRow(table.id, hash, key, keyLength);
        if (exists(row) && sequenceOf(row.trailer) <= sequence) {
          noteRowHit();
          return consider(row.trailer, row.value, row.valueLength, sequence, cover);
        }
        cursor.enterTable(table);
        let found = cursor.seekTableAfter(key, keyLength, 0);
        if (found && !exists(row) && kindOf(cursor.trailer) !== MERGE && cursor.compareTo(key, keyLength) === 0) {
          offerRow(table.id, cursor.trailer, key, keyLength, cursor.value, cursor.valueLength);
        }
        for (; found && cursor.compareTo(key, keyLength) === 0; found = cursor.nextInTable()) {
          const outcome = consider(cursor.trailer, cursor.value, cursor.valueLength, sequence, cover);
          if (outcome !== UNSETTLED) return outcome;
        }
      }
    }
    if (cover > 0) break;
  }
  foundInLast = 0;
  return DELETE;
}

/** Unpins what the last lookup stood in. */
export function lookupRelease(): void {
  if (exists(cursor)) cursor.leave();
}
