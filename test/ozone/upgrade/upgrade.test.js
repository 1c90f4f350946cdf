import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { OzoneError, omDatabase, openDatabase } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../support/ozone/fixtures.js';
import { AT, openBucket, openSite } from '../../support/ozone/snapshots.js';

const EC = { type: 'EC', ecReplicationConfig: { data: 3, parity: 2, codec: 'RS', ecChunkSize: 2 ** 20 } };
const TOO_EARLY = 'NOT_SUPPORTED_OPERATION_PRIOR_FINALIZATION';
const TOO_OLD = 'NOT_SUPPORTED_OPERATION';
const fileIn = (directory) => path.join(directory, 'om/current/VERSION');
const codeOf = (request) => request.then(() => 'OK').catch(({ code }) => code);
const stored = ({ ns }) => ns.upgradeStatus().storedLayoutVersion;

function withVersionFile(content, directory = temporaryDirectory()) {
  fs.mkdirSync(path.dirname(fileIn(directory)), { recursive: true });
  fs.writeFileSync(fileIn(directory), content);
  return directory;
}

const openAt = (version, settings) =>
  openBucket('LEGACY', { directory: withVersionFile(`layoutVersion=${version}\n`), settings });

async function withRow(directory, value) {
  const db = await openDatabase(omDatabase, path.join(directory, 'om.db'));
  await db.tables.metaTable.put('#LAYOUTVERSION', value);
  await db.close();
  return directory;
}

const opened = { key: 'key', clientId: 1n };
const upload = { key: 'key', uploadId: 'upload' };
const KEY_WRITES = {
  createKey: { key: 'key' },
  createFile: { key: 'file' },
  createDirectory: { key: 'dir' },
  allocateBlock: opened,
  commitKey: opened,
  initiateMultiPartUpload: { key: 'key' },
  commitMultiPartUpload: { ...opened, ...upload, partNumber: 1 },
  completeMultiPartUpload: { ...upload, parts: [] },
  abortMultiPartUpload: upload,
};

describe('the stored layout version', () => {
  test('a new namespace is final, with a file and no row', async () => {
    const { ns, directory } = await openSite();
    expect(ns.upgradeStatus()).toEqual({ storedLayoutVersion: 8, softwareLayoutVersion: 8, pendingFeatures: [] });
    await ns.finalize();
    expect(fs.readFileSync(fileIn(directory), 'utf8')).toMatch(/^nodeType=OM\n.*\nlayoutVersion=8\n$/s);
    expect(ns.db.tables.metaTable.has('#LAYOUTVERSION')).toBe(false);
  });

  test.each([
    ['#Mon Jan 01\nlayoutVersion=6\nnodeType=OM\n', 6],
    ['\ufefflayoutVersion : 3 \r\n', 3],
    [Buffer.from('\ufefflayoutVersion 4\r\n', 'utf16le'), 4],
    ['layoutVersion=1\r#layoutVersion=7\rlayoutVersion=2\rlayoutVersionX=5', 2],
    ['nodeType=OM\n', 0],
  ])('the file is read as Java properties (%#)', async (content, version) => {
    expect(stored(await openSite({ directory: withVersionFile(content) }))).toBe(version);
  });

  test.each([
    ['9', 'NOT_SUPPORTED'],
    ['eight', 'CORRUPTION'],
    ['', 'CORRUPTION'],
  ])('%j stops start-up, in the file before the database is touched', async (text, code) => {
    const directory = withVersionFile(`layoutVersion=${text}\n`);
    await expect(openSite({ directory })).rejects.toMatchObject({ code, message: expect.stringContaining('VERSION') });
    expect(fs.readdirSync(directory)).toEqual(['om']);
    expect(await codeOf(openSite({ directory: await withRow(temporaryDirectory(), text) }))).toBe(code);
  });

  test.each([
    [{ layout: 'LEGACY' }, 0],
    [{ layout: 'LEGACY', replication: EC }, 1],
    [{ layout: 'OBJECT_STORE' }, 2],
  ])('with neither file nor row, it is the lowest that the rows allow (%#)', async (bucket, version) => {
    const { ns, client, call, directory } = await openSite();
    await client.createVolume({ volume: 'vol' });
    await call('createBucket', bucket);
    await ns.close();
    fs.rmSync(fileIn(directory));
    expect(stored(await openSite({ directory }))).toBe(version);
    expect(fs.existsSync(fileIn(directory))).toBe(false);
  });

  test.each(['', '\n', '\0'.repeat(64)])(
    'a file that lost its content is damage, not version 0 (%#)',
    async (content) => {
      await expect(openSite({ directory: withVersionFile(content) })).rejects.toThrow(/VERSION/);
    },
  );

  test('an om.db on its own goes by its row', async (context) => {
    const { directory } = copyOzoneFixture(context, OZONE_FIXTURES.om);
    expect(stored(await openSite({ directory: path.dirname(directory) }))).toBe(8);
  });
});

