// Says when an SST is due for compaction because of its age alone. Times are in Unix seconds. There are three rules:
//
// - Expiry. In a family with a `ttl`, an SST is due once all its rows have expired, or once its oldest has been expired
//   for half a lifetime. So a row is gone after about one and a half lifetimes, and age alone rewrites it at most twice
//   before that. In such a family, an SST's `oldestAncestorTime` is the write time of its oldest row, and no row is
//   younger than its `creationTime`.
// - Sinking, which is RocksDB's `ttl` option. An SST above the last level is due once its oldest ancestor is old, so
//   that deletes and overwrites reach what they hide.
// - Periodic compaction. An SST is due once it is old itself, so that a compaction filter sees every row again.
//
// No rule can keep a compaction going for ever. Sinking ends at the last level, and by the other two an automatic
// compaction's output is due only some time after it was made. Expiry also leaves an SST alone while it holds only the
// deletes and old versions that snapshots need.

import { type Level, type Levels, memoizeByLevel } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { THIRTY_DAYS } from '../options/defaults.js';
import type { FamilySettings } from '../options/settings.js';
import { lastLevelOf } from './level-scores.js';
import type { FamilyLevels } from './plan.js';

const NEVER = Number.POSITIVE_INFINITY;

/** What the choice of a compaction depends on, besides the SSTs. */
export interface Moment {
  readonly time: number;
  readonly snapshots: LiveSnapshots;
}

/** The sequence numbers of the live snapshots. With none, `oldest` is infinity. */
export interface LiveSnapshots {
  readonly oldest: number;
  has(sequence: number): boolean;
}

/** Returns when rows are due to be dropped, given the write time of the oldest and a time that none is later than. */
export function expiryTime(ttl: number | undefined, oldest: number, newest = NEVER): number {
  if (!ttl) return NEVER;
  // After the clock was set back, `newest` can be before `oldest`. Nothing expires before the oldest row does.
  return Math.max(oldest, Math.min(newest, oldest + Math.ceil(ttl / 2))) + ttl + 1;
}

/** An SST that records no times is rewritten once, which gives it some. */
function expiryTimeOf({ oldestAncestorTime, creationTime = 0 }: SstMeta, { ttl }: FamilySettings): number {
  return expiryTime(ttl, oldestAncestorTime ?? creationTime, creationTime);
}

/** Returns when an SST is due by sinking or by periodic compaction. One that records no times never is. */
function revisitTimeOf(sst: SstMeta, settings: FamilySettings, isLast: boolean): number {
  const { oldestAncestorTime = NEVER, creationTime = NEVER } = sst;
  const { sinkingSeconds, compactionFilter, hasOwnersFilter } = settings;
  const { periodicCompactionSeconds = compactionFilter === undefined ? 0 : THIRTY_DAYS } = settings;
  // A rewrite without the owner's filter would only make the SST young again, and so put off the owner's own rewrite.
  const isPeriodic = periodicCompactionSeconds > 0 && (!hasOwnersFilter || compactionFilter !== undefined);
  return Math.min(
    sinkingSeconds > 0 && !isLast ? oldestAncestorTime + sinkingSeconds : NEVER,
    isPeriodic ? creationTime + periodicCompactionSeconds : NEVER,
  );
}

/** Returns the first time later than `after` at which an SST of a level becomes due. */
function firstDueTime(level: Level, settings: FamilySettings, isLast: boolean, after: number): number {
  let first = NEVER;
  for (const sst of level) {
    const expiry = expiryTimeOf(sst, settings);
    const revisit = revisitTimeOf(sst, settings, isLast);
    first = Math.min(first, expiry > after ? expiry : NEVER, revisit > after ? revisit : NEVER);
  }
  return first;
}

const earliestAbove = memoizeByLevel((level, settings: FamilySettings) => firstDueTime(level, settings, false, -1));
const earliestOnLast = memoizeByLevel((level, settings: FamilySettings) => firstDueTime(level, settings, true, -1));

/** Returns the first time later than `after` at which an SST becomes due, or infinity. It disregards snapshots. */
export function nextDueTime(levels: Levels, settings: FamilySettings, after: number): number {
  if (!settings.autoCompaction) return NEVER;
  const last = lastLevelOf(settings);
  const firstOn = (run: Level, level: number): number => {
    const earliest = (level === last ? earliestOnLast : earliestAbove)(run, settings);
    return earliest > after ? earliest : firstDueTime(run, settings, level === last, after);
  };
  return Math.min(...levels.slice(0, last + 1).map(firstOn));
}

/** Yields each level that has SSTs which are due, with their positions. The deepest, and so the oldest, comes first. */
export function* agedSsts(
  { levels, settings }: FamilyLevels,
  { time, snapshots }: Moment,
): Generator<[number, number[]]> {
  if (nextDueTime(levels, settings, -1) > time) return;
  const last = lastLevelOf(settings);
  for (let level = Math.min(last, levels.length - 1); level >= 0; level--) {
    const run = levels[level] as Level;
    const isDue = (sst: SstMeta): boolean =>
      revisitTimeOf(sst, settings, level === last) <= time ||
      (expiryTimeOf(sst, settings) <= time && canExpire(sst, snapshots, level === last));
    const positions = [...run.keys()].filter((position) => isDue(run[position] as SstMeta));
    if (positions.length > 0) yield [level, positions];
  }
}

/** Whether rewriting an SST for its expired rows can change anything. */
function canExpire({ keptFor }: SstMeta, snapshots: LiveSnapshots, isLast: boolean): boolean {
  return !(isLast && keptFor?.every((sequence) => snapshots.has(sequence)));
}
