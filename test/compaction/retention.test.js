import { expect, test } from 'vitest';
import { Retention } from '#dist/compaction/retention.js';
import { RangeTombstones } from '#dist/format/range-tombstones.js';

test('scattered tombstones with a snapshot each are gathered and kept with a few comparisons for each', () => {
  const count = 1000;
  let comparisons = 0;
  // A comparison of two different keys multiplies by the order once.
  const order = {
    valueOf() {
      comparisons++;
      return 1;
    },
  };
  const keyOf = (number) => Buffer.of(number >> 8, number & 255);
  const tombstones = Array.from({ length: count }, (_, at) => {
    const place = 2 * ((at * 7919) % count);
    return { start: keyOf(place), end: keyOf(place + 1), sequence: at + 2 };
  });
  const snapshots = tombstones.map(({ sequence }) => sequence - 1);
  const retention = new Retention({ family: { settings: { order } }, snapshots, olderRanges: [] });
  expect(retention.tombstonesToKeep(new RangeTombstones(order, tombstones))).toEqual(tombstones);
  expect(comparisons).toBeGreaterThan(0);
  expect(comparisons).toBeLessThan(5 * count);
});
