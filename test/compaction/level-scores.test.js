import { expect, test } from 'vitest';
import { lastLevelOf, scoreLevels } from '#dist/compaction/level-scores.js';
import { pile, sst, treeOf } from '../support/trees.js';

/** One SST on each level that has a size. */
const sized = (sizes) =>
  Object.fromEntries(Object.entries(sizes).map(([depth, size]) => [depth, [sst(Number(depth), 'a-z', { size })]]));

function scoresOf(byDepth, settings, busy = []) {
  const tree = treeOf(byDepth, settings);
  const running = tree.levels.map((run, level) => {
    return { level, outputLevel: level + 1, upper: run.filter(({ number }) => busy.includes(number)), lower: [] };
  });
  return scoreLevels({ ...tree, running });
}

test('the last level is the deepest, or the one above a reserved level, but never above level 0', () => {
  const last = (levelCount, reservesLastLevel) => lastLevelOf({ levelCount, reservesLastLevel });
  expect([last(7, false), last(7, true), last(1, false), last(1, true)]).toEqual([6, 5, 0, 0]);
});

test.each([
  [{}, 3],
  [{ 3: 1000 }, 3],
  [{ 3: 1001 }, 2],
  [{ 3: 10_000 }, 2],
  [{ 3: 10_001 }, 1],
  [{ 0: 100_000, 3: 1000 }, 3],
])('a level comes into use when the one below aims at more than the base size: %j', (sizes, baseLevel) => {
  expect(scoresOf(sized(sizes)).baseLevel).toBe(baseLevel);
});

test('the base level is never below a level that holds anything', () => {
  expect(scoresOf(sized({ 1: 10, 3: 10 })).baseLevel).toBe(1);
});

test('a level scores its size over its target, and the last level scores nothing', () => {
  expect(scoresOf(sized({ 1: 500, 2: 30_000, 3: 100_000 })).scores).toEqual([0, 0.5, 3, 0]);
});

test('no target is below the base size', () => {
  expect(scoresOf(sized({ 2: 500, 3: 2000 })).scores).toEqual([0, 0, 0.5, 0]);
});

test('targets follow the largest level, even if that is not the last', () => {
  expect(scoresOf(sized({ 2: 100_000, 3: 10 }))).toEqual({ baseLevel: 1, scores: [0, 0, 10, 0] });
});

test('a level that is no longer needed is due until it is empty', () => {
  expect(scoresOf(sized({ 1: 10, 3: 1000 })).scores).toEqual([0, 1, 0, 0]);
  expect(scoresOf(sized({ 1: 3000, 3: 1000 })).scores).toEqual([0, 3, 0, 0]);
});

test('a reserved level neither scores nor sets targets', () => {
  const levels = sized({ 2: 1000, 3: 100_000 });
  expect(scoresOf(levels, { reservesLastLevel: true })).toEqual({ baseLevel: 2, scores: [0, 0, 0] });
});

test('level 0 scores the higher of its count over the trigger and its size over the base size', () => {
  expect(scoresOf({ 0: pile(2, 'a-z') }).scores[0]).toBe(0.5);
  expect(scoresOf({ 0: pile(1, 'a-z', { size: 3000 }) }, { levelCount: 2 }).scores[0]).toBe(3);
});

test('level 0 as the only level scores by count alone, and a single SST is never due', () => {
  const alone = (count) =>
    scoresOf({ 0: pile(count, 'a-z', { size: 9000 }) }, { levelCount: 1, level0CompactionTrigger: 1 });
  expect(alone(1)).toEqual({ baseLevel: 0, scores: [0] });
  expect(alone(2).scores).toEqual([2]);
  expect(scoresOf({ 0: pile(2, 'a-z') }, { levelCount: 1 }).scores).toEqual([0.5]);
});

test('SSTs that are being compacted do not score', () => {
  const levels = { ...sized({ 1: 5000, 3: 100_000 }), 0: pile(4, 'a-z') };
  expect(scoresOf(levels, {}, [1, 51, 52]).scores).toEqual([0.5, 0, 0, 0]);
});
