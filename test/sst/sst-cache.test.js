import fs from 'node:fs';
import { expect, test } from 'vitest';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { BlockWriter } from '#dist/sst/block-writer.js';
import { SstBuilder } from '#dist/sst/sst-builder.js';
import { ShaleError, systemCode } from '#dist/util/errors.js';
import { Random } from '../support/random.js';
import { dataPath, linesOf } from '../support/sst-data.js';
import { errorOf, modelLookup, Rig, randomEntries, sorted } from '../support/ssts.js';
import { watchedFiles } from './support.js';

function stacked(options) {
  const { seen, fileSystem } = watchedFiles();
  const rig = new Rig({ fileSystem, ...options });
  const entries = randomEntries(new Random(1), 2000);
  const metas = [1500, 1000, 500, 0].map((at) => rig.write(sorted(entries.slice(at, at + 500)), { blockSize: 300 }));
  const keys = entries.slice(0, 100).map(({ key }) => key);
  return { seen, rig, metas, keys, model: sorted(entries), view: rig.view(...metas.map((meta) => [meta])) };
}

test('offThread finishes with no blocking read, no block cache and room for one open file', async () => {
  const { seen, rig, view, keys, model } = stacked({ cacheSize: 0, maxOpenFiles: 1 });
  const found = await Promise.all(keys.map((key) => rig.cache.offThread(() => rig.lookup(view, key))));
  expect(found).toEqual(keys.map((key) => modelLookup(model, key)));
  expect(linesOf(await rig.cache.offThread(() => rig.iterate(view, { streams: true })))).toEqual(linesOf(model));
  rig.cache.closeFiles();
  expect(seen).toMatchObject({ blocking: 0, open: 0, closedUnderRead: 0 });
});

test('blocking reads may close SSTs under reads that are off the event loop', async () => {
  const { seen, rig, view, keys, model } = stacked({ cacheSize: 2000, maxOpenFiles: 1 });
  const pending = [];
  for (const key of keys) {
    pending.push(rig.cache.offThread(() => rig.lookup(view, key)));
    expect(rig.lookup(view, key)).toEqual(modelLookup(model, key));
    await new Promise(setImmediate);
  }
  expect(await Promise.all(pending)).toEqual(keys.map((key) => modelLookup(model, key)));
  expect(seen.closedUnderRead).toBe(0);
});

test('offThread opens a partitioned SST, though the attempt swallows what unwinds it', async () => {
  const { seen, fileSystem } = watchedFiles();
  const rig = new Rig({ fileSystem });
  const meta = rig.adopt(dataPath('partitioned-filter.sst'));
  const view = rig.view([meta]);
  const error = await rig.cache.offThread(() => errorOf(() => rig.lookup(view, meta.largest.user)));
  expect([error, seen.blocking, rig.cache.blocksRead]).toEqual([undefined, 0, 1]);
});

test('closing the files ends a pending offThread with CLOSED, and closes its file afterwards', async () => {
  const { seen, rig, view, keys } = stacked();
  const pending = rig.cache.offThread(() => rig.lookup(view, keys[0]));
  rig.cache.closeFiles();
  expect(seen.open).toBe(1);
  await expect(pending).rejects.toMatchObject({ code: 'CLOSED' });
  expect(seen).toMatchObject({ open: 0, closedUnderRead: 0 });
});

test('offThread reports a failed read and a file that was cut short', async () => {
  const { seen, rig, view, metas } = stacked();
  const attempt = () => rig.lookup(view, metas[0].smallest.user);
  seen.failure = new ShaleError('IO', 'the disk failed');
  await expect(rig.cache.offThread(attempt)).rejects.toBe(seen.failure);
  seen.failure = undefined;
  fs.truncateSync(rig.pathOf(metas[0]), metas[0].size - 10);
  await expect(rig.cache.offThread(attempt)).rejects.toMatchObject({ code: 'CORRUPTION' });
});

test('a missing SST is IO, under its usual name', () => {
  const { rig, view, metas } = stacked();
  fs.rmSync(rig.pathOf(metas[0]));
  const error = errorOf(() => rig.iterate(view));
  expect([error.code, systemCode(error)]).toEqual(['IO', 'ENOENT']);
  expect(error.message).toContain(rig.pathOf(metas[0]));
});

const numbered = (count) =>
  Array.from({ length: count }, (_, index) => ({
    key: Buffer.from(`${10_000 + index}`),
    value: Buffer.alloc(index % 4 ? 100 : 0),
    sequence: index + 1,
    kind: index % 4 ? 'put' : 'delete',
  }));

test('properties come without the index, and offsets rise with the keys', () => {
  const rig = new Rig();
  const tombstone = { start: Buffer.from('1'), end: Buffer.from('2'), sequence: 1 };
  const meta = rig.write(numbered(4000), { compression: 'none' }, [tombstone]);
  rig.view([meta]);
  const properties = rig.cache.propertiesOf(meta.number);
  expect(properties).toMatchObject({ entries: 4001, deletions: 1001, rangeDeletions: 1, familyName: 'three' });
  expect(rig.cache.indexMemory).toBe(0);
  const shareBefore = (key) => rig.cache.approximateOffset(meta.number, Buffer.from(key)) / properties.dataSize;
  expect(['', '11000', '12000', '9'].map(shareBefore)).toEqual([0, expect.closeTo(0.25, 1), expect.closeTo(0.5, 1), 1]);
});

test('blocks may lie past 4 GiB', () => {
  const gap = 5 * 2 ** 30;
  const pieces = [];
  const read = (into, at, length, position) => bytes.subarray(position - gap, position - gap + length).copy(into, at);
  const rig = new Rig({ fileSystem: { openForReading: (path) => ({ path, read, close() {} }) } });
  const file = {
    write(from, at, length) {
      pieces.push(Buffer.from(from.subarray(at, at + length)));
      return length;
    },
    sync() {},
  };
  const writer = new SstBuilder(rig.arena, file, { id: 0, name: 'default', settings: FAMILY_DEFAULTS });
  const entries = numbered(500);
  skipAhead(gap, () => {
    for (const entry of entries) rig.add(writer, entry);
  });
  const meta = { number: 1, ...writer.finish([]) };
  const bytes = Buffer.concat(pieces);
  expect(meta.size).toBe(gap + bytes.length);
  const view = rig.view([meta]);
  expect(linesOf(rig.iterate(view, { streams: true }))).toEqual(linesOf(entries));
  expect(rig.lookup(view, entries[499].key).base).toEqual(entries[499].value);
});

/** Makes the first block that `action` writes believe that `gap` bytes came before it. */
function skipAhead(gap, action) {
  const { write } = BlockWriter.prototype;
  BlockWriter.prototype.write = function (...args) {
    BlockWriter.prototype.write = write;
    this.size = gap;
    return this.write(...args);
  };
  action();
}
