import { describe, expect, test } from 'vitest';
import {
  arrangeLevels,
  boundsOf,
  boundsOverlap,
  expandToCleanCut,
  findLevelInconsistency,
  nextEpoch,
  overlappingSsts,
  sortedRuns,
  totalSize,
} from '#dist/manifest/levels.js';
import { levelsFrom, numbersOf, range, showRange, sst } from '../support/trees.js';

describe('arranging', () => {
  const on = (level, ...ssts) => ssts.map((one) => ({ level, sst: one }));
  const arranged = (placed, order = 1) => arrangeLevels(order, placed).map(numbersOf);
  const spanning = (number, smallestSequence, largestSequence, epoch) =>
    sst(number, 'a-z', { smallestSequence, largestSequence, epoch });

  test('gives level 0 and every level down to the deepest SST', () => {
    expect(arranged([])).toEqual([[]]);
    expect(arranged(on(2, sst(1, 'a-b')))).toEqual([[], [], [1]]);
  });

  test('sorts deeper levels by key, and the entries of one key newest first', () => {
    const placed = on(1, sst(3, 'x-x'), sst(2, 'k-k'), sst(1, 'a-a'), sst(4, 'k-k'));
    expect(arranged(placed)[1]).toEqual([1, 4, 2, 3]);
    expect(arranged(placed, -1)[1]).toEqual([3, 4, 2, 1]);
  });

  test.each([
    ['epoch', [spanning(1, 1, 1, 9), spanning(2, 5, 5, 8)]],
    ['largest sequence', [spanning(1, 1, 9), spanning(2, 5, 8)]],
    ['largest sequence within an epoch', [spanning(1, 1, 9, 3), spanning(2, 5, 8, 3)]],
    ['smallest sequence', [spanning(1, 5, 9), spanning(2, 4, 9)]],
    ['file number', [spanning(2, 5, 9), spanning(1, 5, 9)]],
  ])('puts level 0 newest first by %s', (_, ssts) => {
    expect(arranged(on(0, ...ssts))).toEqual([numbersOf(ssts)]);
    expect(arranged(on(0, ...ssts.toReversed()))).toEqual([numbersOf(ssts)]);
  });

  test('ignores epochs unless every SST of the family has one', () => {
    const placed = [...on(1, sst(3, 'a-z')), ...on(0, spanning(1, 1, 1, 9), spanning(2, 5, 5, 8))];
    expect(arranged(placed)[0]).toEqual([2, 1]);
  });
});

test.each([
  ['overlap on level 0', { 0: [sst(2, 'a-z'), sst(1, 'a-z')] }, undefined],
  ['an SST of one entry', { 1: [sst(1, 'k-k')] }, undefined],
  ['a key that goes on in the next SST', { 1: [sst(2, 'a-k'), sst(1, 'k-z')] }, undefined],
  ['a key whose newer entries come second', { 1: [sst(1, 'a-k'), sst(2, 'k-z')] }, 'tables 1 and 2 overlap on level 1'],
  [
    'one entry in two SSTs',
    { 2: [sst(1, 'a-k'), { ...sst(1, 'k-z'), number: 2 }] },
    'tables 1 and 2 overlap on level 2',
  ],
  ['an SST that is backwards', { 0: [sst(1, 'z-a')] }, 'table 1 ends before it starts'],
])('the check of levels, given %s', (_, byDepth, problem) => {
  expect(findLevelInconsistency(1, levelsFrom(byDepth))).toBe(problem);
});

test('the next epoch is above all others, if every SST has one', () => {
  const next = (...epochs) => nextEpoch(epochs.map((epoch) => [sst(1, 'a-z', { epoch })]));
  expect([next(3, 7, 5), next(3, undefined), next()]).toEqual([8, undefined, undefined]);
});

test('the sorted runs are each SST of level 0, then each level that is in use', () => {
  const levels = levelsFrom({
    0: [sst(9, 'a-z'), sst(8, 'a-z')],
    2: [sst(1, 'a-b'), sst(2, 'c-d')],
    3: [sst(3, 'a-z')],
  });
  expect(sortedRuns(levels).map(numbersOf)).toEqual([[9], [8], [1, 2], [3]]);
});

test('the size and the bounds of SSTs take in all of them', () => {
  const ssts = [sst(1, 'f-g'), sst(2, 'b-x', { size: 5 }), sst(3, 'c-d')];
  expect(totalSize(ssts)).toBe(205);
  expect(showRange(boundsOf(1, ssts))).toBe('b-x');
  expect(showRange(boundsOf(-1, [sst(1, 'g-f'), sst(2, 'x-b')]))).toBe('x-b');
});

test.each([
  ['a-c', 'd-f', false],
  ['a-d', 'd-f', true],
  ['a-z', 'd-f', true],
  ['-c', 'd-', false],
  ['a-', 'd-f', true],
  ['-z', '-a', true],
])('whether the bounds %s and %s overlap: %s', (a, b, overlap) => {
  expect([boundsOverlap(1, range(a), range(b)), boundsOverlap(1, range(b), range(a))]).toEqual([overlap, overlap]);
});

describe('in a sorted run', () => {
  const run = [sst(9, 'b-d'), sst(8, 'f-h'), sst(7, 'h-k'), sst(6, 'k-m'), sst(5, 'p-s)'), sst(4, 's-u')];

  test.each([
    ['-', [9, 8, 7, 6, 5, 4]],
    ['-a', []],
    ['-b', [9]],
    ['d-e', [9]],
    ['e-e', []],
    ['v-', []],
    ['i-g', []],
    ['f-f', [8, 7, 6]],
    ['m-m', [8, 7, 6]],
    ['r-r', [5]],
    ['s-', [4]],
  ])('the bounds %s reach the SSTs %j', (keys, numbers) => {
    expect(numbersOf(overlappingSsts(1, run, range(keys)))).toEqual(numbers);
  });

  test('a slice grows both ways until it splits no user key', () => {
    const around = (position) => numbersOf(expandToCleanCut(1, run, position, position + 1));
    expect([0, 2, 4, 5].map(around)).toEqual([[9], [8, 7, 6], [5], [4]]);
  });
});
