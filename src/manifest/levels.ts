// The shape of one family's tables.
//
// 1. Level 0 is newest first, and its tables may overlap.
// 2. Every other level is in key order with no overlap, though the entries of one user key may span two tables.
// 3. For any one key, an earlier table of level 0, or a lower level number, has the newer entries.

import { compareInternalKeys, isExclusiveBound } from '../format/internal-key.js';
import { compareKeys, type KeyOrder, partitionPoint } from '../format/key-order.js';
import type { PlacedTable, TableMeta } from './version-edit.js';

export type Level = readonly TableMeta[];
export type Levels = readonly Level[];

/** User keys from `start` to `end`, both included. A missing side is unbounded. */
export interface KeyBounds {
  readonly start?: Uint8Array | undefined;
  readonly end?: Uint8Array | undefined;
}

/** There is always a level 0. The last level is the deepest that has a table. */
export function arrangeLevels(order: KeyOrder, tables: Iterable<PlacedTable>): Levels {
  const levels: TableMeta[][] = [[]];
  let allHaveEpochs = true;
  for (const { level, table } of tables) {
    while (levels.length <= level) levels.push([]);
    levels[level]?.push(table);
    allHaveEpochs &&= table.epoch !== undefined;
  }
  const newestFirst = (a: TableMeta, b: TableMeta): number =>
    (allHaveEpochs ? (b.epoch as number) - (a.epoch as number) : 0) ||
    b.largestSequence - a.largestSequence ||
    b.smallestSequence - a.smallestSequence ||
    b.number - a.number;
  const inKeyOrder = (a: TableMeta, b: TableMeta): number => compareInternalKeys(order, a.smallest, b.smallest);
  return levels.map((level, depth) => level.sort(depth === 0 ? newestFirst : inKeyOrder));
}

/** Says how the levels break the second rule, if they do. */
export function findDisorder(order: KeyOrder, levels: Levels): string | undefined {
  for (const [depth, level] of levels.entries()) {
    for (const [position, table] of level.entries()) {
      if (compareInternalKeys(order, table.smallest, table.largest) > 0)
        return `table ${table.number} ends before it starts`;
      const before = depth > 0 ? level[position - 1] : undefined;
      if (before && compareInternalKeys(order, before.largest, table.smallest) >= 0) {
        return `tables ${before.number} and ${table.number} overlap on level ${depth}`;
      }
    }
  }
  return undefined;
}

/** The epoch for a new table of level 0, if the family is ordered by epochs. */
export function nextEpoch(levels: Levels): number | undefined {
  const tables = levels.flat();
  if (tables.length === 0 || tables.some((table) => table.epoch === undefined)) return undefined;
  return 1 + tables.reduce((highest, table) => Math.max(highest, table.epoch as number), 0);
}

/** Groups of tables that do not overlap, newest first: each table of level 0 alone, then each level. */
export function sortedRuns(levels: Levels): Level[] {
  return levels.flatMap((level, depth) => {
    if (depth === 0) return level.map((table) => [table]);
    return level.length > 0 ? [level] : [];
  });
}

export function totalSize(tables: Level): number {
  return tables.reduce((sum, table) => sum + table.size, 0);
}

export function boundsOf(order: KeyOrder, tables: Level): KeyBounds {
  let start: Uint8Array | undefined;
  let end: Uint8Array | undefined;
  for (const { smallest, largest } of tables) {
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

function endsBefore(order: KeyOrder, table: TableMeta, key: Uint8Array): boolean {
  return compareKeys(order, table.largest.user, key) < (isExclusiveBound(table.largest) ? 1 : 0);
}

/** The tables of a sorted run that reach into the bounds, with any neighbours that share a user key with them. */
export function overlapping(order: KeyOrder, run: Level, { start, end }: KeyBounds): Level {
  const at = (position: number): TableMeta => run[position] as TableMeta;
  const first = start ? partitionPoint(run.length, (position) => endsBefore(order, at(position), start)) : 0;
  const past = end
    ? partitionPoint(run.length, (position) => compareKeys(order, at(position).smallest.user, end) <= 0)
    : run.length;
  return first < past ? wholeKeys(order, run, first, past) : [];
}

/** A slice of a sorted run, widened until no user key has entries both inside and outside it. */
export function wholeKeys(order: KeyOrder, run: Level, from: number, to: number): Level {
  const sharesKeyWithPrevious = (position: number): boolean =>
    position > 0 &&
    position < run.length &&
    !endsBefore(order, run[position - 1] as TableMeta, (run[position] as TableMeta).smallest.user);
  let [first, past] = [from, to];
  while (sharesKeyWithPrevious(first)) first--;
  while (sharesKeyWithPrevious(past)) past++;
  return run.slice(first, past);
}
