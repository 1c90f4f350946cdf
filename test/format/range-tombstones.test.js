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
