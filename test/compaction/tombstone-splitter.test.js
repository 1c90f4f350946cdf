import { expect, test } from 'vitest';
import { keyOf } from '../support/databases.js';
import { JobRig } from './support.js';

test('nested tombstones that snapshots keep are not repeated in so many outputs that they outgrow the inputs', () => {
  const count = 400;
  const numbers = Array.from({ length: count }, (_, number) => number);
  const puts = numbers.map((number) => `${keyOf(number)}@1=${'v'.repeat(100)}`);
  const tombstones = numbers.map((number) => `[${keyOf(0)},${keyOf(number + 1)})@${number + 2}`);
  const rig = new JobRig({
    inputs: [[...puts, ...tombstones].join(' ')],
    snapshots: numbers.map((number) => number + 1),
    settings: { blockSize: 256 },
    targetSize: 1000,
  });
  const outputs = rig.run();
  expect(outputs.length).toBeGreaterThan(3);
  expect(outputs.reduce((sum, { sst }) => sum + sst.size, 0)).toBeLessThan(3 * rig.job.runs[0][0].size);
});
