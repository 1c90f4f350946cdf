import { expect, test } from 'vitest';
import * as shaledb from '#dist/index.js';
import { judge } from '../../scripts/soak/flatness.js';
import { Workload } from '../../scripts/soak/workload.js';
import { temporaryDirectory } from '../support/directories.js';

/** Returns whether RSS, descriptors and SSTs are flat, in a soak of 30 minutes that `at` describes. */
const verdictsOf = (at, count = 1800) =>
  judge(Array.from({ length: count }, (_, time) => ({ time, rss: 400, descriptors: 50, ssts: 20, ...at(time) }))).map(
    ({ isFlat }) => isFlat,
  );

test('a sawtooth is flat, and so is a rise that ends in the first third', () => {
  expect(verdictsOf((time) => ({ rss: Math.min(time, 600), ssts: time % 50 }))).toEqual([true, true, true]);
});

test('a slow leak of each kind fails, and so does a soak with too few samples', () => {
  expect(verdictsOf((time) => ({ rss: 400 + time / 20 }))).toEqual([false, true, true]);
  expect(verdictsOf((time) => ({ descriptors: 50 + time / 60 }))).toEqual([true, false, true]);
  expect(verdictsOf((time) => ({ ssts: (time % 50) + time / 60 }))).toEqual([true, true, false]);
  expect(verdictsOf(() => ({}), 4)).toEqual([false, false, false]);
});

test("the soak's first rounds, which have every kind of step, agree with its model", async () => {
  const workload = await Workload.start(shaledb, temporaryDirectory(), 1);
  for (let round = 0; round < 70; round++) await workload.runRound();
  await workload.finish();
});
