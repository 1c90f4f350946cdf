// What a series of edits adds up to, and which edits do not fit.
import { expect, test } from 'vitest';
import { Version } from '#dist/manifest/version.js';
import { adding, failure, newFamily } from '../support/hand-made.js';
import { tableMeta } from '../support/sst-metas.js';

const REVERSE = 'rocksdb.ReverseBytewiseComparator';
const SST = tableMeta(5, 'a', 'b');
const removing = (level, number) => ({ removed: [{ level, number }] });
const blob = (number, count, isGarbage = false) => ({ blobs: [{ number, count, isGarbage }] });
const versionOf = (...edits) =>
  Version.from(
    edits.map((edit) => ({ family: 0, ...edit })),
    false,
  );

test('counters only rise, and an edit that lacks a field leaves it as it was', () => {
  const names = ['logNumber', 'minLogToKeep', 'nextFileNumber', 'lastSequence', 'highestFamily'];
  const counters = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const databaseId = Uint8Array.of(1);
  const version = versionOf({ ...counters(9), databaseId, comparator: REVERSE }, counters(3), {});
  const expected = { recordedMinLogToKeep: 9, nextFileNumber: 9, lastSequence: 9, highestFamily: 9, databaseId };
  expect(version).toMatchObject(expected);
  expect(version.families.get(0)).toMatchObject({ logNumber: 9, order: -1 });
});

test('a new version has counted nothing, and an empty edit leaves it so', () => {
  const counters = { recordedMinLogToKeep: 0, minLogToKeep: 0, nextFileNumber: 1, lastSequence: 0, highestFamily: 0 };
  expect(versionOf({})).toMatchObject(counters);
  expect(versionOf({})).toEqual(new Version());
});

test('the oldest WAL that is needed is that of the slowest family, unless a later one is recorded', () => {
  const edits = [{ logNumber: 12 }, newFamily(1, 'one'), { ...newFamily(2, 'two'), logNumber: 14 }];
  expect(versionOf(...edits, { minLogToKeep: 8 }).minLogToKeep).toBe(10);
  expect(versionOf(...edits, { minLogToKeep: 11 }).minLogToKeep).toBe(11);
  expect(versionOf(...edits, { family: 1, dropsFamily: true }).minLogToKeep).toBe(12);
});

test("a dropped family's SSTs are no longer live, and its id is never free again", () => {
  const version = versionOf(adding(SST), newFamily(3, 'three'), adding(tableMeta(6, 'a', 'b'), { family: 3 }));
  expect([...version.sstNumbers()]).toEqual([5, 6]);
  version.apply({ family: 3, dropsFamily: true });
  expect([[...version.sstNumbers()], version.highestFamily]).toEqual([[5], 3]);
});

test('SSTs in the edit that adds their family are ignored, as RocksDB ignores them', () => {
  expect(versionOf({ ...adding(SST), ...newFamily(1, 'one') }).sstNumbers().size).toBe(0);
});

test.each([
  ['table 5 is not on level 1', [adding(SST), removing(1, 5)]],
  ['table 6 is not on level 0', [adding(SST), removing(0, 6)]],
  ['table 5 is added twice', [adding(SST), adding(SST, { level: 1 })]],
  ['column family 1 is added twice', [newFamily(1, 'one'), newFamily(1, 'other')]],
  ['an edit names the unknown column family 1', [{ family: 1 }]],
  ['an edit drops the default column family', [{ dropsFamily: true }]],
])('an edit does not fit if %s', (reason, edits) => {
  expect(() => versionOf(...edits)).toThrow(`an edit does not fit the version: ${reason}`);
});

test('an SST may be added again exactly as it is, and may move within one edit', () => {
  const version = versionOf(adding(SST), adding({ ...SST }), { ...adding(SST, { level: 1 }), ...removing(0, 5) });
  expect(version.families.get(0).levels).toEqual([[], [SST]]);
});

test('the levels are one object until an SST is added or removed', () => {
  const version = versionOf();
  const family = version.families.get(0);
  const empty = family.levels;
  version.apply({ family: 0, logNumber: 3 });
  expect(family.levels).toBe(empty);
  version.apply(adding(SST));
  expect([empty, family.levels]).toEqual([[[]], [[SST]]]);
  version.apply({ family: 0, ...removing(0, 5) });
  expect(family.levels).toEqual([[]]);
});

test('a blob file is live until all its blobs are garbage', () => {
  const liveAfter = (...edits) => [
    ...versionOf(...edits)
      .families.get(0)
      .blobFiles.keys(),
  ];
  expect(liveAfter(blob(7, 3), blob(7, 1, true), blob(7, 1, true))).toEqual([7]);
  expect(liveAfter(blob(7, 3), blob(7, 1, true), blob(7, 2, true))).toEqual([]);
  expect(liveAfter(blob(7, 1, true))).toEqual([]);
});

test.each([
  ['theirs', 'the unknown comparator "theirs"'],
  ['leveldb.BytewiseComparator.u64ts', 'user timestamps'],
])('the comparator %s is not supported', (comparator, words) => {
  expect(() => versionOf({ comparator }).families.get(0).order).toThrow(failure('NOT_SUPPORTED', words));
});

test('a tracked WAL keeps its largest synced size until it is untracked', () => {
  const tracking = (...pairs) => ({ trackedWals: pairs.map(([number, syncedSize]) => ({ number, syncedSize })) });
  const version = versionOf(tracking([7, 1], [8, 50], [9]), tracking([8, 20], [8]), { untracksWalsBelow: 8 });
  expect([...version.syncedWalSizes]).toEqual([[8, 50]]);
});

test('the edits of a snapshot add up to the same version', () => {
  const counters = { minLogToKeep: 8, nextFileNumber: 30, lastSequence: 99, highestFamily: 4 };
  const version = versionOf(
    { ...counters, logNumber: 9, databaseId: Uint8Array.of(1), ...blob(7, 3) },
    blob(7, 1, true),
    { ...newFamily(1, 'one'), comparator: REVERSE },
    adding(SST, { family: 1, level: 2 }),
  );
  expect(Version.from(version.snapshot(), false)).toEqual(version);
});
