// Judges how far a family's compactions have fallen behind, for programs whose runs are too short for background work.
//
// Compactions never keep a process alive, and a close cancels them. So an open and a close wait for a bounded amount of
// the work that is due, or else a program that is always brief would never get any done. `engine/upkeep.ts` says when
// they wait, and this file for how much.

import type { Level, Levels } from '../manifest/levels.js';
import type { FamilySettings } from '../options/settings.js';
import { nextDueTime } from './age.js';
import { scoreLevels } from './level-scores.js';
import { pickCompaction } from './picker.js';
import { MIN_INPUTS, smallSize, smallSstPlans } from './small-ssts.js';

/** Work is overdue once there is this many times as much of it as made it due. */
const OVERDUE = 2;

/**
 * Returns how many bytes of a family may be rewritten while an open or a close waits. A family that must catch up gets
 * enough to compact level 0 into a full base level.
 */
export function allowanceOf(settings: FamilySettings, catchesUp: boolean): number {
  return Math.max(16 * smallSize(settings), catchesUp ? 4 * settings.maxBytesForLevelBase : 0);
}

/** Returns what each plan takes from the allowance at least, even a move, since each syncs the MANIFEST. */
export function leastChargeOf(settings: FamilySettings): number {
  return smallSize(settings) / 16;
}

/** Whether a compaction is due for any reason but age, so that it is worth starting the background scheduler. */
export function wantsCompaction(levels: Levels, settings: FamilySettings): boolean {
  const snapshots = { oldest: Number.POSITIVE_INFINITY, has: () => false };
  return pickCompaction({ levels, settings, running: [] }, { time: -1, snapshots }) !== undefined;
}

/** Whether far more SSTs have gathered than any run that closes would leave: on level 0, or small and side by side. */
export function hasPiledUp(levels: Levels, settings: FamilySettings): boolean {
  if (!settings.autoCompaction) return false;
  if ((levels[0] as Level).length >= OVERDUE * settings.level0CompactionTrigger) return true;
  let small = 0;
  for (const { upper } of smallSstPlans({ levels, settings, running: [] })) small += upper.length;
  return small >= OVERDUE * MIN_INPUTS;
}

/** Whether a level is far too large, or rows are still there a whole lifetime after they were due to be dropped. */
export function isBehind(levels: Levels, settings: FamilySettings, time: number): boolean {
  if (scoreLevels({ levels, settings, running: [] }).scores.some((score) => score >= OVERDUE)) return true;
  return settings.ttl ? nextDueTime(levels, settings, -1) + settings.ttl <= time : false;
}
