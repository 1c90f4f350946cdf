// Turns the walk's entries into the rows that a reader at one sequence sees, a batch at a time.
// A row whose value is not simply in its newest entry is left for the host to look up.

import { locateTombstones } from '../boundary/host';
import { registers } from '../boundary/registers';
import { isDeletion, Kind, kindOf, Side, sequenceOf } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { exists, none } from '../memory/heap';
import { edge, end, reverse, start } from './bounds';
import { advance, previousKey, sameKey, skipTopTo, top } from './merging-iterator';
import { tombstoneSstsEntered } from './source-iterator';

/** In place of a row's value length. */
export const NEEDS_LOOKUP: i32 = -1;
const NO_ROW: i32 = -2;
/** Past this many entries of one key, seeking beats stepping. */
const MAX_STEPS = 16;

@unmanaged
export class ScanRow {
  keyLength: u32;
  valueLength: i32;
}

const ROW_SIZE = u32(offsetof<ScanRow>());

/** Two lengths for each row. Its key and its value follow those of the row before. */
let rows = none<Bytes>();
let keys = none<Bytes>();
let values = none<Bytes>();

let readSequence: f64 = 0;
let wantsValues = true;
/** Up to the edge, entries older than `tombstoneSequence` are deleted by a range tombstone from the source `tombstoneRank`. */
let tombstoneSequence: f64 = 0;
let tombstoneRank: i32 = 0;
let tombstoneKnownFor: u32 = 0;
let skipped: u32 = 0;

/** Call before `iteratorSeek`. */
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

export function scanSetCoveringTombstone(sequence: f64, rank: i32): void {
  tombstoneSequence = sequence;
  tombstoneRank = rank;
}

/** Copies the top entry's value if it is a row's, and returns what stands for the value's length. */
// @inline
function takeEntry(): i32 {
  const kind = kindOf(top.trailer);
  if (isDeletion(kind) || sequenceOf(top.trailer) < tombstoneSequence) return NO_ROW;
  if (kind !== Kind.Put) return NEEDS_LOOKUP;
  if (!wantsValues) return 0;
  values.append(top.value, top.valueLength);
  return top.valueLength;
}

/** Passes every entry of the top key, and returns what `takeEntry` made of the newest visible one. */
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

/** Gathers rows until one of the limits is reached. False if the walk ended first. */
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

/** Leaves the whole rows of the batch in the registers, even if it threw, and returns how many entries it skipped. */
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
