// Turns the merging iterator's entries into the rows that a reader at one sequence sees, as RocksDB's `DBIter` does.
// Rows are copied out a batch at a time, so that the host crosses the boundary once for many. A batch is three arrays:
//
//   rows     a `ScanRow` for each row
//   keys     the keys, back to back
//   values   the values, back to back
//
// 1. A row whose value is not simply that of a put, such as a merge or a blob, is left for the host to look up.
// 2. The host owns the range tombstones. The scan knows only the covering tombstone up to the edge, and asks again when
//    it crosses the edge or enters an SST with more tombstones.
// 3. Wherever many entries in a row are of no use, the scan seeks instead of stepping: past the versions of a key,
//    under a range tombstone, and over a range that an earlier scan found empty (`dead-runs.ts`).

import { locateTombstones } from '../boundary/host';
import { registers } from '../boundary/registers';
import { isDeletion, Kind, kindOf, Side, sequenceOf } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { exists, none } from '../memory/heap';
import { Bound, edge, end, reverse, start } from './bounds';
import { emptyEnd, emptySequence, endRun, extendRun, isInEmptyRange, resetDeadRuns, runCost } from './dead-runs';
import { advance, previousKey, sameKey, skipTopTo, skipTopToSequences, top } from './merging-iterator';
import { tombstoneSstsEntered } from './source-iterator';
import { SourceType } from './sources';
import { MAX_STEPS, seekVisibleVersion } from './versions';

/** Stands in for a row's value length when the host must look the value up. The row may then turn out not to exist. */
export const NEEDS_LOOKUP: i32 = -1;
/** Stands in for a value length when the key is deleted, or has no visible entry. */
const NO_ROW: i32 = -2;
/** About how many steps a seek of one cursor costs. */
const SEEK_COST: u32 = 4;
/** A larger value is left for the host to look up, since a copy in the batch would enlarge the arena for good. */
const MAX_BATCHED_VALUE: u32 = 16 << 20;

/** The lengths of one row of a scan's batch. */
@unmanaged
export class ScanRow {
  keyLength: u32;
  /** The value's length, or NEEDS_LOOKUP. */
  valueLength: i32;
}

const ROW_SIZE = u32(offsetof<ScanRow>());

let rows = none<Bytes>();
let keys = none<Bytes>();
let values = none<Bytes>();

let readSequence: f64 = 0;
let wantsValues = true;
/** The sequence of the covering tombstone, or 0, and the rank of its source. They hold up to the edge. */
let tombstoneSequence: f64 = 0;
let tombstoneRank: i32 = 0;
/** The value of `tombstoneSstsEntered` when the host was last asked for the covering tombstone. */
let tombstoneKnownFor: u32 = 0;
/** An entry of the current key with a lower sequence gives no row, because of that tombstone or of an empty range. */
let lowestLive: f64 = 0;
let skipped: u32 = 0;

/** Begins a scan at a sequence. Call it before `iteratorSeek`. */
export function scanPrepare(sequence: f64, withValues: bool, memtableTombstones: bool): void {
  if (!exists(values)) {
    rows = Bytes.create();
    keys = Bytes.create();
    values = Bytes.create();
  }
  readSequence = sequence;
  wantsValues = withValues;
  tombstoneSequence = 0;
  lowestLive = 0;
  tombstoneKnownFor = tombstoneSstsEntered - u32(memtableTombstones);
  resetDeadRuns();
  scanClear();
}

/** Answers `locateTombstones` with the covering tombstone's sequence, or 0, and the rank of its source. */
export function scanSetCoveringTombstone(sequence: f64, rank: i32): void {
  tombstoneSequence = sequence;
  tombstoneRank = rank;
  updateLowestLive();
}

function updateLowestLive(): void {
  lowestLive = emptySequence > 0 ? max(tombstoneSequence, emptySequence + 1) : tombstoneSequence;
}

/** Copies the current entry's value if it makes a row, and returns the value's length, NEEDS_LOOKUP or NO_ROW. */
// @inline
function takeEntry(): i32 {
  const kind = kindOf(top.trailer);
  if (isDeletion(kind) || sequenceOf(top.trailer) < lowestLive) return NO_ROW;
  if (kind !== Kind.Put) return NEEDS_LOOKUP;
  if (!wantsValues) return 0;
  if (top.valueLength > MAX_BATCHED_VALUE) return NEEDS_LOOKUP;
  values.append(top.value, top.valueLength);
  return top.valueLength;
}

/** Returns whether the versions of the current key may run on from the top cursor's SST into a neighbour. */
function mayLeaveSst(): bool {
  if (top.source.type !== SourceType.SortedRun) return false;
  const source = top.source;
  const at = top.sstPosition;
  return (
    (at > 0 && source.sst(at - 1).compareLargest(top.key, top.keyLength) === 0) ||
    (at + 1 < source.sstCount && source.sst(at + 1).compareSmallest(top.key, top.keyLength) === 0)
  );
}

/**
 * Finishes `takeKey` for a key with many versions, by searching each source that has any left. `outcome` is that of the
 * visible version with the sequence `taken`, which is -1 if there has been none.
 */
