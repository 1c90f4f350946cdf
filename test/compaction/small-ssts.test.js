import { describe, expect, test } from 'vitest';
import { pickCompaction } from '#dist/compaction/picker.js';
import { describePlan } from '#dist/compaction/plan.js';
import { MAX_SEQUENCE } from '#dist/format/internal-key.js';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { showPlan, sst, treeOf } from '../support/trees.js';
import { momentOf, withRunning } from './support.js';

const planOf = (tree) => pickCompaction(tree, momentOf(0))?.plan;
const pick = (byDepth, settings) => showPlan(planOf(treeOf(byDepth, settings)));

/** Adjacent SSTs of these sizes, numbered from 1. With the tests' settings, one of under 25 bytes is small. */
const sized = (...sizes) =>
  sizes.map((size, at) => {
    const key = `k${String(at).padStart(4, '0')}`;
    return sst(at + 1, `${key}-${key}`, { size });
  });

describe('small SSTs side by side', () => {
  test.each([
    [[1, 1, 1], undefined],
    [[1, 1, 1, 1], 'L3 1 2 3 4 -> L3'],
    [[3, 1, 1, 1], 'L3 1 2 3 4 -> L3'],
    [[4, 1, 1, 1], undefined],
    [[20, 1, 1, 1, 1], 'L3 2 3 4 5 -> L3'],
    [[1, 1, 1, 1, 20], 'L3 1 2 3 4 -> L3'],
    [[24, 24, 25, 24, 24], undefined],
    [[1, 25, 24, 24, 24, 24, 25], 'L3 3 4 5 6 -> L3'],
    [Array(10).fill(24), 'L3 1 2 3 4 5 6 7 8 -> L3'],
  ])('of the sizes %j: %s', (sizes, expected) => {
    expect(pick({ 3: sized(...sizes) })).toBe(expected);
  });

  test('do not include SSTs of 1 MiB under the default options', () => {
    const count = (size) => planOf(treeOf({ 6: sized(...Array(2000).fill(size)) }, FAMILY_DEFAULTS))?.upper.length;
    expect([count(1 << 20), count(1000)]).toEqual([undefined, 512]);
  });

  test('on a middle level are merged there, as far as they overlap little below', () => {
    const below = (size) => [sst(20, 'k0003-k0003', { size: 900 }), sst(21, 'k0007-k0007', { size })];
    const level2 = sized(...Array(8).fill(1));
    const far = sst(22, 'x-z', { size: 5000 });
    expect(pick({ 2: level2, 3: [...below(100), far] })).toBe('L2 1 2 3 4 5 6 7 8 -> L2');
    expect(pick({ 2: level2, 3: [...below(101), far] })).toBe('L2 1 2 3 4 -> L2');
  });

  test('are left alone on a reserved level, and while one is being compacted', () => {
    expect(pick({ 3: sized(1, 1, 1, 1) }, { reservesLastLevel: true })).toBeUndefined();
    expect(planOf(withRunning(treeOf({ 3: sized(1, 1, 1, 1) }), 3, 3, 2))).toBeUndefined();
  });
});

describe('a level 0 that is small beside what it overlaps', () => {
  const BASE = [sst(1, 'a-z', { size: 1000 })];
  const level0 = (sizes, more) => sizes.map((size, at) => sst(14 - at, 'a-z', { size, ...more }));
  const ALL_DOWN = 'L0 14 13 12 11 -> L3 1';

  test.each([
    [[1, 1, 1, 1], 'L0 14 13 12 11 -> L0'],
    [[1, 1, 2, 41], 'L0 14 13 12 -> L0'],
    [[1, 1, 21, 70], 'L0 14 13 -> L0'],
    [[1, 1, 21, 77], ALL_DOWN],
  ])('with the sizes %j: %s', (sizes, expected) => {
    expect(pick({ 0: level0(sizes), 3: BASE })).toBe(expected);
  });

  test.each([
    ['is marked for its deletes', { needsCompaction: true }],
    ['has sequences that interleave', { smallestSequence: 5 }],
    ['shares an epoch', { epoch: 3 }],
    ['records no sequences', { smallestSequence: MAX_SEQUENCE, largestSequence: 0 }],
    ["is LevelDB's", {}, { tableFormat: 0 }],
    ['may not keep even one SST', {}, { level0CompactionTrigger: 1 }],
  ])('goes down all the same if it %s', (_, more, settings) => {
    expect(pick({ 0: level0([1, 1, 1, 1], more), 3: BASE }, settings)).toBe(ALL_DOWN);
  });

  test('keeps every delete while older SSTs stay on level 0', () => {
    const tree = treeOf({ 0: level0([1, 1, 21, 70]) }, { levelCount: 1 });
    expect(describePlan(tree, planOf(tree))).toMatchObject({ runs: { length: 3 }, olderRanges: [{}] });
  });
});
