// The arrangement of one column family's SSTs in levels, and searches over it.
//
// Invariants:
//
// 1. Level 0 is ordered newest first, and its SSTs may overlap.
// 2. Every other level is in key order, and its SSTs do not overlap as ranges of internal keys. The entries of one user
//    key may still be split between neighbouring SSTs.
// 3. For any one user key, the newer entries are in the earlier SST of level 0, or on the level with the lower number.
//    `unordered-ssts.ts` describes the one exception.

import { compareInternalKeys, isExclusiveBound } from '../format/internal-key.js';
import { compareKeys, type KeyOrder, partitionPoint } from '../format/key-order.js';
import type { PlacedSst, SstMeta } from './version-edit.js';

export type Level = readonly SstMeta[];
export type Levels = readonly Level[];

/** The user keys from `start` to `end`, both inclusive. An undefined side is unbounded. */
export interface KeyBounds {
  readonly start?: Uint8Array | undefined;
  readonly end?: Uint8Array | undefined;
}

/** The bounds that hold every key. */
export const ALL_KEYS: KeyBounds = {};

/** Sorts SSTs into their levels. The result always has a level 0, and ends at the deepest level that has an SST. */
export function arrangeLevels(order: KeyOrder, ssts: Iterable<PlacedSst>): Levels {
  const levels: SstMeta[][] = [[]];
  let allHaveEpochs = true;
  for (const { level, sst } of ssts) {
    while (levels.length <= level) levels.push([]);
    levels[level]?.push(sst);
    allHaveEpochs &&= sst.epoch !== undefined;
  }
  const newestFirst = (a: SstMeta, b: SstMeta): number =>
    (allHaveEpochs ? (b.epoch as number) - (a.epoch as number) : 0) ||
    b.largestSequence - a.largestSequence ||
    b.smallestSequence - a.smallestSequence ||
    b.number - a.number;
  const inKeyOrder = (a: SstMeta, b: SstMeta): number => compareInternalKeys(order, a.smallest, b.smallest);
  return levels.map((level, depth) => level.sort(depth === 0 ? newestFirst : inKeyOrder));
}

/** Returns a description of how the levels break invariant 2, or undefined if they keep it. */
export function findLevelInconsistency(order: KeyOrder, levels: Levels): string | undefined {
  for (const [depth, level] of levels.entries()) {
    for (const [position, sst] of level.entries()) {
      if (compareInternalKeys(order, sst.smallest, sst.largest) > 0) return `table ${sst.number} ends before it starts`;
      const before = depth > 0 ? level[position - 1] : undefined;
      if (before && compareInternalKeys(order, before.largest, sst.smallest) >= 0) {
        return `tables ${before.number} and ${sst.number} overlap on level ${depth}`;
      }
    }
  }
  return undefined;
}

/**
 * Returns the epoch number for a new SST of level 0. Returns undefined unless the column family has SSTs and all of
 * them have one.
 */
export function nextEpoch(levels: Levels): number | undefined {
  const ssts = levels.flat();
  if (ssts.length === 0 || ssts.some((sst) => sst.epoch === undefined)) return undefined;
  return 1 + ssts.reduce((highest, sst) => Math.max(highest, sst.epoch as number), 0);
}

/**
 * Returns the sorted runs, newest first: each SST of level 0 by itself, and then each other level that is not empty.
 */
export function sortedRuns(levels: Levels): Level[] {
  return levels.flatMap((level, depth) => {
    if (depth === 0) return level.map((sst) => [sst]);
    return level.length > 0 ? [level] : [];
  });
}

export function totalSize(ssts: Level): number {
  return ssts.reduce((sum, sst) => sum + sst.size, 0);
}

/** Returns the smallest and the largest user key of some SSTs. With no SSTs, both sides are undefined. */
export function boundsOf(order: KeyOrder, ssts: Level): KeyBounds {
  let start: Uint8Array | undefined;
  let end: Uint8Array | undefined;
  for (const { smallest, largest } of ssts) {
    if (!start || compareKeys(order, smallest.user, start) < 0) start = smallest.user;
    if (!end || compareKeys(order, largest.user, end) > 0) end = largest.user;
  }
  return { start, end };
}

export function boundsOverlap(order: KeyOrder, a: KeyBounds, b: KeyBounds): boolean {
  const isBefore = ({ end }: KeyBounds, { start }: KeyBounds): boolean =>
    end !== undefined && start !== undefined && compareKeys(order, end, start) < 0;
  return !isBefore(a, b) && !isBefore(b, a);
}

function endsBefore(order: KeyOrder, sst: SstMeta, key: Uint8Array): boolean {
  return compareKeys(order, sst.largest.user, key) < (isExclusiveBound(sst.largest) ? 1 : 0);
}

/** Returns the SSTs of a sorted run that overlap the bounds, expanded to a clean cut. */
export function overlappingSsts(order: KeyOrder, run: Level, { start, end }: KeyBounds): Level {
  const at = (position: number): SstMeta => run[position] as SstMeta;
  const first = start ? partitionPoint(run.length, (position) => endsBefore(order, at(position), start)) : 0;
  const past = end
    ? partitionPoint(run.length, (position) => compareKeys(order, at(position).smallest.user, end) <= 0)
    : run.length;
  return first < past ? expandToCleanCut(order, run, first, past) : [];
}

/**
 * Returns `run.slice(from, to)`, widened until no user key has entries both inside and outside the slice. Compacting
 * only some of a key's entries could move the newer ones below the older ones.
 */
export function expandToCleanCut(order: KeyOrder, run: Level, from: number, to: number): Level {
  const sharesKeyWithPrevious = (position: number): boolean =>
    position > 0 &&
    position < run.length &&
    !endsBefore(order, run[position - 1] as SstMeta, (run[position] as SstMeta).smallest.user);
  let [first, past] = [from, to];
  while (sharesKeyWithPrevious(first)) first--;
  while (sharesKeyWithPrevious(past)) past++;
  return run.slice(first, past);
}