function takeRestOfKey(outcome: i32, taken: f64, valuesLength: u32): i32 {
  let result = outcome;
  let newest = taken;
  const isResolved = !reverse && taken >= 0;
  start.set(previousKey.at, previousKey.length, reverse ? Side.Before : Side.After);
  for (; sameKey; skipTopTo(start)) {
    if (isResolved || newest === Infinity) continue;
    if (mayLeaveSst()) {
      values.length = valuesLength;
      result = NEEDS_LOOKUP;
      newest = Infinity;
    } else if (seekVisibleVersion(top, previousKey.at, previousKey.length, readSequence)) {
      const sequence = sequenceOf(top.trailer);
      // Of two entries with one sequence, the newer source's counts. In reverse, that source comes last.
      if (reverse ? sequence < newest : sequence <= newest) continue;
      values.length = valuesLength;
      result = takeEntry();
      newest = sequence;
    }
  }
  return result;
}

/** Moves past every entry of the current key, and returns the result of `takeEntry` for the newest visible one. */
// @inline
function takeKey(): i32 {
  const valuesLength = values.length;
  let outcome = NO_ROW;
  let taken: f64 = -1;
  let steps: u32 = 0;
  do {
    if (++steps > MAX_STEPS) {
      outcome = takeRestOfKey(outcome, taken, valuesLength);
      break;
    }
    const sequence = sequenceOf(top.trailer);
    if ((reverse || taken < 0) && sequence <= readSequence) {
      values.length = valuesLength;
      outcome = takeEntry();
      taken = sequence;
    }
    advance();
  } while (sameKey);
  skipped += steps - i32(outcome !== NO_ROW);
  if (outcome === NO_ROW) extendRun(previousKey.at, previousKey.length, steps);
  return outcome;
}

/** Moves the top cursor on if its entry is one that an earlier scan found to give no row. Returns whether it did. */
function skipEmptyRange(): bool {
  const isInRange = isInEmptyRange(top.key, top.keyLength);
  updateLowestLive();
  if (!isInRange) return false;
  // Only the newest memtable can hold entries that came after the range was found empty.
  const mayHaveRows = top.rank === 0 && emptySequence < readSequence;
  if (mayHaveRows && sequenceOf(top.trailer) > emptySequence) return false;
  extendRun(top.key, top.keyLength, SEEK_COST);
  if (mayHaveRows) skipTopToSequences(emptySequence + 1, readSequence, emptyEnd);
  else skipTopTo(emptyEnd);
  return true;
}

/** Moves the top cursor on if its entry is covered or too new, and seeking pays. Returns whether it did. */
function skipBySequence(): bool {
  // A tombstone is newer than all that older sources hold under it, so they skip it whole.
  if (tombstoneSequence > 0 && top.rank > tombstoneRank) {
    extendRun(top.key, top.keyLength, SEEK_COST);
    skipTopTo(edge);
    return true;
  }
  if (runCost < MAX_STEPS || top.source.type !== SourceType.Memtable) return false;
  const sequence = sequenceOf(top.trailer);
  if (sequence >= tombstoneSequence && sequence <= readSequence) return false;
  extendRun(top.key, top.keyLength, SEEK_COST);
  skipTopToSequences(tombstoneSequence, readSequence, tombstoneSequence > 0 ? edge : none<Bound>());
  return true;
}

/** Gathers rows until one of the limits is reached. Returns false if the scan ended first. */
export function scanBatch(maxRows: u32, maxBytes: u32): bool {
  scanClear();
  while (rows.length / ROW_SIZE < maxRows && keys.length + values.length < maxBytes) {
    if (!exists(top) || end.isCrossedAt(top.key, top.keyLength)) {
      endRun(previousKey.at, previousKey.length, false);
      return false;
    }
    if ((runCost >= MAX_STEPS || emptySequence > 0) && skipEmptyRange()) continue;
    if (tombstoneKnownFor !== tombstoneSstsEntered || edge.isCrossedAt(top.key, top.keyLength)) {
      tombstoneKnownFor = tombstoneSstsEntered;
      if (runCost > 0) extendRun(top.key, top.keyLength, MAX_STEPS);
      locateTombstones(top.key, top.keyLength);
    }
    if ((runCost >= MAX_STEPS || tombstoneSequence > 0) && skipBySequence()) continue;
    const valueLength = takeKey();
    if (valueLength === NO_ROW) continue;
    if (runCost > 0) endRun(previousKey.at, previousKey.length, true);
    keys.append(previousKey.at, previousKey.length);
    const row = changetype<ScanRow>(rows.reserve(ROW_SIZE));
    row.keyLength = previousKey.length;
    row.valueLength = valueLength;
    rows.length += ROW_SIZE;
  }
  return true;
}

/**
 * Points the registers `rows`, `key` and `value` at the batch's three arrays, and returns how many entries made no
 * row. If `scanBatch` threw, the batch holds the rows before the error.
 */
export function scanResult(): u32 {
  registers.rows = rows.at;
  registers.rowCount = rows.length / ROW_SIZE;
  registers.key = keys.at;
  registers.keyLength = keys.length;
  registers.value = values.at;
  registers.valueLength = values.length;
  return skipped;
}

function scanClear(): void {
  rows.clear();
  keys.clear();
  values.clear();
  skipped = 0;
}
