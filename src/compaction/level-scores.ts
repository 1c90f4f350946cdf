// Scores the levels of a family by how much each needs compacting.
//
// Level sizes are dynamic, as with RocksDB's `level_compaction_dynamic_level_bytes`. The last level holds most of the
// data, each level above has a target of `1 / levelSizeMultiplier` of the one below, and levels that are not needed for
// so little data stay empty. Level 0 compacts into the base level, which is the first level in use.
//
// A level's score is its size over its target. That of level 0 also counts its SSTs, since each one slows reads.

import { type Level, levelSize, totalSize } from '../manifest/levels.js';
import type { FamilySettings } from '../options/settings.js';
import type { FamilyLevels } from './plan.js';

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
export function scoreLevels({ levels, settings, running }: FamilyLevels): LevelScores {
  const { maxBytesForLevelBase, levelSizeMultiplier, level0CompactionTrigger } = settings;
  const busy = (depth: number): Level =>
    running.flatMap(({ level, upper, outputLevel, lower }) =>
      level === depth ? upper : outputLevel === depth ? lower : [],
    );
  const idleSize = (depth: number): number => levelSize(levels[depth] ?? []) - totalSize(busy(depth));
  const last = lastLevelOf(settings);
  const scores = new Array<number>(last + 1).fill(0);
  let target = Math.max(0, ...levels.slice(1, last + 1).map((level) => levelSize(level)));
  let baseLevel = last;
  for (let depth = last - 1; depth > 0; depth--) {
    const isNeeded = target > maxBytesForLevelBase;
    target /= levelSizeMultiplier;
    if (isNeeded || levels[depth]?.length) baseLevel = depth;
    const size = idleSize(depth);
    const score = size / Math.max(target, maxBytesForLevelBase);
    // A level that is no longer needed is emptied, though only when nothing is more urgent.
    scores[depth] = isNeeded || size === 0 ? score : Math.max(score, 1);
  }
  const idleCount = (levels[0] as Level).length - busy(0).length;
  const bySize = last > 0 ? idleSize(0) / maxBytesForLevelBase : 0;
  const canShrink = last > 0 || idleCount > 1;
  scores[0] = canShrink ? Math.max(idleCount / level0CompactionTrigger, bySize) : 0;
  return { baseLevel, scores };
}
