import { compareKeys, type KeyOrder } from '../format/key-order.js';
import {
  boundsOf,
  boundsOverlap,
  type KeyBounds,
  type Level,
  type Levels,
  overlapping,
  totalSize,
} from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilySettings } from '../options/settings.js';
import type { Job } from './job.js';

/** A table is not moved onto more than this many target sizes of the level below, which it would later have to rewrite. */
const MAX_MOVE_OVERLAP = 25;

/** One family's tables, and the compactions under way among them. */
export interface Tree {
  readonly settings: FamilySettings;
  readonly levels: Levels;
  readonly running: readonly CompactionPlan[];
}

/** A compaction: some tables of one level, and all that they overlap on the level that they go to. */
export interface CompactionPlan {
  readonly level: number;
  readonly outputLevel: number;
  readonly upper: Level;
  readonly lower: Level;
  readonly bounds: KeyBounds;
}

export function isBusy({ running }: Tree, sst: SstMeta): boolean {
  return running.some(({ upper, lower }) => upper.includes(sst) || lower.includes(sst));
}

/**
 * Undefined if a compaction under way is in the way. `upper` must be all of level 0, or whole keys of another level,
 * and the levels between the two must be empty.
 */
export function makePlan(tree: Tree, level: number, outputLevel: number, upper: Level): CompactionPlan | undefined {
  const { order } = tree.settings;
  const lower = outputLevel === level ? [] : overlapping(order, tree.levels[outputLevel] ?? [], boundsOf(order, upper));
  const inputs = [...upper, ...lower];
  const bounds = boundsOf(order, inputs);
  // Two compactions over the same keys may share no level, even one that either only passes through.
  const crosses = (other: CompactionPlan): boolean =>
    other.level <= outputLevel && level <= other.outputLevel && boundsOverlap(order, other.bounds, bounds);
  if (tree.running.some(crosses) || inputs.some((sst) => isBusy(tree, sst))) return undefined;
  return { level, outputLevel, upper, lower, bounds };
}

/** Whether the tables can go down as they are. */
export function isTrivialMove(
  { settings, levels }: Tree,
  { level, outputLevel, upper, lower }: CompactionPlan,
): boolean {
  const { order, targetFileSize } = settings;
  if (level === outputLevel || lower.length > 0 || upper.some((sst) => sst.needsCompaction)) return false;
  if (settings.compactionFilter !== undefined || settings.ttl) return false;
  const bounds = upper.map((sst) => boundsOf(order, [sst]));
  if (level === 0 && union(order, bounds).length < bounds.length) return false;
  const below = levels[outputLevel + 1] ?? [];
  return bounds.every((one) => totalSize(overlapping(order, below, one)) <= MAX_MOVE_OVERLAP * targetFileSize);
}

/** The parts of a job that follow from its plan. */
export function describePlan(
  { settings, levels }: Tree,
  { level, outputLevel, upper, lower, bounds }: CompactionPlan,
): Pick<Job, 'runs' | 'olderRanges' | 'grandparents' | 'targetSize'> {
  const { order, reservesLastLevel } = settings;
  const deeper = levels.slice(outputLevel + 1).map((run) => overlapping(order, run, bounds));
  const below = deeper.flat().map((sst) => boundsOf(order, [sst]));
  return {
    runs: [...(level === 0 ? upper.map((sst) => [sst]) : [upper]), lower],
    // What is ingested behind later may be older than any key.
    olderRanges: reservesLastLevel ? [{}] : union(order, below),
    grandparents: (deeper[0] ?? []).map(({ largest, size }) => ({ key: largest.user, size })),
    targetSize: outputLevel === 0 ? Number.POSITIVE_INFINITY : settings.targetFileSize,
  };
}

/** Joins bounds that overlap. Each must have both sides. */
function union(order: KeyOrder, all: readonly KeyBounds[]): KeyBounds[] {
  const compare = (a: Uint8Array | undefined, b: Uint8Array | undefined): number =>
    compareKeys(order, a as Uint8Array, b as Uint8Array);
  const joined: KeyBounds[] = [];
  for (const bounds of all.toSorted((a, b) => compare(a.start, b.start))) {
    const last = joined.at(-1);
    if (!last || compare(last.end, bounds.start) < 0) joined.push(bounds);
    else if (compare(last.end, bounds.end) < 0) joined[joined.length - 1] = { start: last.start, end: bounds.end };
  }
  return joined;
}
