import { expect, test } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { writeSources } from '#dist/kernels/sources.js';
import { readImmutable } from '#dist/memtable/flush-reader.js';
import { Memtable } from '#dist/memtable/memtable.js';
import { unpackTombstones } from '#dist/memtable/packed-tombstones.js';
import { Random } from '../support/random.js';
import { linesOf } from '../support/sst-data.js';
import { modelLookup, Rig, randomEntries, sorted } from '../support/ssts.js';

function filled(rig, entries) {
  const memtable = new Memtable(rig.arena, rig.order);
  for (const entry of entries) rig.add(memtable, entry);
  return memtable;
}

const CASES = [1, -1].flatMap((order) => [0, 1, 65, 9000].map((count) => [order, count]));

test.for(CASES)('in order %i, %i entries are iterated both ways and found at any sequence', ([order, count]) => {
  const random = new Random(count);
  const rig = new Rig({ order });
  const entries = randomEntries(random, count);
  const view = rig.view(filled(rig, entries));
  const model = sorted(entries, order);
  expect(linesOf(rig.iterate(view))).toEqual(linesOf(model));
  expect(linesOf(rig.iterate(view, { reverse: true }))).toEqual(linesOf(model).reverse());
  for (const { key } of randomEntries(random, 200)) {
    const sequence = random.below(count + 2);
    expect(rig.lookup(view, key, sequence)).toEqual(modelLookup(model, key, sequence));
  }
});

test('an immutable memtable streams into another arena, with an entry larger than a chunk', () => {
  const [owner, worker] = [new Rig(), new Rig()];
  const entries = randomEntries(new Random(1), 9000);
  entries.push({ key: Buffer.from('b'), value: Buffer.alloc(1 << 20, 7), sequence: 2 ** 52, kind: 'put' });
  worker.arena.host.nextChunk = readImmutable(
    worker.arena,
    owner.arena.memory,
    filled(owner, entries).pinForFlush().immutable,
  );
  const view = writeSources(worker.arena, 1, ['stream']);
  expect(linesOf(worker.iterate(view))).toEqual(linesOf(sorted(entries)));
});

test('range tombstones are kept beside the tree, and count toward the size', () => {
  const rig = new Rig();
  const memtable = new Memtable(rig.arena, 1);
  expect(memtable.size).toBe(0);
  const at = rig.scratch.hold(Buffer.from('ac'));
  memtable.add(5, Kind.RangeDelete, at, 1, at + 1, 1);
  rig.scratch.hold(Buffer.from('xx'));
  expect(memtable.size).toBeGreaterThan(0);
  expect(unpackTombstones(memtable.pinForFlush().immutable.tombstones)).toEqual([
    { start: Uint8Array.of(97), end: Uint8Array.of(99), sequence: 5 },
  ]);
  expect(rig.iterate(rig.view(memtable))).toEqual([]);
});

test('the last release gives the memory back', () => {
  const rig = new Rig();
  const entries = randomEntries(new Random(1), 5000);
  const addresses = Array.from({ length: 5 }, () => {
    const memtable = filled(rig, entries);
    const { immutable, unpin } = memtable.pinForFlush();
    memtable.release();
    unpin();
    return immutable.staging;
  });
  expect(Math.max(...addresses)).toBeLessThan(1.5 * addresses[0]);
});
