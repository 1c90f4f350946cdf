import { describe, expect, test } from 'vitest';
import { pickCompaction } from '#dist/compaction/picker.js';
import { pile, showPlan, sst, treeOf } from '../support/trees.js';
import { momentOf, withRunning } from './support.js';

const pick = (tree, ...snapshots) => showPlan(pickCompaction(tree, momentOf(0, snapshots))?.plan);
/** A last level that gives level 1 a target of 1,000 bytes and level 2 one of 10,000. */
const BOTTOM = [sst(1, 'w-z', { size: 100_000 })];
const START = momentOf(0);
const MARKED = { needsCompaction: true };

test('nothing is picked if compaction is not automatic', () => {
  expect(pick(treeOf({ 0: pile(8, 'a-z', MARKED) }, { autoCompaction: false }))).toBeUndefined();
});

test('the level with the highest score goes first, from a score of 1', () => {
  const tree = (size1, size2) =>
    treeOf({ 1: [sst(7, 'a-c', { size: size1 })], 2: [sst(4, 'm-n', { size: size2 })], 3: BOTTOM });
  expect(pick(tree(3000, 20_000))).toBe('L1 7 -> L2');
  expect(pick(tree(2000, 30_000))).toBe('L2 4 -> L3');
  expect(pickCompaction(tree(2000, 30_000), START).score).toBe(3);
  expect(pick(tree(1000, 9999))).toBe('L1 7 -> L2');
  expect(pickCompaction(tree(999, 9999), START)).toBeUndefined();
});

test('a level gives up the SST that rewrites the fewest bytes below for each of its own', () => {
  const upper = [sst(7, 'a-c', { size: 200 }), sst(8, 'd-f', { size: 900 }), sst(9, 'g-i', { size: 100 })];
  const lower = [sst(4, 'a-c', { size: 400 }), sst(5, 'd-f', { size: 900 }), sst(6, 'g-i', { size: 300 })];
  expect(pick(treeOf({ 1: upper, 2: lower, 3: BOTTOM }))).toBe('L1 8 -> L2 5');
});

test('a level compacts into the next even if nothing is there yet', () => {
  expect(pick(treeOf({ 2: [sst(4, 'a-c')] }))).toBe('L2 4 -> L3');
});

describe('while level 0 waits for a compaction of the base level', () => {
  const level1 = [sst(7, 'a-c'), sst(8, 'm-n', { size: 1500 })];
  const waiting = (more) => withRunning(treeOf({ 0: pile(12, 'a-c'), 1: level1, 3: BOTTOM, ...more }), 1, 2, 7);

  test('the base level starts no more', () => {
    expect(pick(waiting({ 0: [] }))).toBe('L1 8 -> L2');
    expect(pick(waiting())).toBeUndefined();
  });

  test('deeper levels go on', () => {
    expect(pick(waiting({ 2: [sst(4, 'p-q', { size: 12_000 })] }))).toBe('L2 4 -> L3');
  });

  test('a deeper level that is blocked too does not free the base level', () => {
    const level2 = [sst(4, 'w-w'), sst(5, 'y-z', { size: 20_000 })];
    expect(pick(withRunning(waiting({ 2: level2 }), 2, 3, 4))).toBeUndefined();
  });

  test('marked SSTs wait as well', () => {
    const more = { 1: [level1[0]], 2: [sst(4, 'p-q', MARKED)] };
    expect(pick(waiting({ ...more, 0: [] }))).toBe('L2 4 -> L3');
    expect(pick(waiting(more))).toBeUndefined();
  });
});

test('the base level goes on while level 0 waits only for its own compaction', () => {
  const levels = { 0: pile(12, 'a-c'), 1: [sst(8, 'm-n', { size: 1500 })], 2: [sst(4, 'w-x')], 3: BOTTOM };
  expect(pick(withRunning(withRunning(treeOf(levels), 0, 1, 51), 2, 3, 4))).toBe('L1 8 -> L2');
});

test('the base level goes on while a deeper level is blocked', () => {
  const levels = { 1: [sst(8, 'm-n', { size: 1500 })], 2: [sst(4, 'w-w'), sst(5, 'y-z', { size: 20_000 })], 3: BOTTOM };
  expect(pick(withRunning(treeOf(levels), 2, 3, 4))).toBe('L1 8 -> L2');
});

describe('a marked SST', () => {
  test('comes after any level that is due, and scores below it', () => {
    const levels = { 2: [sst(4, 'a-b'), sst(5, 'm-n', MARKED), sst(6, 'p-q')], 3: BOTTOM };
    expect(pick(treeOf({ ...levels, 0: pile(4, 'a-z') }))).toBe('L0 54 53 52 51 -> L1');
    expect(pick(treeOf(levels))).toBe('L2 5 -> L3');
    expect(pickCompaction(treeOf(levels), START).score).toBe(0);
  });

  test('on level 0 takes all of that level to the base level', () => {
    expect(pick(treeOf({ 0: [sst(9, 'a-b', MARKED), sst(8, 'x-z')] }))).toBe('L0 9 8 -> L3');
  });

  test('above the last level does not wait for snapshots', () => {
    expect(pick(treeOf({ 2: [sst(5, 'm-n', MARKED)], 3: BOTTOM }), 1)).toBe('L2 5 -> L3');
  });

  test('on the last level waits until the oldest snapshot sees its newest entry', () => {
    const tree = treeOf({ 3: [sst(5, 'a-z', { ...MARKED, smallestSequence: 2, largestSequence: 8 })] });
    expect([pick(tree, 7), pick(tree, 8)]).toEqual([undefined, 'L3 5 -> L3']);
  });

  test('takes along the neighbours that share a user key with it', () => {
    const level = [sst(6, 'a-k'), sst(5, 'k-p', MARKED), sst(4, 'p-q'), sst(3, 'r-s')];
    expect(pick(treeOf({ 3: level }))).toBe('L3 6 5 4 -> L3');
  });

  test('that is busy does not hold up the next', () => {
    const tree = treeOf({ 3: [sst(1, 'a-b', MARKED), sst(2, 'c-d', MARKED)] });
    expect(pick(withRunning(tree, 3, 3, 1))).toBe('L3 2 -> L3');
  });

  test('is left alone on a reserved level and on the level above, where no delete can be dropped', () => {
    const reserving = (levels) => pick(treeOf(levels, { reservesLastLevel: true }));
    const level2 = [sst(4, 'a-b', { ...MARKED, size: 10_000 })];
    expect(reserving({ 2: level2, 3: [sst(1, 'a-b', MARKED)] })).toBeUndefined();
    expect(reserving({ 1: [sst(7, 'a-b', MARKED)], 2: level2 })).toBe('L1 7 -> L2 4');
  });
});
