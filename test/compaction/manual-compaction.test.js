import { describe, expect, test } from 'vitest';
import { ManualCompaction } from '#dist/compaction/manual-compaction.js';
import { arrangeLevels } from '#dist/manifest/levels.js';
import { range, showPlan, showRange, sst, treeOf } from '../support/trees.js';
import { withRunning } from './support.js';

/** A manual compaction over a declared tree. Each slice writes one SST, numbered from 100. */
class Slices {
  #nextNumber = 100;

  constructor(levels, keys = '-', settings = {}) {
    this.tree = treeOf(levels, settings);
    this.manual = new ManualCompaction(range(keys));
  }

  /** Puts an SST on a level, in place of `inputs`. */
  add(outputLevel, output, inputs = []) {
    const placed = this.tree.levels.flatMap((run, level) => run.map((one) => ({ level, sst: one })));
    const kept = placed.filter((one) => !inputs.includes(one.sst));
    this.tree = { ...this.tree, levels: arrangeLevels(1, [...kept, { level: outputLevel, sst: output }]) };
  }

  /** Does the next slice, if there is one. */
  step() {
    const plan = this.manual.next(this.tree);
    if (typeof plan === 'string') return plan;
    const output = sst(this.#nextNumber++, showRange(plan.bounds));
    this.add(plan.outputLevel, output, [...plan.upper, ...plan.lower]);
    this.manual.noteFinished(this.tree, plan, [output]);
    return showPlan(plan);
  }

  /** The slices that remain, and why there are no more. */
  rest() {
    const steps = [this.step()];
    while (steps.at(-1).startsWith('L') && steps.length < 20) steps.push(this.step());
    return steps;
  }

  get remainingBytes() {
    return this.manual.remainingBytes(this.tree);
  }
}

/** SSTs that hold one key each, from a on, numbered from `first`. */
const row = (first, count, more) =>
  [...'abcdefghijklmnopqrstuvwxyz'.slice(0, count)].map((key, at) => sst(first + at, `${key}-${key}`, more));

describe('the way down', () => {
  test('leads through each level in use, and what arrives on the last level is not rewritten', () => {
    const levels = { 0: [sst(9, 'a-z')], 1: [sst(7, 'a-z')], 2: [sst(4, 'a-z')], 3: [sst(1, 'a-z')] };
    expect(new Slices(levels).rest()).toEqual(['L0 9 -> L1 7', 'L1 100 -> L2 4', 'L2 101 -> L3 1', 'finished']);
  });

  test('leads from level 0 to the base level, even if that is empty', () => {
    expect(new Slices({ 0: [sst(9, 'a-z')], 3: [sst(1, 'a-z', { size: 5000 })] }).step()).toBe('L0 9 -> L2');
  });

  test('skips empty levels', () => {
    expect(new Slices({ 1: [sst(7, 'a-z')], 3: [sst(1, 'a-z')] }).rest()).toEqual(['L1 7 -> L3 1', 'finished']);
    expect(new Slices({ 1: [sst(7, 'a-z')] }).rest()).toEqual(['L1 7 -> L3', 'finished']);
    expect(new Slices({ 0: [sst(9, 'a-z')] }).rest()).toEqual(['L0 9 -> L3', 'finished']);
  });

  test('ends with the SSTs that were on the last level all along', () => {
    const levels = { 2: [sst(4, 'm-n')], 3: [sst(1, 'a-b'), sst(2, 'm-n'), sst(3, 'x-z')] };
    expect(new Slices(levels).rest()).toEqual(['L2 4 -> L3 2', 'L3 1 -> L3', 'L3 3 -> L3', 'finished']);
  });

  test('stops above a reserved level', () => {
    const slices = new Slices({ 1: [sst(7, 'a-z')], 3: [sst(1, 'a-z')] }, '-', { reservesLastLevel: true });
    expect(slices.rest()).toEqual(['L1 7 -> L2', 'finished']);
  });

  test('stays on level 0 if there is no other', () => {
    const slices = new Slices({ 0: [sst(9, 'a-z'), sst(8, 'a-z')] }, '-', { levelCount: 1 });
    expect(slices.rest()).toEqual(['L0 9 8 -> L0', 'finished']);
  });

  test('is never taken in a family whose SSTs must stay apart', () => {
    expect(new Slices({ 0: [sst(9, 'a-z'), sst(8, 'a-z')] }, '-', { keepsSstsApart: true }).rest()).toEqual([
      'finished',
    ]);
  });
});

describe('a range', () => {
  test('leaves the SSTs outside it alone', () => {
    expect(new Slices({ 0: [sst(9, 'x-z')], 3: row(1, 5) }, 'b-d').rest()).toEqual(['L3 2 3 4 -> L3', 'finished']);
  });

  test('that touches level 0 takes all of that level', () => {
    expect(new Slices({ 0: [sst(9, 'x-z'), sst(8, 'x-z'), sst(7, 'a-b')] }, 'b-d').step()).toBe('L0 9 8 7 -> L3');
  });
});

describe('a slice', () => {
  test('takes eight target sizes', () => {
    expect(new Slices({ 3: row(1, 10) }).rest()).toEqual(['L3 1 2 3 4 5 6 7 8 -> L3', 'L3 9 10 -> L3', 'finished']);
  });

  test('counts what it rewrites on the output level', () => {
    const slices = new Slices({ 2: row(11, 3), 3: row(1, 3, { size: 300 }) });
    expect(slices.rest()).toEqual(['L2 11 12 -> L3 1 2', 'L2 13 -> L3 3', 'finished']);
  });

  test('never ends within a user key', () => {
    const slices = new Slices({ 3: [sst(3, 'a-k', { size: 800 }), sst(2, 'k-m'), sst(1, 'x-z')] });
    expect(slices.rest()).toEqual(['L3 3 2 -> L3', 'L3 1 -> L3', 'finished']);
  });
});

describe('what is written meanwhile', () => {
  test('to level 0 is not waited for', () => {
    const slices = new Slices({ 0: [sst(9, 'a-z')] });
    slices.step();
    slices.add(0, sst(200, 'a-z'));
    expect(slices.rest()).toEqual(['finished']);
  });

  test('is compacted if it reaches past the last slice', () => {
    const slices = new Slices({ 2: [sst(4, 'a-c')] });
    slices.step();
    slices.add(2, sst(200, 'b-e'));
    expect(slices.rest()).toEqual(['L2 200 -> L3 100', 'finished']);
  });

  test('is compacted only if it lies beyond the last slice', () => {
    const slices = new Slices({ 2: [sst(4, 'a-c', { size: 800 }), sst(5, 'm-n')] });
    expect(slices.step()).toBe('L2 4 -> L3');
    slices.add(2, sst(200, 'b-c'));
    slices.add(2, sst(201, 'd-e'));
    expect(slices.rest()).toEqual(['L2 201 5 -> L3', 'finished']);
  });
});

describe('a running compaction', () => {
  const beside = (levels, keys, ...running) => {
    const slices = new Slices(levels, keys);
    slices.tree = withRunning(slices.tree, ...running);
    return slices;
  };

  test('blocks a slice that needs its inputs, until it ends', () => {
    const slices = beside({ 2: [sst(4, 'a-b'), sst(5, 'y-z')], 3: [sst(1, 'a-z')] }, 'y-z', 2, 3, 4);
    expect(slices.rest()).toEqual(['blocked']);
    slices.tree.running = [];
    expect(slices.step()).toBe('L2 5 -> L3 1');
  });

  test('is waited for if its outputs may come to lie in the range, and not otherwise', () => {
    const levels = { 3: [sst(1, 'c-d'), sst(2, 'x-z')] };
    expect(beside(levels, 'm-n', 3, 3, 1, 2).rest()).toEqual(['blocked']);
    expect(beside(levels, 'a-b', 3, 3, 1, 2).rest()).toEqual(['finished']);
  });

  test('is waited for on the level that it reads, and on the level that it writes', () => {
    expect(beside({ 1: [sst(1, 'c-d'), sst(2, 'x-z')] }, 'm-n', 1, 2, 1, 2).rest()).toEqual(['blocked']);

    const slices = new Slices({ 3: [sst(1, 'a-c')] });
    slices.step();
    slices.add(0, sst(200, 'x-z'));
    slices.tree = withRunning(slices.tree, 0, 3, 200);
    expect(slices.rest()).toEqual(['blocked']);
  });

  test('on a deeper level does not hold up the levels above', () => {
    const slices = beside({ 1: [sst(7, 'a-z')], 2: [sst(4, 'a-z')], 3: [sst(1, 'a-z')] }, '-', 3, 3, 1);
    expect(slices.rest()).toEqual(['L1 7 -> L2 4', 'blocked']);
  });

  test('on levels that are done is not waited for', () => {
    const slices = new Slices({ 3: [sst(1, 'a-z')] });
    slices.step();
    slices.add(0, sst(200, 'a-z'));
    slices.tree = withRunning(slices.tree, 0, 1, 200);
    expect(slices.rest()).toEqual(['finished']);
  });
});

test('the remaining bytes are those in the range that the compaction has yet to pass', () => {
  const level2 = [sst(4, 'k-m', { size: 800 }), sst(5, 'p-q', { size: 40 }), sst(6, 'y-z')];
  const slices = new Slices({ 2: level2, 3: [sst(1, 'a-b', { size: 2 })] }, 'a-r');
  expect(slices.remainingBytes).toBe(842);
  slices.step();
  slices.add(0, sst(200, 'a-z'));
  expect(slices.remainingBytes).toBe(42);
});
