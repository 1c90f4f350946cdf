import { describe, expect, test } from 'vitest';
import { describePlan, isBusy, isTrivialMove, makePlan } from '#dist/compaction/plan.js';
import { numbersOf, showPlan, showRange, sst, text, treeOf } from '../support/trees.js';
import { withRunning } from './support.js';

/** The plan that takes all of one level. */
const planOf = (tree, level, outputLevel) => makePlan(tree, level, outputLevel, tree.levels[level]);

describe('beside a running compaction', () => {
  test('nothing is written into a gap between its inputs, where its outputs may land', () => {
    const levels = { 0: [sst(9, 'm-n')], 1: [sst(5, 'a-c'), sst(6, 'x-z')] };
    expect(showPlan(planOf(treeOf(levels), 0, 1))).toBe('L0 9 -> L1');
    expect(planOf(withRunning(treeOf(levels), 1, 2, 5, 6), 0, 1)).toBeUndefined();
  });

  test.each([
    { running: [2, 4], wanted: [0, 1], isAllowed: true },
    { running: [2, 4], wanted: [1, 2], isAllowed: false },
    { running: [2, 4], wanted: [3, 3], isAllowed: false },
    { running: [2, 4], wanted: [1, 5], isAllowed: false },
    { running: [2, 4], wanted: [4, 5], isAllowed: false },
    { running: [2, 4], wanted: [5, 6], isAllowed: true },
  ])('over the same keys, levels $wanted beside levels $running: $isAllowed', ({ running, wanted, isAllowed }) => {
    const startedOver = (keys) => planOf(treeOf({ [running[0]]: [sst(1, keys)] }), ...running);
    const tree = treeOf({ [wanted[0]]: [sst(2, 'm-p')] });
    const isPlanned = (...keys) => planOf({ ...tree, running: keys.map(startedOver) }, ...wanted) !== undefined;
    expect(isPlanned('a-c', 'p-z')).toBe(isAllowed);
    expect(isPlanned('a-c', 'q-z')).toBe(true);
  });

  test('the keys of a compaction include those of its lower inputs', () => {
    const tree = treeOf({ 0: [sst(9, 'x-y')], 1: [sst(5, 'a-c')], 2: [sst(1, 'b-z')] });
    expect(showRange(planOf(tree, 1, 2).bounds)).toBe('a-z');
    expect(planOf(withRunning(tree, 1, 2, 5), 0, 1)).toBeUndefined();
  });

  test('its inputs on both levels are busy, and no other SST is', () => {
    const levels = { 1: [sst(5, 'a-c'), sst(6, 'm-n'), sst(7, 'x-z')], 2: [sst(1, 'a-c'), sst(2, 'x-z')] };
    const tree = withRunning(withRunning(treeOf(levels), 1, 2, 5), 1, 2, 6);
    expect(numbersOf(tree.levels.flat().filter((one) => isBusy(tree, one)))).toEqual([5, 6, 1]);
  });
});

describe('the inputs', () => {
  test('include all that the upper SSTs span on the output level', () => {
    const lower = [sst(1, 'a-b'), sst(2, 'c-d'), sst(3, 'g-h'), sst(4, 'm-p'), sst(5, 'q-z')];
    const tree = treeOf({ 1: [sst(8, 'd-e'), sst(9, 'k-m')], 2: lower });
    expect(showPlan(planOf(tree, 1, 2))).toBe('L1 8 9 -> L2 2 3 4');
  });

  test('of a rewrite in place are taken once', () => {
    expect(showPlan(planOf(treeOf({ 3: [sst(1, 'a-z')] }), 3, 3))).toBe('L3 1 -> L3');
  });
});

