import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { pathsOf, temporaryOzone } from '../../support/ozone/stack.js';

/** Every listing of more than two entries takes several pages. */
const SMALL_PAGES = { 'ozone.om.server.list.max.size': 2 };
const B = '/vol/bucket';

const codeOf = (promise) => promise.catch((error) => error.code);
const treeOf = async (fs, top) =>
  (await pathsOf(fs.list(top, { recursive: true }))).map((path) => path.slice(top.length + 1));

/** A name that ends with a slash is a directory, and a file holds its own name. */
async function fill(fs, ...names) {
  for (const name of names) await (name.endsWith('/') ? fs.mkdirs(`${B}/${name}`) : fs.write(`${B}/${name}`, name));
}

describe.each([
  ['FILE_SYSTEM_OPTIMIZED', false],
  ['LEGACY', false],
  ['LEGACY', true],
])('a bucket of layout %s, with file system paths %s', (layout, hasPaths) => {
  const refused = (codeIfFlat) => (layout === 'LEGACY' ? codeIfFlat : false);

  async function withBucket(...names) {
    const stack = await temporaryOzone({ ...SMALL_PAGES, 'ozone.om.enable.filesystem.paths': hasPaths });
    await stack.admin.createVolume({ volume: 'vol' });
    await stack.admin.createBucket({ volume: 'vol', bucket: 'bucket', layout });
    await fill(stack.fs, ...names);
    return stack;
  }

  test('creates and lists', async () => {
    const { fs } = await withBucket('d1/d2/d3/d4/key1', 'dir1/dir11/dir111/', 'dir1/dir12/file121', 'dir1.txt');
    for (const parent of ['d1', 'd1/d2', 'd1/d2/d3', 'd1/d2/d3/d4/']) {
      expect(await fs.stat(`${B}/${parent}`)).toMatchObject({ isDirectory: true, permission: 0o777 });
    }
    expect(await fs.mkdirs(`${B}/d1/d2`)).toBe(true);
    await expect(fs.create(`${B}/d1`)).rejects.toMatchObject({ code: 'NOT_A_FILE' });
    expect(await codeOf(fs.mkdirs(`${B}/dir1.txt`))).toBe('FILE_ALREADY_EXISTS');
    expect(await codeOf(fs.create(`${B}/dir1.txt`, { overwrite: false }))).toBe('FILE_ALREADY_EXISTS');
    expect(await codeOf(fs.create(`${B}/no/file`, { parents: false }))).toBe('DIRECTORY_NOT_FOUND');
    expect(await pathsOf(fs.list(`${B}/dir1`))).toEqual([`${B}/dir1/dir11`, `${B}/dir1/dir12`]);
    expect(await pathsOf(fs.list(`${B}/dir1.txt`))).toEqual([`${B}/dir1.txt`]);
    expect(await codeOf(pathsOf(fs.list(`${B}/none`)))).toBe('FILE_NOT_FOUND');
    expect(await treeOf(fs, B)).toHaveLength(11);
    expect(await fs.stat(`${B}/dir1.txt`)).toMatchObject({ name: 'dir1.txt', size: 8, permission: 0o666 });
    expect(await fs.summary(`${B}/dir1`)).toMatchObject({ directories: 4, files: 1, bytes: 18, replicatedBytes: 54 });
  });

  test('renames', async () => {
    const { fs } = await withBucket('dir/file1', 'x/y/z/', 'a/c/', 'a/f1', 'a/f2', 'a/f3', 'b/', 'plain');
    const rename = (from, to) => codeOf(fs.rename(`${B}/${from}`, `${B}/${to}`));
    expect(await rename('dir/file1', 'x/y/z')).toBe(true);
    expect(await text(await fs.open(`${B}/x/y/z/file1`))).toBe('dir/file1');
    expect(await treeOf(fs, `${B}/dir`)).toEqual([]);
    expect(await rename('a', 'b')).toBe(true);
    expect(await treeOf(fs, `${B}/b`)).toEqual(['a', 'a/c', 'a/f1', 'a/f2', 'a/f3']);
    expect(await fs.find(`${B}/a`)).toBeUndefined();
    await fill(fs, 'a/c/');
    expect(await rename('a', 'b')).toBe(false);
    expect(await rename('plain', 'b/a/f1')).toBe(false);
    expect(await rename('x', 'x/y/sub')).toBe(refused('KEY_RENAME_ERROR'));
    expect(await rename('a', 'missing/a')).toBe(refused('FILE_NOT_FOUND'));
    expect(await rename('a', 'plain/a')).toBe(refused('KEY_RENAME_ERROR'));
    expect(await rename('missing', 'other')).toBe(false);
    expect([await rename('plain', 'plain'), await rename('a', 'a/')]).toEqual([true, true]);
    expect(await rename('b/a/f1', '')).toBe(true);
    expect(await text(await fs.open(`${B}/f1`))).toBe('a/f1');
    await fs.mkdirs('/vol/other');
    await expect(fs.rename(`${B}/plain`, '/vol/other/plain')).rejects.toThrow(/different bucket/);
  });

  test('deletes', async () => {
    const { fs, admin } = await withBucket('top/d/a', 'top/d/b', 'top/d/e/f', 'top/d2', 'empty/', 'k1', 'k2');
    expect(await codeOf(fs.delete(`${B}/top/d`))).toBe('DIRECTORY_NOT_EMPTY');
    expect(await fs.delete(`${B}/top/d`, { recursive: true })).toBe(true);
    expect(await fs.find(`${B}/top/d/e/f`)).toBeUndefined();
    for (const name of ['top/d2', 'empty']) expect(await fs.delete(`${B}/${name}`)).toBe(true);
    expect(await treeOf(fs, B)).toEqual(['k1', 'k2', 'top']);
    for (const path of [`${B}/none`, '/vol/none', '/none', '/']) {
      expect([await fs.delete(path), await fs.delete(path, { recursive: true })]).toEqual([false, false]);
    }

    await admin.createBucket({ volume: 'vol', bucket: 'link', sourceVolume: 'vol', sourceBucket: 'bucket' });
    await fs.write('/vol/link/k3', 'three');
    expect(await fs.rename('/vol/link/k3', '/vol/link/top')).toBe(true);
    expect(await fs.summary('/vol/link/top')).toMatchObject({ files: 1, bytes: 5 });
    expect(await fs.delete('/vol/link', { recursive: true })).toBe(true);
    expect(await treeOf(fs, '/vol')).toEqual(['bucket', 'bucket/k1', 'bucket/k2', 'bucket/top', 'bucket/top/k3']);

    await admin.initiateMultiPartUpload({ volume: 'vol', bucket: 'bucket', key: 'upload' });
    expect(await codeOf(fs.delete('/vol'))).toBe('VOLUME_NOT_EMPTY');
    expect(await codeOf(fs.delete('/vol', { recursive: true }))).toBe('NOT_SUPPORTED_OPERATION');
    expect(await codeOf(fs.delete(B))).toBe('BUCKET_NOT_EMPTY');
    expect(await fs.delete(B, { recursive: true })).toBe(true);
    await fs.mkdirs(B);
    expect([await fs.delete(B), await fs.delete('/vol')]).toEqual([true, true]);
  });
});

