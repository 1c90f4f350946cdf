import fs from 'node:fs';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { SnapshotCleaner } from '#dist/ozone/snapshots/cleaner.js';
import { Checkpoint } from '#dist/ozone/snapshots/open-checkpoints.js';
import { SnapshotStore } from '#dist/ozone/snapshots/store.js';
import { AT, blocksOf, LAYOUTS, openBucket, openSite } from '../../support/ozone/snapshots.js';

const refused = (request, code) => expect(request).rejects.toMatchObject({ code });
const names = (keys) => keys.map(({ keyName }) => keyName);

describe.each(LAYOUTS)('in a bucket that is %s', (layout) => {
  test('an overwrite is one MODIFY, and the old version stays readable', async () => {
    const { put, snapshot, diff, call } = await openBucket(layout);
    const old = await put('k1');
    await snapshot('before');
    await put('k1');
    await snapshot('after');
    expect(await diff('before', 'after')).toEqual(['MODIFY k1']);
    const key = await call('lookupKey', { key: '.snapshot/before/k1' });
    expect([key.keyName, blocksOf(key)]).toEqual(['.snapshot/before/k1', [old]]);
  });

  test('a diff has deletes, renames, creations and modifications in that order, and ignores times', async () => {
    const { put, snapshot, diff, call } = await openBucket(layout);
    for (const key of ['gone', 'both', 'touched', 'back']) await put(key);
    await snapshot('before');
    await put('a-new');
    await put('both');
    await call('renameKey', { key: 'both', toKey: 'renamed' });
    await call('renameKey', { key: 'back', toKey: 'forth' });
    await call('renameKey', { key: 'forth', toKey: 'back' });
    await call('setTimes', { key: 'touched', modificationTime: 5 });
    await call('deleteKey', { key: 'gone' });
    await snapshot('after');
    expect(await diff('before', 'after')).toEqual([
      'DELETE gone',
      'RENAME both renamed',
      'CREATE a-new',
      'MODIFY both',
    ]);
    expect(await diff('after', 'after')).toEqual([]);
    await refused(diff('after', 'before'), 'INVALID_REQUEST');
    await refused(call('snapshotDiff', { from: 'before', to: 'after', token: '5' }), 'INVALID_REQUEST');
  });

  test('a block is spared until the last snapshot that has it is gone, though later ones remain', async () => {
    const { ns, put, snapshot, call, blocks } = await openBucket(layout);
    const block = await put('key');
    await snapshot('one');
    await call('renameKey', { key: 'key', toKey: 'second' });
    await snapshot('two');
    await call('renameKey', { key: 'second', toKey: 'third' });
    await call('deleteKey', { key: 'third' });
    await snapshot('three');
    expect([...ns.db.tables.deletedTable.keys()]).toEqual([]);
    for (const name of ['two', 'one']) {
      await ns.runServices();
      expect([...blocks.held]).toEqual([block]);
      await call('deleteSnapshot', { name });
    }
    await ns.runServices();
    expect([...blocks.held]).toEqual([]);
  });
});

test('renaming or deleting a directory is one entry, whether or not it has been purged', async () => {
  const { ns, put, snapshot, diff, call } = await openBucket();
  await put('dir1/sub/file');
  await snapshot('first');
  await call('renameKey', { key: 'dir1', toKey: 'dir2' });
  await snapshot('renamed');
  await call('deleteKey', { key: 'dir2', recursive: true });
  await snapshot('deleted');
  await ns.runServices();
  await snapshot('purged');
  expect(await diff('first', 'renamed')).toEqual(['RENAME dir1 dir2']);
  expect(await diff('renamed', 'deleted')).toEqual(['DELETE dir2']);
  expect(await diff('renamed', 'purged')).toEqual(['DELETE dir2']);
  expect(await diff('deleted', 'purged')).toEqual([]);
});