describe('finalize', () => {
  test('allows everything, lasts, and keeps the other properties', async () => {
    const directory = withVersionFile('clusterID=CID-1\nlayoutVersion=4\nomUuid=2\n');
    const site = await openBucket('LEGACY', { directory, settings: { 'ozone.acl.enabled': 'true' } });
    expect(site.ns.upgradeStatus().pendingFeatures.slice(0, 2)).toEqual(['FILESYSTEM_SNAPSHOT', 'QUOTA']);
    expect(await codeOf(site.ns.client({ user: 'guest' }).finalizeUpgrade())).toBe('PERMISSION_DENIED');
    const results = [site.snapshot('early'), site.ns.finalize(), site.snapshot('late')].map(codeOf);
    expect(await Promise.all(results)).toEqual([TOO_EARLY, 'OK', 'OK']);
    expect(site.ns.db.tables.metaTable.get('#LAYOUTVERSION')).toBe('8');
    expect(fs.readFileSync(fileIn(directory), 'utf8')).toBe('clusterID=CID-1\nomUuid=2\nlayoutVersion=8\n');
    await site.ns.close();
    expect(stored(await openSite({ directory }))).toBe(8);
  });

  test('allows nothing until the file is written, and start-up completes it', async () => {
    const site = await openAt(1);
    const { directory } = site;
    fs.mkdirSync(`${fileIn(directory)}.tmp`);
    expect(await codeOf(site.ns.finalize())).toBe('IO');
    expect(await codeOf(site.snapshot('early'))).toBe(TOO_EARLY);
    await site.ns.close();
    fs.rmdirSync(`${fileIn(directory)}.tmp`);
    expect(fs.readFileSync(fileIn(directory), 'utf8')).toBe('layoutVersion=1\n');
    expect(stored(await openSite({ directory }))).toBe(8);
    expect(fs.readFileSync(fileIn(directory), 'utf8')).toBe('layoutVersion=8\n');
  });
});

describe('before finalization', () => {
  test.each([0, 1, 2, 4, 5, 6, 7])('layout %i refuses only the features above it', async (version) => {
    const { call } = await openAt(version);
    const uses = [
      ...Object.entries(KEY_WRITES).map(([method, args]) => [1, method, { ...args, replication: EC }]),
      [1, 'setBucketProperty', { replication: EC }],
      [1, 'createBucket', { bucket: 'coded', replication: EC }],
      [2, 'createBucket', { bucket: 'flat', layout: 'OBJECT_STORE' }],
      [5, 'createSnapshot', {}],
      [5, 'listSnapshots', {}],
      [7, 'commitKey', { ...opened, hsync: true }],
      [7, 'commitKey', { ...opened, recovery: true }],
    ];
    for (const [needed, method, args] of uses) {
      expect((await codeOf(call(method, args))) === TOO_EARLY, method).toBe(version < needed);
    }
  });

  test('defaults that old software cannot read are not applied until then', async () => {
    const settings = { 'ozone.server.default.replication': 'rs-3-2-1024k', 'ozone.om.enable.filesystem.paths': 'true' };
    const { ns, call, put } = await openAt(0, settings);
    await call('createBucket', { bucket: 'unsaid' });
    await call('createBucket', { bucket: 'link', sourceVolume: 'vol', sourceBucket: 'bucket' });
    await put('parent/key');
    await call('createFile', { bucket: 'link', key: 'other/file', recursive: true });
    await call('createDirectory', { key: 'a/b' });
    const { uploadId } = await call('initiateMultiPartUpload', { key: 'up/load' });
    await call('createKey', { key: 'up/load', uploadId, partNumber: 1 });
    const { bucketTable, keyTable, openKeyTable, multipartInfoTable } = ns.db.tables;
    const rows = [keyTable, openKeyTable, multipartInfoTable].flatMap((table) => [...table.values()]);
    expect(new Set(rows.map(({ type }) => type))).toEqual(new Set(['RATIS']));
    expect([...bucketTable.values()].map(({ bucketLayout = 'LEGACY' }) => bucketLayout)).toEqual(
      Array(3).fill('LEGACY'),
    );
    expect([...bucketTable.values()].filter((bucket) => bucket.defaultReplicationConfig?.type === 'EC')).toEqual([]);
    await ns.finalize();
    await call('createBucket', { bucket: 'later' });
    expect((await call('infoBucket', { bucket: 'later' })).bucketLayout).toBe('FILE_SYSTEM_OPTIMIZED');
    expect((await call('createKey', { key: 'later' })).keyInfo.type).toBe('EC');
  });
});

