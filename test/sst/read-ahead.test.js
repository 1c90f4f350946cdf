import fs from 'node:fs';
import { expect, test } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { ShaleError } from '#dist/util/errors.js';
import { errorOf, Rig } from '../support/ssts.js';
import { watchedFiles } from './support.js';

/** Each fills one block. */
const entries = Array.from({ length: 2000 }, (_, index) => ({
  key: Buffer.from(`${10_000 + index}`),
  value: Buffer.from(`${index}`.padEnd(5000, 'abc')),
  sequence: 1,
  kind: 'put',
}));

function setUp(rigOptions, settings) {
  const rig = new Rig({ cacheSize: 16 << 20, ...rigOptions });
  const meta = rig.write(entries, settings);
  const view = rig.view([meta]);
  const outcomeOf = ({ key, value }) => errorOf(() => expect(rig.lookup(view, key).base.equals(value)).toBe(true));
  const failures = () => entries.flatMap((entry, index) => (outcomeOf(entry) ? [[index, outcomeOf(entry).code]] : []));
  return {
    rig,
    meta,
    view,
    failures,
    offsetOf: (index) => rig.cache.approximateOffset(meta.number, entries[index].key),
  };
}

test('a few lookups read a block each, and many read ahead', () => {
  const { rig, view, failures } = setUp();
  for (const { key } of entries.slice(0, 100)) rig.lookup(view, key);
  expect(rig.cache.blocksRead).toBe(100);
  expect(failures()).toEqual([]);
  expect(rig.cache.blocksRead).toBeLessThan(300);
});

test.each(['xxhash64', 'none'])(
  'with the checksum %s, a damaged block that is read ahead harms only itself',
  (checksum) => {
    const { rig, meta, failures, offsetOf } = setUp({}, { checksum });
    const at = offsetOf(1000);
    fs.writeFileSync(rig.pathOf(meta), fs.readFileSync(rig.pathOf(meta)).fill(0xff, at + 2, at + 12));
    expect(failures()).toEqual([[1000, 'CORRUPTION']]);
  },
);

function setUpWithBadByte(inBlock) {
  let bad = -1;
  const openForReading = (path) => {
    const file = nodeFileSystem.openForReading(path);
    const read = (into, at, length, position) => {
      if (position <= bad && bad < position + length) throw new ShaleError('IO', 'the disk failed');
      return file.read(into, at, length, position);
    };
    return { path, read, readAsync: async (...args) => read(...args), close: () => file.close() };
  };
  const sst = setUp({ fileSystem: { openForReading } });
  bad = sst.offsetOf(inBlock) + 1;
  return sst;
}

test('a byte that cannot be read harms only its own block', () => {
  expect(setUpWithBadByte(1000).failures()).toEqual([[1000, 'IO']]);
});

test('off the event loop too, a byte that cannot be read harms only its own block', async () => {
  const { rig, view } = setUpWithBadByte(1000);
  const failures = [];
  for (const [index, { key, value }] of entries.entries()) {
    await rig.cache
      .offThread(() => expect(rig.lookup(view, key).base.equals(value)).toBe(true))
      .catch((error) => failures.push([index, error.code]));
  }
  expect(failures).toEqual([[1000, 'IO']]);
});

test('after a long run of keys that exist, filters spare all but one read for those that do not', () => {
  const { rig, view, failures } = setUp({ cacheSize: 0 }, { bloomBitsPerKey: 40 });
  expect(failures()).toEqual([]);
  const before = rig.cache.blocksRead;
  const found = entries.slice(0, 200).filter(({ key }) => rig.lookup(view, Buffer.from(`${key}x`)).base);
  expect([found, rig.cache.blocksRead - before]).toEqual([[], 1]);
});

test('a scan reads several blocks at a time, although the cache takes none', () => {
  const { seen, fileSystem } = watchedFiles();
  const { rig, view } = setUp({ cacheSize: 0, fileSystem });
  expect(rig.iterate(view)).toHaveLength(2000);
  expect(rig.cache.blocksRead).toBe(2000);
  expect(seen.blocking).toBeLessThan(100);
});

test('a short scan from a key takes one read', () => {
  const { seen, fileSystem } = watchedFiles();
  const { rig, view } = setUp({ cacheSize: 0, fileSystem });
  rig.lookup(view, entries[0].key);
  const before = seen.blocking;
  expect(rig.iterate(view, { start: entries[1990].key })).toHaveLength(10);
  expect(seen.blocking - before).toBe(1);
});
