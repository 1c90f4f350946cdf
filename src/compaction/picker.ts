// Chooses a family's next automatic compaction.
//
// The candidates are tried in this order, and the first that conflicts with no running compaction is taken:
//
// 1. The levels with a score of 1 or more, from the highest score down (`level-scores.ts`).
// 2. SSTs that were marked for their deletes.
// 3. SSTs that are due by their age (`age.ts`).
// 4. Small SSTs that lie side by side (`small-ssts.ts`).
//
// While level 0 is waiting for the base level, no other work may start there.

import {
  boundsOf,
  expandToCleanCut,
  type Level,
  memoizeByLevel,
  overlappingSsts,
  totalSize,
} from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { agedSsts, type Moment } from './age.js';
import { lastLevelOf, scoreLevels } from './level-scores.js';
import { type CompactionPlan, type FamilyLevels, inputSize, isTrivialMove, makePlan } from './plan.js';
import { planWithinLevel0, smallSstPlans } from './small-ssts.js';

export interface ScoredPlan {
  readonly plan: CompactionPlan;
  /** How urgent the plan is, for choosing between families. It is 0 unless a level is too large. */
  readonly score: number;
}

/** Returns the most urgent plan that rewrites no more than `maxBytes`. */
export function pickCompaction(
  tree: FamilyLevels,
  moment: Moment,
  maxBytes = Number.POSITIVE_INFINITY,
): ScoredPlan | undefined {
  if (!tree.settings.autoCompaction) return undefined;
  for (const candidate of candidates(tree, moment)) {
    if (inputSize(candidate.plan) <= maxBytes || isTrivialMove(tree, candidate.plan)) return candidate;
  }
  return undefined;
}

function* candidates(tree: FamilyLevels, moment: Moment): Generator<ScoredPlan> {
  const { baseLevel, scores } = scoreLevels(tree);
  const due = [...scores.entries()].filter(([, score]) => score >= 1).sort(([, a], [, b]) => b - a);
  let isLevel0Waiting = false;
  for (const [level, score] of due) {
    // More work on the base level would keep level 0, and so the writers, waiting for ever.
    if (isLevel0Waiting && level === baseLevel) continue;
    const plan =
      level === 0 ? (planWithinLevel0(tree, baseLevel) ?? planLevel0(tree, baseLevel)) : planCheapest(tree, level);
    if (plan) yield { plan, score };
    else isLevel0Waiting ||= level === 0 && !tree.running.some((other) => other.level === 0);
  }
  if (isLevel0Waiting) return;
  for (const ssts of [markedSsts(tree, moment.snapshots.oldest), agedSsts(tree, moment)]) {
    for (const [level, positions] of ssts) {
      for (const plan of plansToPushDown(tree, baseLevel, level, positions)) yield { plan, score: 0 };
    }
  }
  for (const plan of smallSstPlans(tree)) yield { plan, score: 0 };
}

export function planLevel0(tree: FamilyLevels, baseLevel: number): CompactionPlan | undefined {
  return makePlan(tree, 0, baseLevel, tree.levels[0] as Level);
}

function planOne(tree: FamilyLevels, level: number, outputLevel: number, position: number): CompactionPlan | undefined {
  const upper = expandToCleanCut(tree.settings.order, tree.levels[level] as Level, position, position + 1);
  return makePlan(tree, level, outputLevel, upper);
}

/** Plans for the SST that rewrites the fewest bytes of the next level for each byte that it brings down. */
function planCheapest(tree: FamilyLevels, level: number): CompactionPlan | undefined {
  const { order } = tree.settings;
  const next = tree.levels[level + 1] ?? [];
  const costs: [position: number, cost: number][] = [];
  for (const [position, sst] of (tree.levels[level] as Level).entries()) {
    const cost = totalSize(overlappingSsts(order, next, boundsOf(order, [sst]))) / sst.size;
    // Nothing beats an SST that overlaps nothing. Stopping here keeps a long series of moves from being quadratic.
    const plan = cost === 0 ? planOne(tree, level, level + 1, position) : undefined;
    if (plan) return plan;
    if (cost > 0) costs.push([position, cost]);
  }
  for (const [position] of costs.sort(([, a], [, b]) => a - b)) {
    const plan = planOne(tree, level, level + 1, position);
    if (plan) return plan;
  }
  return undefined;
}

/** Yields a plan for each of these SSTs that takes it down a level, or rewrites it where it is on the last level. */
function* plansToPushDown(
  tree: FamilyLevels,
  baseLevel: number,
  level: number,
  positions: readonly number[],
): Generator<CompactionPlan> {
  const outputLevel = Math.min(level + 1, lastLevelOf(tree.settings));
  for (const position of level === 0 ? positions.slice(0, 1) : positions) {
    const plan = level === 0 ? planLevel0(tree, baseLevel) : planOne(tree, level, outputLevel, position);
    if (plan) yield plan;
  }
}

const positionsOfMarked = memoizeByLevel((level) => [...level.keys()].filter((at) => level[at]?.needsCompaction));

/** Yields each level with the positions of its marked SSTs whose compaction can drop something. */
function* markedSsts({ levels, settings }: FamilyLevels, oldestSnapshot: number): Generator<[number, number[]]> {
  const lastLevel = lastLevelOf(settings);
  for (const [level, run] of levels.entries()) {
    // No delete is ever dropped above a reserved level, so the output would only be marked again.
    if (level >= lastLevel && settings.reservesLastLevel) break;
    const marked = positionsOfMarked(run);
    // On the last level, a rewrite would change nothing while a snapshot still needs what the deletes hide.
    const isUnseen = (at: number): boolean => (run[at] as SstMeta).largestSequence <= oldestSnapshot;
    yield [level, level === lastLevel ? marked.filter(isUnseen) : marked];
  }
}
