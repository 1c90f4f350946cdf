import { describe, expect, test } from 'vitest';
import { Memtable } from '#dist/memtable/memtable.js';
import { Random } from '../support/random.js';
import { linesOf } from '../support/sst-data.js';
import { errorOf, modelLookup, Rig, randomEntries, sorted } from '../support/ssts.js';

const COUNT = 1500;

/** A memtable over an SST over a sorted run, which may split the entries of one key. */
function tree(order, cacheSize) {
  const random = new Random(7);
  const rig = new Rig({ order, cacheSize, maxOpenFiles: 2 });
  const entries = randomEntries(random, COUNT);
  const memtable = new Memtable(rig.arena, order);
  for (const entry of entries.slice(1200)) rig.add(memtable, entry);
  const sst = rig.write(sorted(entries.slice(800, 1200), order), { blockSize: 1500 });
  const oldest = sorted(entries.slice(0, 800), order);
  const run = [0, 200, 400, 600].map((at) => rig.write(oldest.slice(at, at + 200), { blockSize: 200 }));
  return { random, rig, view: rig.view(memtable, [sst], run), model: sorted(entries, order) };
}

describe.for([
  [1, 0],
  [1, 8000],
  [-1, 1 << 20],
])('in order %i with a cache of %i bytes', ([order, cacheSize]) => {
  test('a lookup gives the merge operands, newest first, and what lies beneath them', () => {
    const { random, rig, view, model } = tree(order, cacheSize);
    for (const { key } of randomEntries(random, 1000)) {
      const sequence = random.below(COUNT + 100);
      expect(rig.lookup(view, key, sequence)).toEqual(modelLookup(model, key, sequence));
    }
    expect(rig.arena.kernels.cacheUsage()).toBeLessThanOrEqual(cacheSize);
  });

  test('the merging iterator from any bound gives every entry beyond it', () => {
    const { random, rig, view, model } = tree(order, cacheSize);
    for (const { key: start } of randomEntries(random, 40)) {
      const [reverse, streams, side] = [random.chance(0.5), random.chance(0.5), random.below(2)];
      const beyond = model.filter(({ key }) => order * Buffer.compare(key, start) >= side !== reverse);
      const found = rig.iterate(view, { start, side, reverse, streams });
      expect(linesOf(reverse ? found.reverse() : found)).toEqual(linesOf(beyond));
    }
  });

  test('a scan gives the rows that lookups give', () => {
    const { rig, view, model } = tree(order, cacheSize);
    const keys = model.map(({ key }) => key).filter((key, at) => at === 0 || !key.equals(model[at - 1].key));
    const isRow = ([, { base, operands }]) => base !== undefined || operands.length > 0;
    for (const [sequence, reverse] of [300, 1000, COUNT].flatMap((at) => [false, true].map((way) => [at, way]))) {
      const rows = rig
        .scan(view, sequence, { reverse })
        .map(([key, base]) => [key, base ? { base, operands: [] } : rig.lookup(view, key, sequence)]);
      const expected = keys.map((key) => [key, modelLookup(model, key, sequence)]);
      expect((reverse ? rows.reverse() : rows).filter(isRow)).toEqual(expected.filter(isRow));
    }
  });
});

const entry = (key, sequence, kind = 'put') => ({
  key: Buffer.from(key),
  value: Buffer.from(`${sequence}`),
  sequence,
  kind,
});

test('a range tombstone ends a lookup beneath the operands that are newer than it', () => {
  const rig = new Rig();
  const tombstone = { start: Buffer.from('a'), end: Buffer.from('z'), sequence: 5 };
  const newer = rig.write([entry('k', 7, 'merge'), entry('k', 4, 'merge')], {}, [tombstone]);
  const view = rig.view([newer], [rig.write([entry('k', 1), entry('z', 2)])]);
  expect(rig.lookup(view, Buffer.from('k'))).toEqual({ base: undefined, operands: [Buffer.from('7')] });
  expect(rig.lookup(view, Buffer.from('k'), 4)).toEqual({ base: Buffer.from('1'), operands: [Buffer.from('4')] });
  expect(rig.lookup(view, Buffer.from('z')).base).toEqual(Buffer.from('2'));
});

test('in reverse order a tombstone covers the largest key of its SST', () => {
  const rig = new Rig({ order: -1 });
  const meta = rig.write([entry('k', 1)], {}, [{ start: Buffer.from('z'), end: Buffer.from('a'), sequence: 5 }]);
  const view = rig.view([{ ...meta, largest: { user: Buffer.from('k'), sequence: 1, kind: 1 } }]);
  expect(rig.lookup(view, Buffer.from('k')).base).toBeUndefined();
});

test.for([false, true])('keys out of order are CORRUPTION to a scan (reverse: %s)', (reverse) => {
  const rig = new Rig();
  const repeated = Array.from({ length: 20 }, (_, index) => entry('m', 50 - index));
  const view = rig.view([
    rig.writeOutOfOrder([entry('a', 1), entry('x', 2), ...repeated, entry('b', 3), entry('z', 4)]),
  ]);
  expect(errorOf(() => rig.scan(view, 99, { reverse }))?.code).toBe('CORRUPTION');
});
