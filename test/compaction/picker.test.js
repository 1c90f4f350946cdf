import { expect, test } from 'vitest';
import { pickCompaction } from '#dist/compaction/picker.js';
import { describePlan, isTrivialMove } from '#dist/compaction/plan.js';
import { tableMeta } from '../support/sst-metas.js';
import { momentOf } from './support.js';

const settings = {
  order: 1,
  levelCount: 4,
  maxBytesForLevelBase: 150,
  levelSizeMultiplier: 10,
  level0CompactionTrigger: 2,
  targetFileSize: 100,
  autoCompaction: true,
};
const treeOf = (levels, running = []) => ({ settings, levels, running });
const pick = (tree, ...snapshots) => pickCompaction(tree, momentOf(0, snapshots))?.plan;
const numbersOf = (plan) =>
  plan && { to: plan.outputLevel, inputs: [...plan.upper, ...plan.lower].map(({ number }) => number) };

test('level 0 goes straight to the last level while the tree is small', () => {
  const tree = treeOf([[tableMeta(3, 'a', 'm'), tableMeta(2, 'c', 'd')], [], [], [tableMeta(1, 'k', 'z')]]);
  expect(numbersOf(pick(tree))).toEqual({ to: 3, inputs: [3, 2, 1] });
  expect(pick(treeOf([[tableMeta(3, 'a', 'm')]]))).toBeUndefined();
});

test('compactions run side by side only over different keys, the cheapest first', () => {
  const upper = [
    tableMeta(11, 'a', 'c'),
    tableMeta(12, 'd', 'f'),
    tableMeta(13, 'm', 'p', { size: 200 }),
    tableMeta(14, 'x', 'z'),
  ];
  const levels = [
    [],
    [],
    upper,
    [tableMeta(1, 'a', 'f', { size: 300 }), tableMeta(2, 'm', 'p'), tableMeta(3, 'x', 'z', { size: 900 })],
  ];
  const running = [];
  for (let plan = pick(treeOf(levels)); plan; plan = pick(treeOf(levels, running))) running.push(plan);
  expect(running.map((plan) => numbersOf(plan).inputs)).toEqual([
    [13, 2],
    [11, 1],
    [14, 3],
  ]);
});

test('a key that spans two SSTs is compacted whole', () => {
  const levels = [[], [], [tableMeta(12, 'a', 'k'), tableMeta(11, 'k', 'z')], [tableMeta(1, 'x', 'z', { size: 1000 })]];
  expect(numbersOf(pick(treeOf(levels))).inputs).toEqual([12, 11, 1]);
});

test('SSTs of level 0 are moved only if they are apart', () => {
  const moves = (...level0) => isTrivialMove(treeOf([level0]), pick(treeOf([level0])));
  expect(moves(tableMeta(2, 'n', 'z'), tableMeta(1, 'a', 'm'))).toBe(true);
  expect(moves(tableMeta(2, 'm', 'z'), tableMeta(1, 'a', 'm'))).toBe(false);
});

test('a job knows where deeper levels may hold its keys', () => {
  const big = { size: 5000 };
  const levels = [
    [tableMeta(9, 'c', 'p'), tableMeta(8, 'c', 'p')],
    [],
    [tableMeta(3, 'a', 'd')],
    [tableMeta(1, 'c', 'f', big), tableMeta(2, 'x', 'z', big)],
  ];
  const plan = pick(treeOf(levels));
  const { olderRanges: older, grandparents } = describePlan(treeOf(levels), plan);
  const text = (bytes) => Buffer.from(bytes).toString();
  expect(plan.outputLevel).toBe(1);
  expect(older.map(({ start, end }) => text(start) + text(end))).toEqual(['af']);
  expect(grandparents.map(({ key }) => text(key))).toEqual(['d']);
});

test('a marked SST on the last level waits for the snapshot that needs it', () => {
  const tree = treeOf([[], [], [], [tableMeta(5, 'a', 'z', { needsCompaction: true })]]);
  expect(pick(tree, 4)).toBeUndefined();
  expect(numbersOf(pick(tree, 5))).toEqual({ to: 3, inputs: [5] });
});
