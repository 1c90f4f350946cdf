import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clipTombstones, RangeTombstones } from '#dist/format/range-tombstones.js';
import { Random } from '../support/random.js';

const KEYS = Array.from({ length: 30 }, (_, byte) => Buffer.of(byte));

function holds(order, { start, end }, key) {
  return (!start || order * Buffer.compare(start, key) <= 0) && (!end || order * Buffer.compare(key, end) < 0);
}

function cover(order, tombstones, key, sequence) {
  const over = tombstones.filter((tombstone) => tombstone.sequence <= sequence && holds(order, tombstone, key));
  return Math.max(0, ...over.map((tombstone) => tombstone.sequence));
}

function randomTombstones(random) {
  const one = () => ({ start: random.pick(KEYS), end: random.pick(KEYS), sequence: 1 + random.below(20) });
  return Array.from({ length: random.below(25) }, one);
}

test.for([1, -1])('in order %i, a span holds its key and has one cover throughout, for any reader', (order) => {
  const random = new Random(order);
  for (let round = 0; round < 200; round++) {
    const tombstones = randomTombstones(random);
    const set = new RangeTombstones(order, tombstones);
    const sequence = random.below(22);
    const covers = KEYS.map((key) => cover(order, tombstones, key, sequence));
    const spans = KEYS.map((key) => set.spanAt(key, sequence));
    expect(spans.map((span, at) => holds(order, span, KEYS[at]) && span.sequence)).toEqual(covers);
    const isEven = (span) => KEYS.every((key, at) => !holds(order, span, key) || covers[at] === span.sequence);
    expect(spans.every(isEven)).toBe(true);
    const visible = set.fragmentsBetween(0, sequence);
    expect(KEYS.map((key) => cover(order, visible, key, sequence))).toEqual(covers);
  }
});

test.for([1, -1])('in order %i, clipping keeps the cover within the bounds and none outside', (order) => {
  const random = new Random(order);
  for (let round = 0; round < 200; round++) {
    const tombstones = randomTombstones(random);
    const [start, end] = [0, 1].map(() => (random.chance(0.2) ? undefined : random.pick(KEYS)));
    const clipped = clipTombstones(order, tombstones, start, end);
    expect(KEYS.map((key) => cover(order, clipped, key, 99))).toEqual(
      KEYS.map((key) => (holds(order, { start, end }, key) ? cover(order, tombstones, key, 99) : 0)),
    );
  }
});

test('a set that is read between its adds gives every reader the covering tombstone and its widest span', () => {
  const key = fc.constantFrom(...KEYS);
  const steps = fc.array(fc.record({ start: key, end: key, probe: key, back: fc.nat(80) }), {
    size: 'max',
    maxLength: 80,
  });
  fc.assert(
    fc.property(fc.constantFrom(1, -1), steps, (order, script) => {
      const [set, added] = [new RangeTombstones(order), []];
      for (const { start, end, probe, back } of script) {
        added.push({ start, end, sequence: added.length + 1 });
        set.add(added.at(-1));
        for (const sequence of [added.length, added.length - back]) {
          const span = set.spanAt(probe, sequence);
          const expected = cover(order, added, probe, sequence);
          const isSame = (at) => KEYS[at] !== undefined && cover(order, added, KEYS[at], sequence) === expected;
          let [low, high] = [probe[0], probe[0]];
          while (isSame(low - 1)) low--;
          while (isSame(high + 1)) high++;
          expect(span.sequence).toBe(expected);
          expect(KEYS.filter((candidate) => holds(order, span, candidate))).toEqual(KEYS.slice(low, high + 1));
        }
      }
    }),
    { numRuns: 30 },
  );
});

test.for([
  ['scattered', (at, count) => [2 * ((at * 7919) % count), 2 * ((at * 7919) % count) + 1]],
  ['identical', (_, count) => [0, count]],
  ['widening', (at) => [0, at + 1]],
  ['narrowing', (at, count) => [at, 2 * count - at]],
  ['overlapping', (at, count) => [count - at, 2 * count - at]],
])('%s tombstones cost few comparisons, for the newest reader and for old ones', ([, shape]) => {
  const count = 2000;
  let comparisons = 0;
  // A comparison of two different keys multiplies by the order once.
  const set = new RangeTombstones({
    valueOf() {
      comparisons++;
      return 1;
    },
  });
  const keyOf = (number) => Buffer.of(number >> 8, number & 255);
  for (let at = 0; at < count; at++) {
    const [start, end] = shape(at, count).map(keyOf);
    set.add({ start, end, sequence: at + 1 });
    for (const sequence of [1, at >> 1, at + 1]) set.spanAt(start, sequence);
  }
  expect(comparisons).toBeGreaterThan(count);
  expect(comparisons).toBeLessThan(200 * count);
});
