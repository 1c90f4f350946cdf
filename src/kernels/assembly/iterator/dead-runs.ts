// A dead run is a stretch of entries that give a scan no row: deletes, what they hide, and writes that are newer than
// the scan. A queue leaves one before its first row, and every read of that row would cross it again. So a scan reports
// each long run to the host as an empty range (`state/empty-ranges.ts`), and a later scan that finds itself in a dead
// run asks the host whether it may jump.
//
// 1. Costs are counted in steps of the merging iterator. A scan that meets only short runs never calls the host.
// 2. A jump moves one cursor at a time, and may take a delete away from above an entry of another cursor. So the host's
//    answer stays in force up to its bound, even after the run has ended.

import { addEmptyRange, locateEmptyRange } from '../boundary/host';
import { Side } from '../keys/internal-key';
import { Bytes } from '../memory/bytes';
import { exists, none } from '../memory/heap';
import { Bound } from './bounds';
import { MAX_STEPS } from './versions';

/** A run that costs less than this is crossed sooner by stepping than by asking the host and seeking. */
const WORTH_REMEMBERING: u32 = 256;

/** What the current run has cost so far, or 0 if the scan is not in one. */
export let runCost: u32 = 0;
let firstKey = none<Bytes>();

/** Up to `emptyEnd`, no entry whose sequence is at most this gives a row. It is 0 outside an empty range. */
export let emptySequence: f64 = 0;
export let emptyEnd = none<Bound>();
/** Whether the host has set those two. */
let isLocated = false;

export function resetDeadRuns(): void {
  if (!exists(firstKey)) {
    firstKey = Bytes.create();
    emptyEnd = Bound.create();
  }
  runCost = 0;
  emptySequence = 0;
  isLocated = false;
}

/** Counts work at a key that gives no row. The first such key after a row begins a run. */
// @inline
export function extendRun(key: usize, keyLength: u32, cost: u32): void {
  if (runCost === 0) firstKey.assign(key, keyLength);
  runCost += cost;
}

/** Ends the run at a key, which is part of it unless it is the next row's. */
export function endRun(key: usize, keyLength: u32, isRow: bool): void {
  const isLong = runCost >= WORTH_REMEMBERING;
  runCost = 0;
  if (isLong) addEmptyRange(firstKey.at, firstKey.length, key, keyLength, !isRow);
}

/** Returns whether a key is known to lie in an empty range. It asks the host only in a run that is no longer short. */
export function isInEmptyRange(key: usize, keyLength: u32): bool {
  if (isLocated && !emptyEnd.isCrossedAt(key, keyLength)) return emptySequence > 0;
  emptySequence = 0;
  isLocated = runCost >= MAX_STEPS;
  if (isLocated) {
    runCost += MAX_STEPS;
    emptySequence = locateEmptyRange(key, keyLength);
  }
  return emptySequence > 0;
}

/** Answers `locateEmptyRange` with the bound up to which its result holds. */
export function scanSetEmptyEnd(key: usize, keyLength: u32, side: Side): void {
  emptyEnd.set(key, keyLength, side);
}