describe('a trivial move', () => {
  const moves = (levels, settings, [level, outputLevel] = [1, 2]) => {
    const tree = treeOf(levels, settings);
    return isTrivialMove(tree, planOf(tree, level, outputLevel));
  };
  const upper = [sst(8, 'a-c'), sst(9, 'x-z')];

  test('takes SSTs that overlap nothing on the output level', () => {
    expect(moves({ 1: upper })).toBe(true);
    expect(moves({ 1: upper, 2: [sst(1, 'c-d')] })).toBe(false);
  });

  test('may take neighbours that share a user key, except on level 0', () => {
    const sharing = [sst(9, 'a-k'), sst(8, 'k-z')];
    expect(moves({ 1: sharing })).toBe(true);
    expect(moves({ 0: sharing }, {}, [0, 1])).toBe(false);
  });

  test('never stays on its level', () => {
    expect(moves({ 3: upper }, {}, [3, 3])).toBe(false);
  });

  test('never takes an SST that is marked for compaction', () => {
    expect(moves({ 1: [sst(8, 'a-c'), sst(9, 'x-z', { needsCompaction: true })] })).toBe(false);
  });

  test('never takes entries past a compaction filter or an expiry', () => {
    expect(moves({ 1: upper }, { compactionFilter: 'file:///filter.js' })).toBe(false);
    expect(moves({ 1: upper }, { ttl: 60 })).toBe(false);
    expect(moves({ 1: upper }, { ttl: 0 })).toBe(true);
  });

  test('puts no SST above more than 25 target sizes of the next level', () => {
    const above = (size) => moves({ 1: upper, 3: [sst(1, 'a-c', { size: 2500 }), sst(2, 'x-z', { size })] });
    expect([above(2500), above(2501)]).toEqual([true, false]);
  });
});

describe('the job of a plan', () => {
  const jobOf = (levels, level, outputLevel, settings) => {
    const tree = treeOf(levels, settings);
    return describePlan(tree, planOf(tree, level, outputLevel));
  };

  test('reads each SST of level 0 as a run of its own, newest first, and any other level as one run', () => {
    const [upper, lower] = [
      [sst(9, 'a-c'), sst(8, 'x-z')],
      [sst(1, 'a-b'), sst(2, 'y-z')],
    ];
    expect(jobOf({ 0: upper, 1: lower }, 0, 1).runs.map(numbersOf)).toEqual([[9], [8], [1, 2]]);
    expect(jobOf({ 1: upper, 2: lower }, 1, 2).runs.map(numbersOf)).toEqual([
      [9, 8],
      [1, 2],
    ]);
  });

  test('is told of older entries on every deeper level, as ranges in order that do not overlap', () => {
    const levels = {
      0: [sst(9, 'b-w')],
      2: [sst(5, 'e-k'), sst(6, 'p-r'), sst(7, 'x-z')],
      3: [sst(1, 'a-c'), sst(2, 'f-g'), sst(3, 'r-t')],
    };
    expect(jobOf(levels, 0, 1).olderRanges.map(showRange)).toEqual(['a-c', 'e-k', 'p-t']);
    expect(jobOf({ ...levels, 3: [sst(1, 'a-z')] }, 0, 1).olderRanges.map(showRange)).toEqual(['a-z']);
  });

  test('is told of older entries under its lower inputs too', () => {
    const levels = { 1: [sst(9, 'a-b')], 2: [sst(5, 'a-z')], 3: [sst(1, 'x-y')] };
    expect(jobOf(levels, 1, 2).olderRanges.map(showRange)).toEqual(['x-y']);
  });

  test('has nothing older at the bottom, unless a level is reserved for ingestion behind', () => {
    const levels = { 1: [sst(9, 'a-z')], 2: [sst(1, 'a-z')] };
    expect(jobOf(levels, 1, 2)).toMatchObject({ olderRanges: [], grandparents: [] });
    expect(jobOf(levels, 1, 2, { reservesLastLevel: true }).olderRanges.map(showRange)).toEqual(['-']);
  });

  test('has as grandparents the SSTs that it overlaps on the level below its outputs', () => {
    const next = [sst(4, 'a-c', { size: 7 }), sst(5, 'e-k', { size: 8 }), sst(6, 'x-z')];
    const { grandparents } = jobOf({ 0: [sst(9, 'b-w')], 2: next, 3: [sst(1, 'a-m')] }, 0, 1);
    expect(grandparents.map(({ key, size }) => [text(key), size])).toEqual([
      ['c', 7],
      ['k', 8],
    ]);
  });

  test('cuts its outputs at the target size, except on level 0', () => {
    const levels = { 0: [sst(9, 'a-z'), sst(8, 'a-z')] };
    expect(jobOf(levels, 0, 1).targetSize).toBe(100);
    expect(jobOf(levels, 0, 0).targetSize).toBe(Number.POSITIVE_INFINITY);
  });
});