describe('old clients', () => {
  const READS = {
    lookupKey: { key: 'key' },
    lookupFile: { key: 'key' },
    getFileStatus: { key: 'key' },
    listKeys: {},
    listStatus: { key: '' },
  };
  const codesOf = async (client, requests, more) => {
    const sent = Object.entries(requests).map(([method, args]) => codeOf(client[method]({ ...AT, ...args, ...more })));
    return [...new Set(await Promise.all(sent))];
  };

  test.each([
    [0, TOO_OLD],
    [1, TOO_OLD],
    [2, 'OK'],
    [3, 'OK'],
    [-1, 'OK'],
    [99, 'OK'],
  ])('version %i reading an erasure-coded key gets %s', async (clientVersion, code) => {
    const { ns, put, snapshot } = await openBucket('LEGACY');
    await put('key', { replication: EC });
    await snapshot('one');
    const reads = { ...READS, lookupFile: { key: '.snapshot/one/key' } };
    expect(await codesOf(ns.client({ clientVersion }), reads)).toEqual([code]);
  });

  test('version 2 can neither read nor change the keys of a newer layout, even by a link', async () => {
    const { ns, call, put } = await openBucket();
    const old = ns.client({ clientVersion: 2 });
    expect((await old.listKeys(AT)).keys).toEqual([]);
    await put('key');
    await call('createBucket', { bucket: 'link', sourceVolume: 'vol', sourceBucket: 'bucket' });
    const acl = { key: 'key', acls: ['world::r'] };
    const requests = {
      ...READS,
      ...KEY_WRITES,
      deleteKey: { key: 'key' },
      deleteKeys: { keys: ['key'] },
      renameKey: { key: 'key', toKey: 'to' },
      renameKeys: { renames: [] },
      deleteBucket: {},
      addAcl: acl,
      removeAcl: acl,
      setAcl: acl,
    };
    for (const bucket of ['bucket', 'link']) expect(await codesOf(old, requests, { bucket })).toEqual([TOO_OLD]);
    expect(await codesOf(old, { addAcl: { acls: acl.acls }, infoBucket: {} })).toEqual(['OK']);
    expect(await codesOf(old, KEY_WRITES, { bucket: 'missing' })).toEqual(['BUCKET_NOT_FOUND']);
  });

  test('a request without a version is version 0, and makes a LEGACY bucket that it can use', async () => {
    const { ns, client, call } = await openBucket();
    const send = (type, args) => ns.submit({ type, user: client.user, args: { ...AT, bucket: 'old', ...args } });
    await send('CreateBucket', { layout: 'OBJECT_STORE' });
    expect((await call('infoBucket', { bucket: 'old' })).bucketLayout).toBe('LEGACY');
    const { clientId } = await send('CreateKey', { key: 'key' });
    await send('CommitKey', { key: 'key', clientId, size: 1 });
    expect((await send('LookupKey', { key: 'key' })).dataSize).toBe(1n);
  });
});

test("a user's validators rewrite and reject, are listed and traced, and a rejection writes nothing", async () => {
  const { ns, call } = await openBucket();
  const scope = { types: ['CreateBucket'], applyBefore: { client: 'ERASURE_CODING_SUPPORT' } };
  const tag = (request) => ({ ...request, args: { ...request.args, metadata: { by: 'old client' } } });
  const veto = ({ args }) => {
    if (args.bucket === 'vetoed') throw new OzoneError('INVALID_REQUEST', 'no');
  };
  ns.validators.register({ ...scope, name: 'tag', phase: 'pre', validate: tag });
  ns.validators.register({ ...scope, name: 'veto', phase: 'post', validate: veto });
  const expected = ['tag', 'create-as-legacy', 'veto'];
  expect(ns.validators.list('CreateBucket', { client: 1, layout: 8 }).map(({ name }) => name)).toEqual(expected);
  const ran = [];
  ns.validators.trace(({ validator }) => ran.push(validator.name));
  const old = ns.client({ clientVersion: 1 });
  await old.createBucket({ ...AT, bucket: 'tagged' });
  await call('createBucket', { bucket: 'current' });
  expect(ran).toEqual(expected);
  expect((await call('infoBucket', { bucket: 'tagged' })).metadata).toEqual([{ key: 'by', value: 'old client' }]);
  expect(await codeOf(old.createBucket({ ...AT, bucket: 'vetoed' }))).toBe('INVALID_REQUEST');
  expect(await codeOf(call('infoBucket', { bucket: 'vetoed' }))).toBe('BUCKET_NOT_FOUND');
});

test('a current client on a finalized server does not reach the registry', async () => {
  const { ns, call } = await openAt(7);
  const asked = vi.spyOn(ns.validators, 'chainFor');
  await ns.finalize();
  expect(asked).toHaveBeenCalledTimes(1);
  await call('createKey', { key: 'key' });
  expect(asked).toHaveBeenCalledTimes(1);
});