test('volumes and buckets are directories, and hold no file themselves', async () => {
  const { fs, admin } = await temporaryOzone(SMALL_PAGES);
  expect(await fs.mkdirs('ofs://om/newvol/newbucket/dir')).toBe(true);
  await Promise.all(['a', 'b', 'c'].map((name) => fs.write(`/zzz/${name}-bucket/file`, '')));
  expect(await admin.infoBucket({ volume: 'newvol', bucket: 'newbucket' })).toMatchObject({
    bucketLayout: 'FILE_SYSTEM_OPTIMIZED',
  });
  expect((await treeOf(fs, 'ofs://om')).join(' ')).toBe(
    'newvol newvol/newbucket newvol/newbucket/dir s3v zzz zzz/a-bucket zzz/a-bucket/file zzz/b-bucket zzz/b-bucket/file zzz/c-bucket zzz/c-bucket/file',
  );
  for (const path of ['/', '/newvol', '/newvol/key']) {
    await expect(fs.create(path)).rejects.toThrow('Cannot create file under root or volume.');
  }
  expect(await codeOf(fs.mkdirs('/stray/bad_name'))).toBe('INVALID_BUCKET_NAME');
  expect(await fs.find('/stray')).toBeUndefined();
  await expect(fs.delete('/zzz', { recursive: 'no' })).rejects.toThrow(/recursive must be true or false/);
});

test('an object store is refused, and a key that no path can name is reported', async () => {
  const { fs, admin, ozone } = await temporaryOzone();
  await admin.createVolume({ volume: 'vol' });
  await admin.createBucket({ volume: 'vol', bucket: 'bucket', layout: 'LEGACY' });
  await admin.createBucket({ volume: 'vol', bucket: 'objects', layout: 'OBJECT_STORE' });
  for (const call of ['stat', 'mkdirs', 'create', 'open', 'delete']) {
    await expect(fs[call]('/vol/objects/key')).rejects.toThrow(/OBJECT_STORE/);
  }
  for (const key of ['../up', 'a:b', 'd//e', 'fine']) {
    const stream = await ozone.createKey({ volume: 'vol', bucket: 'bucket', key });
    await new Promise((resolve) => stream.end(key, resolve));
  }
  const skipped = [];
  const listing = fs.list('/vol', { recursive: true, onSkipped: (error) => skipped.push(error.code) });
  expect(await pathsOf(listing)).toEqual([B, `${B}/d`, `${B}/fine`, '/vol/objects']);
  expect(skipped).toEqual([...Array(3).fill('INVALID_KEY_NAME'), 'NOT_SUPPORTED_OPERATION']);
  expect(await text(await ozone.openKey({ volume: 'vol', bucket: 'bucket', key: '../up' }))).toBe('../up');
  expect(await fs.delete(B, { recursive: true })).toBe(true);
});

