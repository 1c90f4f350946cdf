// Level sizes are dynamic: the last level holds most of the data, each level above aims at a fraction of the one below,
// and levels that would be smaller than the base size stay empty. Level 0 compacts into the first level in use.

import { type Level, type Levels, totalSize } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilySettings } from '../options/settings.js';

export interface LevelScores {
  /** Where level 0 compacts to. It is 0 itself if the family has no other level. */
  readonly baseLevel: number;
  /** A level with a score of 1 or more needs compacting. */
  readonly scores: readonly number[];
}

/** The deepest level that our compactions read or write. */
export function lastLevelOf({ levelCount, reservesLastLevel }: FamilySettings): number {
  return Math.max(0, levelCount - (reservesLastLevel ? 2 : 1));
}

/** Tables that are being compacted do not count. */
export function scoreLevels(levels: Levels, settings: FamilySettings, isBusy: (sst: SstMeta) => boolean): LevelScores {
  const { maxBytesForLevelBase, levelSizeMultiplier, level0CompactionTrigger } = settings;
  const idle = (depth: number): Level => (levels[depth] ?? []).filter((sst) => !isBusy(sst));
  const last = lastLevelOf(settings);
  const scores = new Array<number>(last + 1).fill(0);
  let target = Math.max(0, ...levels.slice(1, last + 1).map(totalSize));
  let baseLevel = last;
  for (let depth = last - 1; depth > 0; depth--) {
    const isNeeded = target > maxBytesForLevelBase;
    target /= levelSizeMultiplier;
    if (isNeeded || levels[depth]?.length) baseLevel = depth;
    const size = totalSize(idle(depth));
    const score = size / Math.max(target, maxBytesForLevelBase);
    // A level that is no longer needed is emptied, though only when nothing is more urgent.
    scores[depth] = isNeeded || size === 0 ? score : Math.max(score, 1);
  }
  const level0 = idle(0);
  const bySize = last > 0 ? totalSize(level0) / maxBytesForLevelBase : 0;
  const canShrink = last > 0 || level0.length > 1;
  scores[0] = canShrink ? Math.max(level0.length / level0CompactionTrigger, bySize) : 0;
  return { baseLevel, scores };
}

export function wantsCompaction(levels: Levels, settings: FamilySettings): boolean {
  if (!settings.autoCompaction) return false;
  return (
    scoreLevels(levels, settings, () => false).scores.some((score) => score >= 1) ||
    levels.some((level) => level.some((sst) => sst.needsCompaction))
  );
}
