import { describe, expect, test, vi } from 'vitest';
import { audit, resultOf, START, withBucket } from '../../support/ozone/namespace.js';

/** Names that end with a slash are directories. */
async function withTree(names, options) {
  const made = await withBucket(options);
  for (const key of names) await (key.endsWith('/') ? made.box.createDirectory({ key }) : made.box.write(key));
  return made;
}

const shown = ({ statuses }) => statuses.map(({ isDirectory, keyInfo }) => keyInfo.keyName + (isDirectory ? '/' : ''));

describe.for(['FILE_SYSTEM_OPTIMIZED', 'LEGACY'])('%s', (layout) => {
  test('listStatus merges files and directories by name, from an inclusive start', async () => {
    const names = ['a1/', 'a10', 'a2', 'a3/', 'a8', 'a9/', 'b1', 'b2', 'b7', 'b8'];
    const { box } = await withTree([...names, 'a1/a11', 'a1/a12', 'a1/a13'], { layout });
    const list = async (args) => shown(await box.listStatus({ key: '', ...args }));
    expect(await list()).toEqual(names);
    expect(await list({ startKey: 'a7' })).toEqual(names.slice(4));
    expect(await list({ key: 'a1', startKey: 'a1/a12' })).toEqual(['a1/a12', 'a1/a13']);
    expect(await list({ key: 'a1', startKey: 'b' })).toEqual([]);
    expect(await list({ key: 'a2' })).toEqual(['a2']);
    expect(await resultOf(list({ key: 'a7' }))).toBe('FILE_NOT_FOUND');
    const paged = [];
    for (let startKey = ''; startKey !== undefined; ) {
      const page = await box.listStatus({ key: '', startKey, limit: 3 });
      paged.push(...shown(page));
      startKey = page.nextStartKey;
    }
    expect(paged).toEqual(names);
  });

  test('files and directories keep out of each other’s way', async () => {
    const { box } = await withTree(['dir/', 'file'], { layout });
    const results = [
      [box.createFile({ key: 'dir', overwrite: true }), 'NOT_A_FILE'],
      [box.createFile({ key: 'file/under', recursive: true }), 'NOT_A_FILE'],
      [box.createFile({ key: 'file' }), 'FILE_ALREADY_EXISTS'],
      [box.createFile({ key: 'file', overwrite: true }), 'OK'],
      [box.createFile({ key: 'no/parent' }), 'DIRECTORY_NOT_FOUND'],
      [box.createFile({ key: 'dir/child' }), 'OK'],
      [box.createFile({ key: 'd1/d2/key', recursive: true }), 'OK'],
      [box.createDirectory({ key: 'file' }), 'FILE_ALREADY_EXISTS'],
      [box.createDirectory({ key: 'file/under' }), 'FILE_ALREADY_EXISTS'],
      [box.createDirectory({ key: '/' }), 'CANNOT_CREATE_DIRECTORY_AT_ROOT'],
      [box.lookupFile({ key: 'dir' }), 'NOT_A_FILE'],
      [box.lookupFile({ key: 'missing' }), 'FILE_NOT_FOUND'],
    ];
    expect(await Promise.all(results.map(([answer]) => resultOf(answer)))).toEqual(results.map(([, code]) => code));
    expect(await box.createDirectory({ key: 'd1/d2' })).toEqual({ status: 'DIRECTORY_ALREADY_EXISTS' });
    expect(await box.names()).toEqual(['d1/', 'd1/d2/', 'dir/', 'file']);
    expect(await box.usage()).toEqual([30, 4, 0, 0]);
    await box.setTimes({ key: 'dir', modificationTime: 5 });
    expect(await box.getFileStatus({ key: 'dir/' })).toMatchObject({
      isDirectory: true,
      keyInfo: { keyName: 'dir', modificationTime: 5n },
    });
  });

  test('with paths, a key and a prefix are normalized', async () => {
    const { box } = await withBucket({ layout, settings: { 'ozone.om.enable.filesystem.paths': true } });
    await box.write('/dir1///dir2/file1/');
    await box.write('dir10');
    expect(await box.names({ prefix: '/dir1//' })).toEqual(['dir1/', 'dir1/dir2/', 'dir1/dir2/file1']);
    expect((await box.lookupKey({ key: 'dir1/' })).keyName).toBe('dir1/');
  });
});

