// The work on one snapshot must not grow with the number of the others.
import { expect, test, vi } from 'vitest';
import { DiffCache } from '#dist/ozone/snapshots/diff-cache.js';
import { PendingRows } from '#dist/ozone/snapshots/pending-rows.js';
import { SnapshotStore } from '#dist/ozone/snapshots/store.js';
import { openBucket } from '../../support/ozone/snapshots.js';
import { named, range, readsOf } from '../../support/ozone/work.js';

const COUNT = 12;

test('creating, listing, comparing, cleaning and removing snapshots read a few rows for each', async () => {
  const { ns, call, snapshot, diff } = await openBucket();
  const rowsForEach = async (step) => {
    const { rows } = await readsOf('snapshotInfoTable', async () => {
      for (let at = 0; at < COUNT; at++) await step(named(at));
    });
    return rows / COUNT;
  };
  expect(await rowsForEach(snapshot)).toBeLessThan(3);
  expect(await rowsForEach((startAfter) => call('listSnapshots', { startAfter, limit: 1 }))).toBeLessThan(3);
  expect(
    await rowsForEach((name) => call('listStatus', { key: '.snapshot', startKey: `.snapshot/${name}`, limit: 1 })),
  ).toBeLessThan(3);
  expect(await rowsForEach((name) => diff(named(0), name))).toBeLessThan(6);
  expect(await rowsForEach(() => ns.runServices())).toBeLessThan(5);
  expect(await rowsForEach((name) => call('deleteSnapshot', { name }).then(() => ns.runServices()))).toBeLessThan(15);
});

test('renamed snapshots keep their order', async () => {
  const { ns, call, snapshot, diff } = await openBucket();
  for (const name of ['aaa', 'bbb', 'ccc']) await snapshot(name);
  const renames = [
    ['aaa', 'tmp'],
    ['ccc', 'aaa'],
    ['tmp', 'ccc'],
  ];
  await Promise.all(renames.map(([name, toName]) => call('renameSnapshot', { name, toName })));
  await call('deleteSnapshot', { name: 'bbb' });
  await ns.runServices();
  expect(await diff('ccc', 'aaa')).toEqual([]);
  await expect(diff('aaa', 'ccc')).rejects.toThrow('swap them');
  const { snapshotID } = await call('getSnapshotInfo', { name: 'aaa' });
  expect(await snapshot('ddd')).toMatchObject({
    pathPreviousSnapshotID: snapshotID,
    globalPreviousSnapshotID: snapshotID,
  });
});

test('the rows of many deleted snapshots move at most twice, through one opening of their receiver', async () => {
  const { ns, call, put, snapshot, blocks } = await openBucket();
  await put('key');
  for (let at = 0; at < 6; at++) {
    await put('key');
    await snapshot(named(at));
    await call('deleteSnapshot', { name: named(at) });
  }
  const moves = vi.spyOn(PendingRows.prototype, 'toSnapshot');
  const openings = vi.spyOn(SnapshotStore.prototype, 'openWriter');
  await ns.runServices();
  expect(moves.mock.calls.flatMap(([, , page]) => page)).toHaveLength(5);
  // The second opening deletes the rows that went on to the live database.
  expect(openings).toHaveBeenCalledTimes(2);
  expect(blocks.held.size).toBe(1);
  vi.restoreAllMocks();
});

test('the purge looks again at the keys that a snapshot keeps only when a snapshot has been removed', async () => {
  const { ns, call, put, snapshot, blocks } = await openBucket();
  const keys = range(COUNT, named);
  await Promise.all(keys.map((key) => put(key)));
  await snapshot('kept');
  await call('deleteKeys', { keys });
  await ns.runServices();
  expect(await readsOf('deletedTable', () => ns.runServices())).toEqual({ scans: 0, rows: 0 });
  expect(blocks.held.size).toBe(COUNT);
  await call('deleteSnapshot', { name: 'kept' });
  await ns.runServices();
  expect(blocks.held.size).toBe(0);
});

test('readers that wait for the same snapshot share one opening of it', async () => {
  const { call, snapshot } = await openBucket(undefined, { settings: { 'ozone.om.snapshot.cache.max.size': '2' } });
  for (let at = 0; at < 5; at++) await snapshot(named(at));
  const read = (at) => call('getFileStatus', { key: `.snapshot/${named(at % 5)}` });
  const { rows } = await readsOf('bucketTable', () => Promise.all(range(50, read)));
  // Each request reads its bucket live and in the snapshot, and each opening reads it once more.
  expect(rows).toBe(2 * 50 + 5);
});

test.for([
  ['small', 10, 8],
  ['large', 100_000, 16],
])('paging through eight %s diffs in turn', async ([, length, computations]) => {
  const cache = new DiffCache();
  const compute = vi.fn(async () => new Array(length));
  for (let page = 0; page < 16; page++) await cache.get('old', named(page % 8), compute);
  expect(compute).toHaveBeenCalledTimes(computations);
  cache.forget('old');
  await cache.get('old', named(7), compute);
  expect(compute).toHaveBeenCalledTimes(computations + 1);
});
