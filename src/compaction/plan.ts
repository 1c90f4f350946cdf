// A compaction plan says which SSTs are merged, and to which level the result goes.
//
// Reads rely on one rule: for any key, a higher level has newer entries than a lower one. A plan keeps to it by these
// invariants:
// - It takes all of level 0, or whole user keys of another level, so no newer entry moves below an older one. A plan
//   whose output stays on level 0 may take only the newest SSTs there (see `small-ssts.ts`).
// - It takes every SST of the output level that its inputs overlap, so that level stays free of overlap.
// - Two running plans whose keys overlap share no level, not even one that either only passes through. Otherwise their
//   outputs could overlap, or land in the wrong order, although they have no input in common.

import {
  ALL_KEYS,
  boundsOf,
  boundsOverlap,
  type KeyBounds,
  type Level,
  type Levels,
  overlappingSsts,
  totalSize,
  unionOf,
} from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilySettings } from '../options/settings.js';
import { assert } from '../util/assert.js';
import type { Job } from './job.js';

/** An SST is not moved above more than this many target sizes of grandparents, which it would later have to rewrite. */
const MAX_MOVE_OVERLAP = 25;

/** One family's SSTs, and the compactions that are running among them. */
export interface FamilyLevels {
  readonly settings: FamilySettings;
  readonly levels: Levels;
  readonly running: readonly CompactionPlan[];
}

/** A compaction: `upper` are SSTs of `level`, and `lower` are all that they overlap on `outputLevel`. */
export interface CompactionPlan {
  readonly level: number;
  readonly outputLevel: number;
  readonly upper: Level;
  readonly lower: Level;
  readonly bounds: KeyBounds;
}

export function inputSize({ upper, lower }: CompactionPlan): number {
  return totalSize(upper) + totalSize(lower);
}

const inputsOfPlans = new WeakMap<CompactionPlan, ReadonlySet<SstMeta>>();

function inputsOf(plan: CompactionPlan): ReadonlySet<SstMeta> {
  const inputs = inputsOfPlans.get(plan) ?? new Set([...plan.upper, ...plan.lower]);
  inputsOfPlans.set(plan, inputs);
  return inputs;
}

/** Whether an SST is an input of a running compaction. */
export function isBusy({ running }: FamilyLevels, sst: SstMeta): boolean {
  return running.some((plan) => inputsOf(plan).has(sst));
}

/**
 * Returns the plan for these SSTs, or undefined if it would conflict with a running compaction. `upper` must keep to the
 * first invariant above, and the levels between the two must be empty.
 */
export function makePlan(
  tree: FamilyLevels,
  level: number,
  outputLevel: number,
  upper: Level,
): CompactionPlan | undefined {
  const { order } = tree.settings;
  assert(
    level > 0 || (outputLevel === 0 ? upper[0] === tree.levels[0]?.[0] : upper.length === tree.levels[0]?.length),
    'a compaction of level 0 takes all of it, or merges its newest SSTs in place',
  );
  assert(
    tree.levels.slice(level + 1, outputLevel).every((run) => run.length === 0),
    'a compaction passes only through empty levels',
  );
  const lower =
    outputLevel === level ? [] : overlappingSsts(order, tree.levels[outputLevel] ?? [], boundsOf(order, upper));
  const inputs = [...upper, ...lower];
  const bounds = boundsOf(order, inputs);
  // Two compactions over the same keys may share no level, even one that either only passes through.
  const crosses = (other: CompactionPlan): boolean =>
    other.level <= outputLevel && level <= other.outputLevel && boundsOverlap(order, other.bounds, bounds);
  if (tree.running.some(crosses)) return undefined;
  assert(!inputs.some((sst) => isBusy(tree, sst)), 'compactions that do not cross share no input');
  return { level, outputLevel, upper, lower, bounds };
}

/**
 * Whether the SSTs can go down a level unchanged. They cannot if they must be merged with others, or were marked for
 * their deletes, or if a filter or a TTL must see their entries.
 */
export function isTrivialMove(
  { settings, levels }: FamilyLevels,
  { level, outputLevel, upper, lower }: CompactionPlan,
): boolean {
  const { order, targetFileSize } = settings;
  if (level === outputLevel || lower.length > 0 || upper.some((sst) => sst.needsCompaction)) return false;
  if (settings.compactionFilter !== undefined || settings.ttl) return false;
  const bounds = upper.map((sst) => boundsOf(order, [sst]));
  if (level === 0 && unionOf(order, bounds).length < bounds.length) return false;
  const below = levels[outputLevel + 1] ?? [];
  return bounds.every((one) => totalSize(overlappingSsts(order, below, one)) <= MAX_MOVE_OVERLAP * targetFileSize);
}

/** Returns the fields of a job that follow from its plan. */
export function describePlan(
  { settings, levels }: FamilyLevels,
  { level, outputLevel, upper, lower, bounds }: CompactionPlan,
): Pick<Job, 'runs' | 'olderRanges' | 'grandparents' | 'targetSize'> {
  const { order, reservesLastLevel } = settings;
  const runs = [...(level === 0 ? upper.map((sst) => [sst]) : [upper]), lower];
  // What is left on level 0, or lies below it, may hold any key.
  if (outputLevel === 0 && (upper.length < (levels[0] as Level).length || levels.length > 1))
    return { runs, olderRanges: [ALL_KEYS], grandparents: [], targetSize: Number.POSITIVE_INFINITY };
  const deeper = levels.slice(outputLevel + 1).map((run) => overlappingSsts(order, run, bounds));
  const below = deeper.flat().map((sst) => boundsOf(order, [sst]));
  // SSTs are merged within a level to make them fewer, so those outputs are not cut at grandparents.
  const grandparents = level === outputLevel ? [] : (deeper[0] ?? []);
  return {
    runs,
    // RocksDB may later ingest older entries of any key into the reserved level.
    olderRanges: reservesLastLevel ? [ALL_KEYS] : unionOf(order, below),
    grandparents: grandparents.map(({ largest, size }) => ({ key: largest.user, size })),
    targetSize: outputLevel === 0 ? Number.POSITIVE_INFINITY : settings.targetFileSize,
  };
}
