// The work of a call of the file system must not grow with entries that it has nothing to do with.
import { expect, onTestFinished, test, vi } from 'vitest';
import { openOzone } from '#dist/ozone/index.js';
import { StoredRows } from '#dist/ozone/namespace/stored-rows.js';
import { temporaryDirectory } from '../../support/directories.js';
import { inBucket, settingsWith } from '../../support/ozone/namespace.js';
import { named, range, readsOf } from '../../support/ozone/work.js';

async function withFileSystem({ layout, settings } = {}) {
  const ozone = await openOzone(temporaryDirectory(), { settings: await settingsWith(settings) });
  onTestFinished(() => ozone.close());
  const client = ozone.namespace.client();
  const box = inBucket(client, 'vol', 'box');
  await client.createVolume({ volume: 'vol' });
  await box.createBucket({ layout });
  return { fs: ozone.fs, box };
}

test.for([
  ['FILE_SYSTEM_OPTIMIZED', 'directoryTable'],
  ['LEGACY', 'keyTable'],
])('a glob reads only the names near its beginning, in a %s bucket', async ([layout, table]) => {
  const { fs, box } = await withFileSystem({ layout });
  await Promise.all(range(200, (at) => box.createDirectory({ key: named(at) })));
  const { rows } = await readsOf(table, async () => {
    expect((await fs.glob('/v*/bo?/n012*')).map(({ name }) => name)).toEqual(range(10, (at) => named(120 + at)));
  });
  expect(rows).toBeLessThan(40);
});

test('a glob of thousands of names does not overflow the stack', async () => {
  const { fs } = await withFileSystem();
  expect(await fs.glob(`/vol/box/${'d/'.repeat(15_000)}*`)).toEqual([]);
});

test('a move to the trash does not look up every level of its path', async () => {
  const { fs } = await withFileSystem({ settings: { 'fs.trash.interval': 10 } });
  const parent = `/vol/box/${'d/'.repeat(200)}`;
  for (const name of ['one', 'two']) await fs.mkdirs(parent + name);
  const first = await fs.moveToTrash(`${parent}one`);
  const { rows } = await readsOf('fileTable', async () => {
    expect(await fs.moveToTrash(`${parent}two`)).toBe(first.replace(/one$/, 'two'));
  });
  expect(rows).toBeLessThan(30);
});

test('emptying a bucket does not list it from the start for each page', async () => {
  const { fs, box } = await withFileSystem({ settings: { 'ozone.om.server.list.max.size': 2 } });
  await Promise.all(range(20, (at) => box.createDirectory({ key: named(at) })));
  await Promise.all(range(20, (at) => box.initiateMultiPartUpload({ key: `upload${at}` })));
  const spy = vi.spyOn(StoredRows.prototype, 'entries');
  await fs.delete('/vol/box', { recursive: true });
  const fromStart = (table) =>
    spy.mock.calls.filter(([name, { prefix, gt, gte = prefix }]) => name === table && !gt && gte === prefix).length;
  const counts = ['directoryTable', 'multipartInfoTable'].map(fromStart);
  spy.mockRestore();
  expect(await fs.find('/vol/box')).toBeUndefined();
  expect(Math.max(...counts)).toBeLessThan(6);
});

test('a file keeps its blocks until the last of its readers has closed', async () => {
  const ozone = await openOzone(temporaryDirectory());
  onTestFinished(() => ozone.close());
  await ozone.fs.write('/vol/box/file', 'text');
  const [first, second] = [await ozone.fs.open('/vol/box/file'), await ozone.fs.open('/vol/box/file')];
  await ozone.fs.delete('/vol/box/file');
  for (const [stream, purgedKeys] of [
    [first, 0],
    [second, 1],
  ]) {
    await new Promise((resolve) => stream.once('close', resolve).resume());
    expect(await ozone.namespace.runServices()).toMatchObject({ purgedKeys });
  }
});