test("the row is Ozone's, and both chains close over a snapshot that is removed", async () => {
  const { ns, call, snapshot, directory } = await openBucket(undefined, {
    now: () => Date.UTC(2026, 0, 2, 3, 4, 5, 6),
  });
  await call('createBucket', { bucket: 'other' });
  const first = await snapshot();
  const middle = await snapshot('middle');
  const other = await call('createSnapshot', { bucket: 'other', name: 'other' });
  expect(await snapshot('last')).toMatchObject({
    pathPreviousSnapshotID: middle.snapshotID,
    globalPreviousSnapshotID: other.snapshotID,
  });
  expect(first).toMatchObject({ name: 's20260102-030405.006', snapshotPath: 'vol/bucket', deletionTime: -1n });
  const checkpoint = path.join(directory, 'db.snapshots/checkpointState', `om.db${middle.checkpointDir}`);
  expect(fs.existsSync(path.join(checkpoint, 'CURRENT'))).toBe(true);

  await call('deleteSnapshot', { name: 'middle' });
  expect((await call('getSnapshotInfo', { name: 'middle' })).snapshotStatus).toBe('SNAPSHOT_DELETED');
  await refused(call('deleteSnapshot', { name: 'middle' }), 'FILE_NOT_FOUND');
  await refused(call('getFileStatus', { key: '.snapshot/middle' }), 'FILE_NOT_FOUND');
  await ns.runServices();
  expect(fs.existsSync(checkpoint)).toBe(false);
  expect((await call('getSnapshotInfo', { name: 'last' })).pathPreviousSnapshotID).toEqual(first.snapshotID);
  const relinked = await call('getSnapshotInfo', { bucket: 'other', name: 'other' });
  expect([relinked.globalPreviousSnapshotID, relinked.pathPreviousSnapshotID]).toEqual([first.snapshotID, undefined]);
});

test('names, limits, renaming and listing', async () => {
  const { call, put, snapshot } = await openBucket(undefined, { settings: { 'ozone.om.fs.snapshot.max.limit': '3' } });
  await put('key');
  for (const name of ['bbb', 'aaa']) await snapshot(name);
  await refused(snapshot('aaa'), 'FILE_ALREADY_EXISTS');
  await refused(snapshot('../Up'), 'INVALID_SNAPSHOT_ERROR');
  await refused(call('createSnapshot', { bucket: 'missing' }), 'BUCKET_NOT_FOUND');
  await snapshot('abc');
  await refused(snapshot('more'), 'TOO_MANY_SNAPSHOTS');
  await refused(call('renameSnapshot', { name: 'bbb', toName: 'aaa' }), 'FILE_ALREADY_EXISTS');
  await call('renameSnapshot', { name: 'bbb', toName: 'ccc' });
  await refused(call('getSnapshotInfo', { name: 'bbb' }), 'FILE_NOT_FOUND');
  expect((await call('lookupFile', { key: '.snapshot/ccc/key' })).dataSize).toBe(10n);
  const listed = async (args) => {
    const { snapshots, isTruncated } = await call('listSnapshots', args);
    return [...snapshots.map(({ name }) => name), isTruncated];
  };
  expect(await listed({ limit: 2 })).toEqual(['aaa', 'abc', true]);
  expect(await listed({ prefix: 'a', startAfter: 'aaa' })).toEqual(['abc', false]);
  await call('deleteKey', { key: 'key' });
  await refused(call('deleteBucket'), 'CONTAINS_SNAPSHOT');
});

test('.snapshot is a read-only directory of the snapshots, also through a link', async () => {
  const { call, put, snapshot } = await openBucket();
  for (const key of ['dir/a', 'dir/b']) await put(key);
  for (const name of ['one', 'two']) await snapshot(name);
  await call('deleteKey', { key: 'dir', recursive: true });
  await call('createBucket', { bucket: 'link', sourceVolume: 'vol', sourceBucket: 'bucket' });
  const listed = async (args) => {
    const { statuses, nextStartKey } = await call('listStatus', { bucket: 'link', ...args });
    return [names(statuses.map(({ keyInfo }) => keyInfo)), nextStartKey];
  };
  expect(await listed({ key: '.snapshot', limit: 1 })).toEqual([['.snapshot/one'], '.snapshot/two']);
  expect(await listed({ key: '.snapshot/', startKey: '.snapshot/two' })).toEqual([['.snapshot/two'], undefined]);
  expect((await call('listStatus', { key: '.snapshot' })).statuses).toMatchObject(
    Array(2).fill({ isDirectory: true, keyInfo: { bucketName: 'bucket', dataSize: 0n } }),
  );
  const [key, next] = ['.snapshot/one/dir', '.snapshot/one/dir/b'];
  expect(await listed({ key, limit: 1 })).toEqual([['.snapshot/one/dir/a'], next]);
  expect(await listed({ key, startKey: next })).toEqual([[next], undefined]);
  for (const path of ['.snapshot', '.snapshot/one', key]) {
    expect(await call('getFileStatus', { key: path })).toMatchObject({ isDirectory: true, keyInfo: { keyName: path } });
  }
  await refused(put('.snapshot/one/new'), 'INVALID_KEY_NAME');
  await expect(call('deleteKey', { key: next })).rejects.toMatchObject({ name: 'OzoneError' });
  expect((await call('lookupKey', { key: next })).keyName).toBe(next);
});