test('a user sees, counts and matches only what he may list', async () => {
  const { fs, admin, ozone } = await temporaryOzone({ 'ozone.acl.enabled': true });
  await admin.createVolume({ volume: 'vol', acls: ['user:alan:rl'] });
  await admin.createBucket({ volume: 'vol', bucket: 'bucket', acls: ['user:alan:rl[DEFAULT]', 'user:alan:rl'] });
  for (const path of [`${B}/seen`, '/vol/closed/secret', '/hidden/bucket/secret']) await fs.write(path, 'x');
  const alans = ozone.fileSystemOf('alan');
  const seen = await pathsOf(alans.list('/', { recursive: true }));
  expect(seen).toContain(`${B}/seen`);
  expect(seen.join()).not.toMatch(/secret|hidden\//);
  expect(await pathsOf(await alans.glob('/*/*/se*'))).toEqual([`${B}/seen`]);
  expect([(await alans.summary('/')).files, (await fs.summary('/')).files]).toEqual([1, 3]);
  for (const call of ['open', 'summary', 'delete']) {
    expect(await codeOf(alans[call]('/vol/closed/secret'))).toBe('PERMISSION_DENIED');
  }

  await admin.createVolume({ volume: 'tmp', acls: ['world::a'] });
  await alans.write('/tmp/mine', 'x');
  expect(await pathsOf(alans.list('/tmp'))).toEqual(['/tmp/mine']);
  expect(await ozone.fileSystemOf('ada').find('/tmp/mine')).toBeUndefined();
});

test('globs', async () => {
  const { fs } = await temporaryOzone();
  await fill(fs, 'a/1.js', 'a/2.ts', 'b/c/3.js', 'top.js', '[id].js');
  const glob = async (pattern) => (await pathsOf(await fs.glob(pattern))).map((path) => path.slice(B.length + 1));
  expect(await glob('/v*/*/*/*.js')).toEqual(['a/1.js']);
  expect(await glob(`${B}/{b/c,a}/?.js`)).toEqual(['a/1.js', 'b/c/3.js']);
  expect(await glob(`${B}/top.js/*`)).toEqual([]);
  expect(await glob(`${B}/[id].js`)).toEqual(['[id].js']);
  expect(await glob(`${B}/\\[id\\].*`)).toEqual(['[id].js']);
  expect(await pathsOf(await fs.glob('ofs://om/vo?'))).toEqual(['ofs://om/vol']);
});

describe('the trash', () => {
  const TRASH = `${B}/.Trash/ada`;

  test('keeps every version of a name, until its checkpoint expires', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2030, 0, 2, 3, 4, 5) });
    onTestFinished(() => vi.useRealTimers());
    const { fs } = await temporaryOzone({ 'fs.trash.interval': 10 }, { user: 'ada' });
    const trash = async (name, moved = name) => {
      await fill(fs, name);
      return fs.moveToTrash(`${B}/${moved}`);
    };
    expect(await trash('x')).toBe(`${TRASH}/Current${B}/x`);
    expect(await trash('x')).toBe(`${TRASH}/Current${B}/x${Date.now()}`);
    expect(await trash('x/y')).toBe(`${TRASH}/Current${B}/x${Date.now() + 1}/y`);
    expect(await fs.moveToTrash(`${TRASH}/Current`)).toBeUndefined();
    await expect(fs.moveToTrash(B)).rejects.toThrow(/-skipTrash/);

    const namesAfter = async (minutes, options) => {
      vi.setSystemTime(Date.now() + minutes * 60_000);
      await trash('another');
      await fs.expunge(options);
      return (await pathsOf(fs.list(TRASH))).map((path) => path.slice(TRASH.length + 1));
    };
    expect(await namesAfter(0)).toEqual(['300102030405']);
    expect(await namesAfter(0)).toEqual(['300102030405', '300102030405-1']);
    expect(await namesAfter(9)).toEqual(['300102030405', '300102030405-1', '300102031305']);
    expect(await namesAfter(2)).toEqual(['300102031305', '300102031505']);
    expect(await namesAfter(0, { immediate: true })).toEqual([]);
  });

  test("has Ozone's shorter form", async () => {
    const policy = 'org.apache.hadoop.fs.ozone.OzoneTrashPolicy';
    const { fs } = await temporaryOzone({ 'fs.trash.interval': 10, 'fs.trash.classname': policy }, { user: 'ada' });
    await fill(fs, 'd/x');
    expect(await fs.moveToTrash(`${B}/d/x`)).toBe(`${TRASH}/Current/d/x`);
  });
});

test('a plain path is refused when the default file system is another', async () => {
  const { fs } = await temporaryOzone({ 'fs.defaultFS': 'hdfs://namenode' });
  await expect(fs.mkdirs(B)).rejects.toThrow(/fs.defaultFS/);
  expect(await fs.mkdirs(`ofs://om${B}`)).toBe(true);
});
