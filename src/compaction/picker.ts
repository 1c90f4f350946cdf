// Chooses a family's next automatic compaction.
//
// The levels with a score of 1 or more are tried from the highest score down (`level-scores.ts`), and the first plan
// that conflicts with no running compaction is taken. If there is none, an SST that was marked for its deletes is
// compacted. While level 0 is waiting for the base level, no other work may start there.

import { boundsOf, expandToCleanCut, type Level, overlappingSsts, totalSize } from '../manifest/levels.js';
import { lastLevelOf, scoreLevels } from './level-scores.js';
import { type CompactionPlan, type FamilyLevels, isBusy, makePlan } from './plan.js';

export interface ScoredPlan {
  readonly plan: CompactionPlan;
  /** How urgent the plan is, for choosing between families. It is 0 for a marked SST. */
  readonly score: number;
}

export function pickCompaction(tree: FamilyLevels, oldestSnapshot: number): ScoredPlan | undefined {
  if (!tree.settings.autoCompaction) return undefined;
  const { baseLevel, scores } = scoreLevels(tree.levels, tree.settings, (sst) => isBusy(tree, sst));
  const due = [...scores.entries()].filter(([, score]) => score >= 1).sort(([, a], [, b]) => b - a);
  let isLevel0Waiting = false;
  for (const [level, score] of due) {
    // More work on the base level would keep level 0, and so the writers, waiting for ever.
    if (isLevel0Waiting && level === baseLevel) continue;
    const plan = level === 0 ? planLevel0(tree, baseLevel) : planCheapest(tree, level);
    if (plan) return { plan, score };
    isLevel0Waiting ||= level === 0 && !tree.running.some((other) => other.level === 0);
  }
  const plan = isLevel0Waiting ? undefined : planMarked(tree, baseLevel, oldestSnapshot);
  return plan && { plan, score: 0 };
}

export function planLevel0(tree: FamilyLevels, baseLevel: number): CompactionPlan | undefined {
  return makePlan(tree, 0, baseLevel, tree.levels[0] as Level);
}

/** Plans for the SST that rewrites the fewest bytes of the next level for each byte that it brings down. */
function planCheapest(tree: FamilyLevels, level: number): CompactionPlan | undefined {
  const { order } = tree.settings;
  const run = tree.levels[level] as Level;
  const next = tree.levels[level + 1] ?? [];
  const costs = run.map((sst) => totalSize(overlappingSsts(order, next, boundsOf(order, [sst]))) / sst.size);
  for (const [position] of [...costs.entries()].sort(([, a], [, b]) => a - b)) {
    const plan = makePlan(tree, level, level + 1, expandToCleanCut(order, run, position, position + 1));
    if (plan) return plan;
  }
  return undefined;
}

/** Plans for the first marked SST whose compaction can drop something. */
function planMarked(tree: FamilyLevels, baseLevel: number, oldestSnapshot: number): CompactionPlan | undefined {
  const { order, reservesLastLevel } = tree.settings;
  const lastLevel = lastLevelOf(tree.settings);
  for (const [level, run] of tree.levels.entries()) {
    const isLast = level === lastLevel;
    // No delete is ever dropped above a reserved level, so the output would only be marked again.
    if (level >= lastLevel && reservesLastLevel) break;
    for (const [position, sst] of run.entries()) {
      // On the last level, a rewrite would change nothing while a snapshot still needs what the deletes hide.
      if (!sst.needsCompaction || (isLast && sst.largestSequence > oldestSnapshot)) continue;
      const plan =
        level === 0
          ? planLevel0(tree, baseLevel)
          : makePlan(tree, level, isLast ? level : level + 1, expandToCleanCut(order, run, position, position + 1));
      if (plan) return plan;
    }
  }
  return undefined;
}