test('a snapshot has exactly the requests that were sent before it', async () => {
  const { call, snapshot, list } = await openBucket();
  const make = (key) => call('createDirectory', { key });
  await Promise.all([make('a'), make('b'), snapshot('one'), make('c'), snapshot('two'), make('d')]);
  expect(names(await list('.snapshot/one/'))).toEqual(['.snapshot/one/a/', '.snapshot/one/b/']);
  expect(await list('.snapshot/two/')).toHaveLength(3);
});

test('a checkpoint that fails leaves nothing, and keeps the pending rows', async () => {
  const { ns, call, put, snapshot, directory } = await openBucket();
  await put('key');
  await call('deleteKey', { key: 'key' });
  vi.spyOn(ns.db, 'checkpoint').mockRejectedValueOnce(new Error('no room'));
  await expect(snapshot('one')).rejects.toThrow('no room');
  expect(fs.readdirSync(path.join(directory, 'db.snapshots/checkpointState'))).toEqual([]);
  expect([...ns.db.tables.deletedTable.keys()]).toHaveLength(1);
  await snapshot('one');
});

test('no more databases are open than the setting allows, however many are read at once', async () => {
  const site = await openBucket(undefined, { settings: { 'ozone.om.snapshot.cache.max.size': '2' } });
  const all = ['aaa', 'bbb', 'ccc', 'ddd', 'eee'];
  for (const name of all) await site.put(name).then(() => site.snapshot(name));
  const databases = Object.getPrototypeOf(site.ns.db);
  const [tables, closes] = [vi.spyOn(databases, 'table'), vi.spyOn(databases, 'close')];
  const [diffs, lists] = await Promise.all([
    Promise.all(all.slice(1).map((name, at) => site.diff(all[at], name))),
    Promise.all(all.map((name) => site.list(`.snapshot/${name}/`))),
  ]);
  const events = [
    ...[...new Set(tables.mock.contexts)]
      .filter((db) => db !== site.ns.db)
      .map((db) => [tables.mock.invocationCallOrder[tables.mock.contexts.indexOf(db)], 1]),
    ...closes.mock.invocationCallOrder.map((order) => [order, -1]),
  ].sort(([a], [b]) => a - b);
  vi.restoreAllMocks();
  const counts = events.map((_, at) => events.slice(0, at + 1).reduce((sum, [, step]) => sum + step, 0));
  expect(Math.max(...counts)).toBe(2);
  expect(diffs.flat()).toEqual(all.slice(1).map((name) => `CREATE ${name}`));
  expect(lists.map(({ length }) => length)).toEqual([1, 2, 3, 4, 5]);
});

test('closing finishes the reads that wait for a snapshot to be opened', async () => {
  const site = await openBucket(undefined, { settings: { 'ozone.om.snapshot.cache.max.size': '2' } });
  const all = ['aaa', 'bbb', 'ccc', 'ddd'];
  for (const name of all) await site.put(name).then(() => site.snapshot(name));
  const { directories } = Checkpoint.prototype;
  // As in a large bucket, a diff takes some turns.
  const spy = vi.spyOn(Checkpoint.prototype, 'directories').mockImplementation(async function () {
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    return directories.call(this);
  });
  const diffs = Promise.all([site.diff('aaa', 'bbb'), site.diff('ccc', 'ddd')]);
  const [found] = await Promise.all([diffs, site.ns.close()]).finally(() => spy.mockRestore());
  expect(found).toEqual([['CREATE bbb'], ['CREATE ddd']]);
});

test('only the owner changes snapshots, and reading one needs the bucket as it is now', async () => {
  const { ns, client, call, put } = await openBucket(undefined, { settings: { 'ozone.acl.enabled': 'true' } });
  const acls = ['user:guest:rl'];
  await client.addAcl({ volume: 'vol', acls: [...acls, 'user:ada:r'] });
  await call('addAcl', { acls });
  await call('setBucketProperty', { owner: 'ada' });
  await put('open', { acls });
  await put('closed');
  const guest = ns.client({ user: 'guest' });
  await refused(guest.createSnapshot({ ...AT, name: 'one' }), 'PERMISSION_DENIED');
  await ns.client({ user: 'ada' }).createSnapshot({ ...AT, name: 'one' });
  await refused(guest.deleteSnapshot({ ...AT, name: 'one' }), 'PERMISSION_DENIED');
  await refused(guest.renameSnapshot({ ...AT, name: 'one', toName: 'two' }), 'PERMISSION_DENIED');
  expect((await guest.lookupKey({ ...AT, key: '.snapshot/one/open' })).dataSize).toBe(10n);
  await refused(guest.lookupKey({ ...AT, key: '.snapshot/one/closed' }), 'PERMISSION_DENIED');
  await call('removeAcl', { acls });
  await refused(guest.lookupKey({ ...AT, key: '.snapshot/one/open' }), 'PERMISSION_DENIED');
  await refused(guest.listSnapshots(AT), 'PERMISSION_DENIED');
  await refused(guest.snapshotDiff({ ...AT, from: 'one', to: 'one' }), 'PERMISSION_DENIED');
});

