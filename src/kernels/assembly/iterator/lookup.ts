// The point lookup. It searches the sources from the newest, and stops at the first entry that resolves the key: the
// newest one that is visible at the read's sequence and is not a merge operand.
//
// 1. A range tombstone deletes the older entries of its own source and all entries of later sources, so the search ends
//    with the first source that has a covering tombstone.
// 2. The lookup has a cursor of its own, so it may run while the merging iterator is in use.
// 3. That cursor keeps the value's block pinned until `lookupRelease`. The host calls that after an exception too, and
//    saves the call after a lookup that entered no SST.

import { CHECKED } from '../boundary/checked';
import { coveringSequence, mergeOperand, NO_SST } from '../boundary/host';
import { registers } from '../boundary/registers';
import { xxph3 } from '../codecs/xxph3';
import { isDeletion, Kind, kindOf, Side, sequenceOf } from '../keys/internal-key';
import { isAllocated } from '../memory/checked-heap';
import { exists, none } from '../memory/heap';
import { noteRowHit } from '../sst/block-cache';
import { expectRow, findRow, offerRow } from '../sst/row-cache';
import { Bound } from './bounds';
import { Cursor } from './cursor';
import { SourceList, SourceType } from './sources';
import { MAX_STEPS, skipInMemtable, skipNewerInSst } from './versions';

/** Stands in for a kind when an entry does not resolve the key. */
const UNRESOLVED: i32 = -1;

/** After this many lookups in a row have found their key in the last source, its filters are not worth asking. */
const TRUSTED_STREAK: u32 = 64;

let cursor = none<Cursor>();
let foundInLast: u32 = 0;

/** Returns what an entry of the key means to a reader at `sequence`: a kind, or UNRESOLVED. */
function consider(trailer: u64, value: usize, valueLength: u32, sequence: f64, tombstoneSequence: f64): i32 {
  const written = sequenceOf(trailer);
  if (written > sequence) return UNRESOLVED;
  const kind = kindOf(trailer);
  if (written < tombstoneSequence || isDeletion(kind)) return Kind.Delete;
  if (kind === Kind.Merge) return mergeOperand(value, valueLength, written) ? Kind.Delete : UNRESOLVED;
  registers.value = value;
  registers.valueLength = valueLength;
  return kind;
}

/**
 * Moves on from a version of the key in an SST, after `steps` earlier moves. The versions that are too new come first,
 * so one search passes them all. A second could go round in circles in a damaged SST.
 */
// @inline
function nextVersionInSst(key: usize, keyLength: u32, sequence: f64, steps: u32): bool {
  const isFar = steps === MAX_STEPS && sequenceOf(cursor.trailer) > sequence;
  return isFar ? skipNewerInSst(cursor, key, keyLength, sequence) : cursor.nextInSst();
}

/** Does the same in a memtable. */
// @inline
function nextVersionInMemtable(sequence: f64, steps: u32): bool {
  const isFar = steps === MAX_STEPS && sequenceOf(cursor.trailer) > sequence;
  return isFar ? skipInMemtable(cursor, 1, 0, sequence, none<Bound>()) : cursor.stepInMemtable(1);
}

/** Returns the rank of the SST, among those of unknown order, that has the key's newest visible entry, or -1. */
function newestUnordered(sources: SourceList, sequence: f64, key: usize, keyLength: u32, hash: u64): i32 {
  let newest = -1;
  let highest: f64 = -1;
  for (let rank = sources.firstUnordered; rank <= sources.lastUnordered; rank++) {
    const sst = sources.source(rank).sst(0);
    const order = sources.order;
    if (order * sst.compareSmallest(key, keyLength) > 0 || order * sst.compareLargest(key, keyLength) < 0) continue;
    sst.ensureLoaded();
    if (!sst.mayHoldKey(order, key, keyLength, hash)) continue;
    cursor.enterSst(sst);
    let found = cursor.seekSstAfter(key, keyLength, Side.Before);
    for (let steps: u32 = 0; found && cursor.compareTo(key, keyLength) === 0; steps++) {
      const written = sequenceOf(cursor.trailer);
      if (written <= sequence) {
        if (written > highest) newest = rank;
        highest = max(highest, written);
        break;
      }
      found = nextVersionInSst(key, keyLength, sequence, steps);
    }
  }
  return newest;
}

