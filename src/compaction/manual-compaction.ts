// `compactRange`: brings a range of keys down to the last level, and rewrites it there.
//
// The work is cut into slices, each an ordinary compaction, so that automatic compactions get their turn in between.
// The levels are visited once, from the top, and each in key order. So it ends however much is written meanwhile, and
// everything that was in the range at its start has then been compacted.
import { compareKeys, partitionPoint } from '../format/key-order.js';
import {
  boundsOf,
  boundsOverlap,
  expandToCleanCut,
  type KeyBounds,
  type Level,
  type Levels,
  overlappingOnLevel,
  overlappingSsts,
  totalSize,
} from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { lastLevelOf, scoreLevels } from './level-scores.js';
import { planLevel0 } from './picker.js';
import { type CompactionPlan, type FamilyLevels, makePlan } from './plan.js';

/** A slice takes about this many target sizes of input, from both levels together. */
const SLICE_SIZE = 8;

/** The progress of one manual compaction. It plans the slices, and `background/compactor.ts` runs them. */
export class ManualCompaction {
  readonly #bounds: KeyBounds;
  /** The numbers of the SSTs that it has written to the last level, which it need not rewrite. */
  readonly #rewritten = new Set<number>();
  #level = 0;
  /** The largest key of the previous slice on this level. */
  #reached: Uint8Array | undefined;

  constructor(bounds: KeyBounds) {
    this.#bounds = bounds;
  }

  /**
   * Plans the next slice, or says that it must wait for a running compaction. The previous slice must have finished.
   */
  next(tree: FamilyLevels): CompactionPlan | 'blocked' | 'finished' {
    for (; this.#level < levelsToCompact(tree).length; this.#level++, this.#reached = undefined) {
      const waiting = this.#waiting(tree, this.#level);
      // A running compaction may yet put SSTs of the range on this level, so the level cannot be passed.
      const isChanging = tree.running.some(
        (plan) => plan.level <= this.#level && this.#level <= plan.outputLevel && this.#touches(tree, plan.bounds),
      );
      if (waiting.length > 0) return this.#slice(tree, waiting) ?? 'blocked';
      if (isChanging) return 'blocked';
    }
    return 'finished';
  }

  noteFinished(tree: FamilyLevels, plan: CompactionPlan, outputs: Level): void {
    if (plan.outputLevel === lastLevelOf(tree.settings)) for (const { number } of outputs) this.#rewritten.add(number);
    if (plan.level === 0) this.#level = 1;
    else this.#reached = boundsOf(tree.settings.order, plan.upper).end;
  }

  /** Estimates how many bytes of input are still to be compacted. */
  remainingBytes(tree: FamilyLevels): number {
    return levelsToCompact(tree).reduce(
      (sum, _, level) => sum + (level < this.#level ? 0 : totalSize(this.#waiting(tree, level))),
      0,
    );
  }

  #touches({ settings }: FamilyLevels, bounds: KeyBounds): boolean {
    return boundsOverlap(settings.order, this.#bounds, bounds);
  }

  /** Returns the SSTs of a level that are in the range and have not been compacted yet. */
  #waiting(tree: FamilyLevels, level: number): Level {
    const { order } = tree.settings;
    const inRange = overlappingOnLevel(order, tree.levels, level, this.#bounds);
    if (level === 0) return inRange;
    const reached = level === this.#level ? this.#reached : undefined;
    const isPassed = (at: number): boolean =>
      reached !== undefined && compareKeys(order, (inRange[at] as SstMeta).largest.user, reached) <= 0;
    return inRange.slice(partitionPoint(inRange.length, isPassed)).filter((sst) => !this.#rewritten.has(sst.number));
  }

  #slice(tree: FamilyLevels, waiting: Level): CompactionPlan | undefined {
    const { levels, settings } = tree;
    const { order, targetFileSize } = settings;
    const level = this.#level;
    if (level === 0) return planLevel0(tree, scoreLevels(tree).baseLevel);
    const nextInUse = levelsToCompact(tree).findIndex((run, depth) => depth > level && run.length > 0);
    const outputLevel = nextInUse < 0 ? lastLevelOf(settings) : nextInUse;
    const run = levels[level] as Level;
    const below = outputLevel === level ? [] : (levels[outputLevel] ?? []);
    const first = run.indexOf(waiting[0] as SstMeta);
    let adjacent = 1;
    while (adjacent < waiting.length && run[first + adjacent] === waiting[adjacent]) adjacent++;
    const hasRoomAfter = (position: number): boolean => {
      const taken = waiting.slice(0, position + 1);
      const bounds = boundsOf(order, [waiting[0] as SstMeta, waiting[position] as SstMeta]);
      return totalSize(taken) + totalSize(overlappingSsts(order, below, bounds)) < SLICE_SIZE * targetFileSize;
    };
    const count = 1 + partitionPoint(adjacent - 1, hasRoomAfter);
    return makePlan(tree, level, outputLevel, expandToCleanCut(order, run, first, first + count));
  }
}

function levelsToCompact({ levels, settings }: FamilyLevels): Levels {
  return settings.keepsSstsApart ? [] : levels.slice(0, lastLevelOf(settings) + 1);
}
