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

import { locateTombstones } from '../boundary/host';
import { registers } from '../boundary/registers';
import { isDeletion, Kind, kindOf, Side, sequenceOf } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { exists, none } from '../memory/heap';
import { edge, end, reverse, start } from './bounds';
import { advance, previousKey, sameKey, skipTopTo, top } from './merging-iterator';
import { tombstoneSstsEntered } from './source-iterator';

/** Stands in for a row's value length when the host must look the value up. The row may then turn out not to exist. */
export const NEEDS_LOOKUP: i32 = -1;
/** Stands in for a value length when the key is deleted, or has no visible entry. */
const NO_ROW: i32 = -2;
/** Past this many entries of one key, seeking beats stepping. */
const MAX_STEPS = 16;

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
  tombstoneKnownFor = tombstoneSstsEntered - u32(memtableTombstones);
  scanClear();
}

/** Answers `locateTombstones` with the covering tombstone's sequence, or 0, and the rank of its source. */
export function scanSetCoveringTombstone(sequence: f64, rank: i32): void {
  tombstoneSequence = sequence;
  tombstoneRank = rank;
}

/** Copies the current entry's value if it makes a row, and returns the value's length, NEEDS_LOOKUP or NO_ROW. */
// @inline
function takeEntry(): i32 {
  const kind = kindOf(top.trailer);
  if (isDeletion(kind) || sequenceOf(top.trailer) < tombstoneSequence) return NO_ROW;
  if (kind !== Kind.Put) return NEEDS_LOOKUP;
  if (!wantsValues) return 0;
  values.append(top.value, top.valueLength);
  return top.valueLength;
}

/** Steps over every entry of the current key, and returns the result of `takeEntry` for the newest visible one. */
// @inline
function takeKey(): i32 {
  const valuesLength = values.length;
  let outcome = NO_ROW;
  let isResolved = false;
  let steps = 0;
  do {
    if (++steps > MAX_STEPS) {
      if (!isResolved) {
        values.length = valuesLength;
        outcome = NEEDS_LOOKUP;
      }
      start.set(previousKey.at, previousKey.length, reverse ? Side.Before : Side.After);
      while (sameKey) skipTopTo(start);
      break;
    }
    if (!isResolved && sequenceOf(top.trailer) <= readSequence) {
      values.length = valuesLength;
      outcome = takeEntry();
      isResolved = !reverse;
    }
    advance();
  } while (sameKey);
  skipped += steps - i32(outcome !== NO_ROW);
  return outcome;
}

/** Gathers rows until one of the limits is reached. Returns false if the scan ended first. */
export function scanBatch(maxRows: u32, maxBytes: u32): bool {
  scanClear();
  while (rows.length / ROW_SIZE < maxRows && keys.length + values.length < maxBytes) {
    if (!exists(top) || end.isCrossedAt(top.key, top.keyLength)) return false;
    if (tombstoneKnownFor !== tombstoneSstsEntered || edge.isCrossedAt(top.key, top.keyLength)) {
      tombstoneKnownFor = tombstoneSstsEntered;
      locateTombstones(top.key, top.keyLength);
    }
    // A tombstone is newer than all that older sources hold under it, so they skip it whole.
    if (tombstoneSequence > 0 && top.rank > tombstoneRank) {
      skipTopTo(edge);
      continue;
    }
    const valueLength = takeKey();
    if (valueLength === NO_ROW) continue;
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
