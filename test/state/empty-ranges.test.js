import { expect, test } from 'vitest';
import { EmptyRanges } from '#dist/state/empty-ranges.js';
import { keyOf } from '../support/databases.js';

const key = (number) => Buffer.from(keyOf(number));
const rangeOf = (from, past, sequence) => ({ start: key(from), end: key(past), sequence });

test('a range serves later readers only if it is as new as the view and as every earlier range', () => {
  const ranges = new EmptyRanges(1, 10);
  for (const range of [rangeOf(0, 5, 9), rangeOf(10, 15, 20), rangeOf(20, 25, 15)]) ranges.add(range);
  const seenAt = (sequence) => [1, 11, 21].map((number) => ranges.spanAt(key(number), sequence).sequence);
  expect([9, 15, 20, 30].map(seenAt)).toEqual([
    [9, 0, 0],
    [0, 0, 15],
    [0, 20, 0],
    [0, 20, 0],
  ]);
});

test('the ranges stay within their bound, and the newest are kept', () => {
  const ranges = new EmptyRanges(1, 0);
  let most = 0;
  for (let number = 1; number <= 10_000; number++) {
    ranges.add(rangeOf(2 * number, 2 * number + 1, number));
    most = Math.max(most, ranges.memory);
  }
  expect(most).toBeGreaterThan(1 << 20);
  expect(most).toBeLessThan(2.01 * 2 ** 20);
  expect([1, 9000].map((number) => ranges.spanAt(key(2 * number), 10_000).sequence)).toEqual([0, 9000]);
});
