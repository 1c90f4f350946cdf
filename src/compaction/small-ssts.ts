// Keeps small SSTs few, and cheap to absorb. Short runs, frequent flushes and small ingestions all make them.
//
// Two things would otherwise go wrong:
//
// - SSTs that overlap nothing are moved down unchanged, so each would stay for ever. `smallSstPlans` merges neighbours
//   within their level. No input of such a merge is more than half of it, so a byte is rewritten at most once for each
//   doubling of its SST, and what is left side by side has sizes that fall geometrically.
// - A few rows with scattered keys overlap the whole base level, and would have it rewritten every few flushes.
//   `planWithinLevel0` merges them within level 0 until they are worth that.
//
// An SST that is not small is never an input of the first kind of merge, so a small one between two of those stays.

import {
  boundsOf,
  expandToCleanCut,
  type Level,
  levelSize,
  memoizeByLevel,
  overlappingSsts,
  totalSize,
} from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilySettings } from '../options/settings.js';
import { lastLevelOf } from './level-scores.js';
import { type CompactionPlan, type FamilyLevels, makePlan } from './plan.js';

/** A merge of small SSTs has at least this many inputs. */
export const MIN_INPUTS = 4;
/** It has at most this many, and at most MAX_MERGE_SIZE times `smallSize` in all, so that a close can wait for it. */
const MAX_INPUTS = 512;
const MAX_MERGE_SIZE = 8;
/** Its output overlaps at most this many target sizes of any deeper level, which it will one day have to rewrite. */
const MAX_OVERLAP = 10;

/** Positions on a level, from the first up to but not including the second. */
type Span = readonly [from: number, to: number];

/** An SST of less than this many bytes is small. */
export function smallSize({ targetFileSize }: FamilySettings): number {
  return Math.min(1 << 20, targetFileSize / 4);
}

/** Yields the merges of small SSTs that are due and conflict with no running compaction. */
export function* smallSstPlans(tree: FamilyLevels): Generator<CompactionPlan> {
  const { levels, settings } = tree;
  for (let level = Math.min(lastLevelOf(settings), levels.length - 1); level > 0; level--) {
    for (const span of spansOfSmallSsts(levels[level] as Level, settings)) yield* plansWithin(tree, level, span);
  }
}

/** Returns the stretches of adjacent small SSTs, cut into pieces that one merge may take. */
const spansOfSmallSsts = memoizeByLevel((level, settings: FamilySettings): Span[] => {
  const small = smallSize(settings);
  const spans: Span[] = [];
  for (let from = 0, to = 0; from < level.length; from = to = Math.max(to, from + 1)) {
    for (let total = 0; to < level.length && to - from < MAX_INPUTS; to++) {
      const { size } = level[to] as SstMeta;
      total += size;
      if (size >= small || total > MAX_MERGE_SIZE * small) break;
    }
    if (to - from >= MIN_INPUTS) spans.push([from, to]);
  }
  return spans;
});

function* plansWithin(tree: FamilyLevels, level: number, [from, to]: Span): Generator<CompactionPlan> {
  if (to - from < MIN_INPUTS) return;
  const { order, targetFileSize } = tree.settings;
  const run = tree.levels[level] as Level;
  const ssts = run.slice(from, to);
  const largest = ssts.reduce((a, b) => (b.size > a.size ? b : a));
  if (2 * largest.size > totalSize(ssts)) {
    // The largest would be over half of any narrower span too, so only the SSTs on each side of it can be merged.
    const position = from + ssts.indexOf(largest);
    yield* plansWithin(tree, level, [from, position]);
    yield* plansWithin(tree, level, [position + 1, to]);
    return;
  }
  const bounds = boundsOf(order, ssts);
  const isTooWide = (deeper: Level): boolean =>
    totalSize(overlappingSsts(order, deeper, bounds)) > MAX_OVERLAP * targetFileSize;
  if (tree.levels.slice(level + 1).some(isTooWide)) {
    const middle = (from + to) >>> 1;
    yield* plansWithin(tree, level, [from, middle]);
    yield* plansWithin(tree, level, [middle, to]);
    return;
  }
  const plan = makePlan(tree, level, level, expandToCleanCut(order, run, from, to));
  if (plan) yield plan;
}

/**
 * Plans to merge the newest SSTs of level 0 into one that stays there, if the alternative is to rewrite over
 * `levelSizeMultiplier` times as much. The SSTs that are left then act as further levels above the base level. RocksDB
 * calls this an intra-L0 compaction.
 */
export function planWithinLevel0(tree: FamilyLevels, baseLevel: number): CompactionPlan | undefined {
  const { levels, settings, running } = tree;
  const { order, levelSizeMultiplier, level0CompactionTrigger, maxBytesForLevelBase } = settings;
  const level0 = levels[0] as Level;
  // The merge must bring level 0 below its trigger, which leaves no room for an output if the trigger is 1.
  if (level0CompactionTrigger < 2 || level0.length < level0CompactionTrigger) return undefined;
  if (running.some(({ level }) => level === 0) || level0.some((sst) => sst.needsCompaction)) return undefined;
  if (baseLevel > 0) {
    const size = levelSize(level0);
    const overlap = totalSize(overlappingSsts(order, levels[baseLevel] ?? [], boundsOf(order, level0)));
    if (size >= maxBytesForLevelBase || overlap <= levelSizeMultiplier * size) return undefined;
  }
  if (!keepsItsPlace(level0, settings)) return undefined;
  let count = level0.length - level0CompactionTrigger + 2;
  let taken = totalSize(level0.slice(0, count));
  for (let next = level0[count]; next && next.size <= levelSizeMultiplier * taken; next = level0[++count])
    taken += next.size;
  return makePlan(tree, 0, 0, level0.slice(0, count));
}

/**
 * Whether every program would sort the output of a merge within level 0 where its inputs were. LevelDB sorts by file
 * number, so it would not. RocksDB sorts by sequence or by epoch, and its ingestions can leave SSTs that interleave in
 * the one or share the other.
 */
function keepsItsPlace(level0: Level, { tableFormat }: FamilySettings): boolean {
  if (tableFormat === 0) return false;
  return level0.every((sst, position) => {
    const older = level0[position + 1];
    if (sst.smallestSequence > sst.largestSequence) return false;
    return (
      !older || (sst.smallestSequence > older.largestSequence && (sst.epoch === undefined || sst.epoch !== older.epoch))
    );
  });
}
