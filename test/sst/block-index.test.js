import { describe, expect, test } from 'vitest';
import { Random } from '../support/random.js';
import { linesOf } from '../support/sst-data.js';
import { modelLookup, Rig, randomEntries, sorted } from '../support/ssts.js';
import { writeRun } from './support.js';

const LONG = Buffer.alloc(300, 'k');

/** Some keys are too long for one-byte lengths, and some blocks too large for two-byte sizes. */
function awkwardEntries(random, count) {
  return randomEntries(random, count).map((entry) => ({
    ...entry,
    key: random.chance(0.2) ? Buffer.concat(random.chance(0.5) ? [LONG, entry.key] : [entry.key, LONG]) : entry.key,
    value: entry.kind === 'put' && random.chance(0.005) ? Buffer.alloc(70_000, entry.sequence) : entry.value,
  }));
}

describe.for([
  ['with', 1, 'lz4'],
  ['with', -1, 'none'],
  ['without', 1, 'none'],
  ['without', -1, 'lz4'],
])('%s separators, in order %i, compressed by %s', ([separators, order, compression]) => {
  // With one entry in each block, these end before, at and after the end of a group, and of a node of fences.
  test.for([1, 31, 32, 33, 512, 1100])('an index of %i blocks leads to every entry', (count) => {
    const random = new Random(count);
    const rig = new Rig({ order, cacheSize: 20_000, indexCacheSize: separators === 'with' ? 1 << 20 : 0 });
    const model = sorted(awkwardEntries(random, count), order);
    const view = rig.view([rig.write(model, { blockSize: 1, compression, bloomBitsPerKey: 0 })]);
    for (const { key } of [...model, ...awkwardEntries(random, 100)]) {
      const sequence = random.below(2 * count);
      expect(rig.lookup(view, key, sequence)).toEqual(modelLookup(model, key, sequence));
    }
    const labelsOf = (entries) => linesOf(entries.map((entry) => ({ ...entry, value: entry.value.subarray(0, 8) })));
    for (const { key: start } of awkwardEntries(random, 20)) {
      const [reverse, side] = [random.chance(0.5), random.below(2)];
      const beyond = model.filter(({ key }) => order * Buffer.compare(key, start) >= side !== reverse);
      const found = rig.iterate(view, { start, side, reverse, streams: random.chance(0.5) });
      expect(labelsOf(reverse ? found.reverse() : found)).toEqual(labelsOf(beyond));
    }
  });
});

test('an index of path keys takes about ten bytes for each block, and a scan loads no filter', () => {
  const rig = new Rig();
  const view = rig.view(writeRun(rig, 1, 20_000));
  expect(rig.iterate(view, { streams: true })).toHaveLength(20_000);
  expect(rig.cache.blocksRead).toBe(10_000);
  expect(rig.cache.indexMemory).toBeGreaterThan(5 * 10_000);
  expect(rig.cache.indexMemory).toBeLessThan(10 * 10_000);
});