/**
 * Returns the kind of the entry that resolves a key, and points the registers `value` and `valueLength` at its value.
 * A key that is deleted or absent gives `Kind.Delete`. Newer merge operands go to the host's `mergeOperand`, and the
 * result is `Kind.Delete` too if the host ends the search there. The value is valid until `lookupRelease` or the next
 * lookup. Sets the register `isPinned`.
 */
export function lookup(sources: SourceList, sequence: f64, key: usize, keyLength: u32, memtableTombstones: bool): i32 {
  if (CHECKED) assert(isAllocated(sources), 'a list of sources must not be used after it is freed');
  if (!exists(cursor)) cursor = Cursor.create();
  const kind = search(sources, sequence, key, keyLength, memtableTombstones);
  registers.isPinned = exists(cursor.sst);
  return kind;
}

// @inline
function search(sources: SourceList, sequence: f64, key: usize, keyLength: u32, memtableTombstones: bool): i32 {
  const order = sources.order;
  const hash = xxph3(key, keyLength);
  const last = sources.sourceCount - 1;
  cursor.order = order;
  for (let rank = 0; rank <= last; rank++) {
    if (rank === sources.firstUnordered) {
      const newest = newestUnordered(sources, sequence, key, keyLength, hash);
      rank = newest < 0 ? sources.lastUnordered : newest;
      if (newest < 0) continue;
    }
    const source = sources.source(rank);
    let tombstoneSequence: f64 = 0;
    if (source.type === SourceType.Memtable) {
      if (memtableTombstones) tombstoneSequence = coveringSequence(rank, NO_SST);
      if (source.memtable.mayContain(hash)) {
        cursor.seekMemtable(source.memtable, key, keyLength, Side.Before);
        let found = cursor.stepInMemtable(0);
        for (let steps: u32 = 0; found && cursor.compareTo(key, keyLength) === 0; steps++) {
          const outcome = consider(cursor.trailer, cursor.value, cursor.valueLength, sequence, tombstoneSequence);
          if (outcome !== UNRESOLVED) return outcome;
          found = nextVersionInMemtable(sequence, steps);
        }
      }
    } else {
      // The entries of one key may run on from one SST into the next.
      for (let at = source.firstReaching(order, key, keyLength, Side.Before); at < source.sstCount; at++) {
        const sst = source.sst(at);
        if (order * sst.compareSmallest(key, keyLength) > 0) break;
        sst.ensureLoaded();
        if (sst.hasTombstones) tombstoneSequence = max(tombstoneSequence, coveringSequence(rank, sst.id));
        if (rank === last) expectRow(sst.id, hash);
        const isTrusted = rank === last && foundInLast >= TRUSTED_STREAK;
        if (!isTrusted && !sst.mayHoldKey(order, key, keyLength, hash)) continue;
        if (rank === last && !isTrusted) foundInLast++;
        const row = findRow(sst.id, hash, key, keyLength);
        if (exists(row) && sequenceOf(row.trailer) <= sequence) {
          noteRowHit();
          return consider(row.trailer, row.value, row.valueLength, sequence, tombstoneSequence);
        }
        cursor.enterSst(sst);
        let found = cursor.seekSstAfter(key, keyLength, Side.Before);
        if (found && !exists(row) && kindOf(cursor.trailer) !== Kind.Merge && cursor.compareTo(key, keyLength) === 0) {
          offerRow(sst.id, cursor.trailer, key, keyLength, cursor.value, cursor.valueLength);
        }
        for (let steps: u32 = 0; found && cursor.compareTo(key, keyLength) === 0; steps++) {
          const outcome = consider(cursor.trailer, cursor.value, cursor.valueLength, sequence, tombstoneSequence);
          if (outcome !== UNRESOLVED) return outcome;
          found = nextVersionInSst(key, keyLength, sequence, steps);
        }
      }
    }
    if (tombstoneSequence > 0) break;
  }
  foundInLast = 0;
  return Kind.Delete;
}

/** Unpins the SST and the block that the last lookup ended in. */
export function lookupRelease(): void {
  if (exists(cursor)) cursor.release();
}