test('a read-only namespace reads and compares snapshots', async () => {
  const writer = await openBucket();
  await writer.snapshot('one');
  await writer.put('key');
  await writer.snapshot('two');
  const reader = await openSite({ directory: writer.directory, options: { readOnly: true } });
  expect(await reader.diff('one', 'two')).toEqual(['CREATE key']);
  await refused(reader.snapshot('three'), 'READ_ONLY');
});

test('files beneath a deleted directory stay only for the snapshots that can read them', async () => {
  const { ns, call, put, snapshot, blocks } = await openBucket();
  const old = await put('old');
  await snapshot('reads');
  await call('renameKey', { key: 'old', toKey: 'moved' });
  await put('dir/brief');
  await call('renameKey', { key: 'moved', toKey: 'dir' });
  await call('deleteKey', { key: 'dir', recursive: true });
  await snapshot('hides');
  await ns.runServices();
  await snapshot('owns');
  await ns.runServices();
  expect([...blocks.held]).toEqual([old]);
  await call('deleteSnapshot', { name: 'reads' });
  await ns.runServices();
  expect([...blocks.held]).toEqual([]);
});

test('a row that a new snapshot takes over in the middle of a purge is spared', async () => {
  const { ns, call, put, snapshot, blocks } = await openBucket();
  const block = await put('key');
  await snapshot('one');
  await call('deleteKey', { key: 'key' });
  const { referenced } = SnapshotCleaner.prototype;
  const spy = vi.spyOn(SnapshotCleaner.prototype, 'referenced').mockImplementationOnce(async function (page) {
    await snapshot('two');
    return referenced.call(this, page);
  });
  await ns.runServices().finally(() => spy.mockRestore());
  expect((await call('listSnapshots')).snapshots).toHaveLength(2);
  expect([...blocks.held]).toEqual([block]);
});

describe('damage holds up the purge of its own bucket only', () => {
  async function damaged(harm) {
    const warnings = [];
    const site = await openBucket(undefined, { logger: (_, message) => warnings.push(message) });
    await site.call('createBucket', { bucket: 'other' });
    const block = await site.put('key');
    await site.put('key', { bucket: 'other' });
    for (const name of ['one', 'two']) await site.snapshot(name);
    for (const bucket of ['bucket', 'other']) await site.call('deleteKey', { bucket, key: 'key' });
    await harm(site);
    await site.ns.runServices();
    expect([...site.blocks.held]).toEqual([block]);
    expect(warnings[0]).toContain('the purge of /vol/bucket waits');
    return site;
  }

  test('a broken chain', () => damaged(({ ns }) => ns.db.tables.snapshotInfoTable.delete('/vol/bucket/one')));

  test('a directory that is lost while it hands over its rows', async () => {
    const site = await openBucket(undefined, { logger() {} });
    await site.call('createBucket', { bucket: 'other' });
    for (const bucket of ['bucket', 'other']) {
      await site.put('key', { bucket });
      await site.call('deleteKey', { bucket, key: 'key' });
      await site.call('createSnapshot', { bucket, name: 'one' });
    }
    const spy = vi.spyOn(SnapshotStore.prototype, 'change').mockRejectedValue(new Error('cut short'));
    await expect(site.ns.runServices().finally(() => spy.mockRestore())).rejects.toThrow('cut short');
    const { checkpointDir } = await site.call('getSnapshotInfo', { name: 'one' });
    await site.ns.close();
    fs.rmSync(path.join(site.directory, `db.snapshots/checkpointState/om.db${checkpointDir}`), { recursive: true });
    const { ns, blocks } = await openSite({ directory: site.directory, blocks: site.blocks, logger() {} });
    await ns.runServices();
    expect([...blocks.held]).toEqual([1n]);
  });

  test('lost directories, until their snapshots are deleted', async () => {
    const site = await damaged(({ directory }) => fs.rmSync(path.join(directory, 'db.snapshots'), { recursive: true }));
    for (const name of ['two', 'one']) {
      expect(site.blocks.held.size).toBe(1);
      await site.call('deleteSnapshot', { name });
      await site.ns.runServices();
    }
    expect(site.blocks.held.size).toBe(0);
  });
});
