// Scores the levels of a family by how much each needs compacting.
//
// Level sizes are dynamic, as with RocksDB's `level_compaction_dynamic_level_bytes`. The last level holds most of the
// data, each level above has a target of `1 / levelSizeMultiplier` of the one below, and levels that are not needed for
// so little data stay empty. Level 0 compacts into the base level, which is the first level in use.
//
// A level's score is its size over its target. That of level 0 also counts its SSTs, since each one slows reads.

import { type Level, type Levels, totalSize } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilySettings } from '../options/settings.js';

export interface LevelScores {
  /** The level that level 0 compacts into. It is 0 itself if the family has no other level. */
  readonly baseLevel: number;
  /** A level with a score of 1 or more needs compacting. */
  readonly scores: readonly number[];
}

/** The deepest level that our compactions read or write. */
export function lastLevelOf({ levelCount, reservesLastLevel }: FamilySettings): number {
  return Math.max(0, levelCount - (reservesLastLevel ? 2 : 1));
}

/** Scores each level. SSTs that are already being compacted do not count towards its size. */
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

/** Whether an automatic compaction may be due, so that it is worth starting the background scheduler. */
export function wantsCompaction(levels: Levels, settings: FamilySettings): boolean {
  if (!settings.autoCompaction) return false;
  return (
    scoreLevels(levels, settings, () => false).scores.some((score) => score >= 1) ||
    levels.some((level) => level.some((sst) => sst.needsCompaction))
  );
}