test('in a legacy bucket, longer keys imply directories', async () => {
  const { box } = await withTree(['a/b/c', 'a/b/d', 'a/b0', 'a/e/'], { layout: 'LEGACY' });
  expect(shown(await box.listStatus({ key: 'a' }))).toEqual(['a/b/', 'a/b0', 'a/e/']);
  expect(shown(await box.listStatus({ key: 'a', recursive: true }))).toEqual(['a/b/c', 'a/b/d', 'a/b0', 'a/e/']);
  expect((await box.getFileStatus({ key: 'a/b' })).isDirectory).toBe(true);
  expect(await resultOf(box.createFile({ key: 'a/b' }))).toBe('NOT_A_FILE');
  expect(await resultOf(box.createFile({ key: 'a/b/new' }))).toBe('OK');
});

test.for([
  ['FILE_SYSTEM_OPTIMIZED', ['sales/', 'sales/x/', 'sales/x/y', 'sales/z', 'sales.csv', 'so', '\uff5e', '😀']],
  ['OBJECT_STORE', ['sales.csv', 'sales/x/y', 'sales/z', 'so', '\uff5e', '😀']],
])('listKeys in %s goes on from any name, under any prefix', async ([layout, names]) => {
  const { box } = await withTree(names.toReversed(), { layout });
  for (const prefix of ['', 's', 'sales', 'sales/', 'sales/x', 'sales/x/', 'sales/q', 'so/', 'zz/z']) {
    const matching = (list) => list.filter((name) => name.startsWith(prefix));
    expect(await box.names({ prefix })).toEqual(matching(names));
    for (const [at, startAfter] of names.entries()) {
      expect(await box.names({ prefix, startAfter }), `${prefix} ${startAfter}`).toEqual(matching(names.slice(at + 1)));
    }
  }
  expect(await box.names({ startAfter: 'sales/y/missing', limit: 1 })).toEqual(['sales/z']);
  expect((await box.listKeys({ startAfter: 'so', limit: 2 })).isTruncated).toBe(false);
  expect((await box.listKeys({ startAfter: 'so', limit: 1 })).isTruncated).toBe(true);
  expect(await box.names({ limit: 0 })).toEqual([]);
});

test('a page is never larger than the setting', async () => {
  const { box } = await withTree(['a', 'b', 'c'], { settings: { 'ozone.om.server.list.max.size': 2 } });
  expect(await box.names({ limit: 100 })).toEqual(['a', 'b']);
});

test.for([
  ['missing', 'x', 'KEY_NOT_FOUND'],
  ['dir', 'dir/sub/deeper', 'KEY_RENAME_ERROR'],
  ['dir/file1', 'dir/file1', 'OK', 'dir/file1'],
  ['dir', 'dir', 'KEY_ALREADY_EXISTS'],
  ['dir/file1', 'other', 'OK', 'other/file1'],
  ['dir/sub', '', 'OK', 'sub/'],
  ['dir/sub', 'other', 'KEY_ALREADY_EXISTS'],
  ['dir/file1', 'dir/file2', 'KEY_ALREADY_EXISTS'],
  ['dir/file1', 'no/parent', 'KEY_RENAME_ERROR'],
  ['dir/file1', 'dir/file2/under', 'KEY_RENAME_ERROR'],
  ['dir', 'other/new', 'OK', 'other/new/file2'],
])('renaming %j to %j gives %s', async ([key, toKey, code, present = 'dir/file1']) => {
  const { box, namespace } = await withTree(['dir/file1', 'dir/file2', 'dir/sub/', 'other/sub/']);
  expect(await resultOf(box.renameKey({ key, toKey }))).toBe(code);
  expect(await box.names()).toContain(present);
  audit(namespace.db);
});

