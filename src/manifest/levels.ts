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
  return levels.map((level, depth) => level.sort(orderOfLevel(order, depth, allHaveEpochs)));
}

function orderOfLevel(order: KeyOrder, depth: number, allHaveEpochs: boolean): (a: SstMeta, b: SstMeta) => number {
  if (depth > 0) return (a, b) => compareInternalKeys(order, a.smallest, b.smallest);
  return (a, b) =>
    (allHaveEpochs ? (b.epoch as number) - (a.epoch as number) : 0) ||
    b.largestSequence - a.largestSequence ||
    b.smallestSequence - a.smallestSequence ||
    b.number - a.number;
}

/**
 * Returns what `arrangeLevels` would after some SSTs are removed and others added, without sorting those that stay. A
 * level that does not change keeps its array. `allHaveEpochs` must hold of the SSTs both before and after, or of neither.
 */
export function rearrangeLevels(
  order: KeyOrder,
  levels: Levels,
  removed: readonly PlacedSst[],
  added: readonly PlacedSst[],
  allHaveEpochs: boolean,
): Levels {
  const result = [...levels];
  for (const depth of new Set([...removed, ...added].map(({ level }) => level))) {
    const onLevel = (all: readonly PlacedSst[]): SstMeta[] =>
      all.filter(({ level }) => level === depth).map(({ sst }) => sst);
    while (result.length <= depth) result.push([]);
    const gone = new Set(onLevel(removed));
    const before = result[depth] as Level;
    const kept = gone.size > 0 ? before.filter((sst) => !gone.has(sst)) : before;
    result[depth] = insertInOrder(kept, onLevel(added), orderOfLevel(order, depth, allHaveEpochs));
  }
  while (result.length > 1 && result.at(-1)?.length === 0) result.pop();
  return result;
}

function insertInOrder(level: Level, added: SstMeta[], compare: (a: SstMeta, b: SstMeta) => number): Level {
  const merged: SstMeta[] = [];
  let copied = 0;
  for (const sst of added.sort(compare)) {
    const position = partitionPoint(level.length, (at) => compare(level[at] as SstMeta, sst) < 0);
    while (copied < position) merged.push(level[copied++] as SstMeta);
    merged.push(sst);
  }
  return merged.concat(level.slice(copied));
}

/**
 * Wraps a function of a level so that it runs once for each level and `context`. A level's array is never modified, and
 * is shared by successive versions until its SSTs change, so a flush does not pay again for the deeper levels.
 */
export function memoizeByLevel<Result, Context = void>(
  compute: (level: Level, context: Context) => Result,
): (level: Level, context: Context) => Result {
  const known = new WeakMap<Level, { readonly context: Context; readonly result: Result }>();
  return (level, context) => {
    let entry = known.get(level);
    if (!entry || entry.context !== context) {
      entry = { context, result: compute(level, context) };
      known.set(level, entry);
    }
    return entry.result;
  };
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
  const highest = Math.max(...levels.map((level) => highestEpoch(level)));
  return Number.isFinite(highest) ? highest + 1 : undefined;
}

/** It is not finite if the level is empty, or if an SST has no epoch. */
const highestEpoch = memoizeByLevel((level) =>
  level.reduce((highest, { epoch }) => Math.max(highest, epoch ?? Number.NaN), Number.NEGATIVE_INFINITY),
);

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

/** Returns the `totalSize` of a whole level. */
export const levelSize = memoizeByLevel(totalSize);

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

/** Joins the ranges that overlap or touch, and sorts them. Each must have both a start and an end. */
export function unionOf(order: KeyOrder, all: readonly KeyBounds[]): KeyBounds[] {
  const compare = (a: Uint8Array | undefined, b: Uint8Array | undefined): number =>
    compareKeys(order, a as Uint8Array, b as Uint8Array);
  const joined: KeyBounds[] = [];
  for (const bounds of all.toSorted((a, b) => compare(a.start, b.start))) {
    const last = joined.at(-1);
    if (!last || compare(last.end, bounds.start) < 0) joined.push(bounds);
    else if (compare(last.end, bounds.end) < 0) joined[joined.length - 1] = { start: last.start, end: bounds.end };
  }
  return joined;
}

function endsBefore(order: KeyOrder, sst: SstMeta, key: Uint8Array): boolean {
  return compareKeys(order, sst.largest.user, key) < (isExclusiveBound(sst.largest) ? 1 : 0);
}

/** Returns the SSTs of one level that overlap the bounds. On level 0 it tests each, and on the others it searches. */
export function overlappingOnLevel(order: KeyOrder, levels: Levels, depth: number, bounds: KeyBounds): Level {
  const level = levels[depth] ?? [];
  if (depth > 0) return overlappingSsts(order, level, bounds);
  return level.filter((sst) => boundsOverlap(order, bounds, boundsOf(order, [sst])));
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