test('a rename changes the times of the parents, and a directory moves without its contents', async () => {
  const { box, clock, tables } = await withTree(['from/dir/file', 'to/']);
  const files = [...tables.fileTable.entries()];
  clock.now++;
  await box.renameKey({ key: 'from/dir', toKey: 'to' });
  const times = (await box.listKeys()).keys.map((key) => [key.keyName, Number(key.modificationTime) - START]);
  expect(times).toEqual([
    ['from/', 1],
    ['to/', 1],
    ['to/dir/', 0],
    ['to/dir/file', 0],
  ]);
  expect([...tables.fileTable.entries()]).toEqual(files);
});

test('a recursive delete moves one row, and the services do the rest', async () => {
  const { box, tables, namespace } = await withTree(['top/sub/deep/file', 'top/empty/', 'kept']);
  await Promise.all(Array.from({ length: 300 }, (_, index) => box.write(`top/file${index}`)));
  const { clientId } = await box.createKey({ key: 'top/open' });
  expect(await resultOf(box.deleteKey({ key: 'top' }))).toBe('DIRECTORY_NOT_EMPTY');
  await box.deleteKey({ key: 'top', recursive: true });
  expect(await box.names()).toEqual(['kept']);
  expect(await resultOf(box.commitKey({ key: 'top/open', clientId }))).toBe('DIRECTORY_NOT_FOUND');
  expect([[...tables.fileTable.keys()].length, await box.usage()]).toEqual([302, [9060, 305, 0, 1]]);
  expect(await namespace.runServices()).toEqual({
    expiredOpenKeys: 0,
    expiredUploads: 0,
    purgedDirectories: 4,
    purgedKeys: 301,
  });
  expect([[...tables.directoryTable.keys()], await box.usage()]).toEqual([[], [30, 1, 0, 0]]);
  audit(namespace.db);
});

test('a tree that renames have made deeper than any key can be is still purged', async () => {
  const { box, namespace } = await withTree(['top/file']);
  const name = '😀'.repeat(30_000);
  for (let depth = 0; depth < 10; depth++) {
    await box.createDirectory({ key: 'next' });
    await box.renameKey({ key: 'top', toKey: `next/${name}` });
    await box.renameKey({ key: 'next', toKey: 'top' });
  }
  await box.deleteKey({ key: 'top', recursive: true });
  expect(await namespace.runServices()).toMatchObject({ purgedDirectories: 11, purgedKeys: 1 });
  expect(await box.usage()).toEqual([0, 0, 0, 0]);
});

test('whether a directory is empty takes in the changes of its batch, without going through them all', async () => {
  const many = Array.from({ length: 300 }, (_, at) => `dir${at}`);
  const { box, namespace } = await withTree(['emptied/sub/', 'emptied/file', 'filled/', 'refused/']);
  await Promise.all(many.map((key) => box.createDirectory({ key })));
  const { startsWith } = String.prototype;
  let comparisons = 0;
  const spy = vi.spyOn(String.prototype, 'startsWith').mockImplementation(function (...args) {
    comparisons++;
    return startsWith.apply(this, args);
  });
  const [, , , { failures }] = await Promise.all([
    box.deleteKeys({ keys: many }),
    box.createDirectory({ key: 'filled/sub' }),
    resultOf(box.createKey({ key: 'refused/sub/key', uploadId: 'none', partNumber: 1 })),
    box.deleteKeys({ keys: ['emptied/file', 'emptied', 'emptied/sub', 'emptied', 'filled', 'refused'] }),
  ]).finally(() => spy.mockRestore());
  expect(failures.map(({ key }) => key)).toEqual(['emptied', 'filled']);
  expect(comparisons).toBeLessThan(10 * many.length);
  expect(await box.names()).toEqual(['filled/', 'filled/sub/']);
  audit(namespace.db);
});
