import { expect, test } from 'vitest';
import { inBucket, resultOf, withBucket } from '../../support/ozone/namespace.js';

test('names of volumes and buckets follow the rule', async () => {
  const { client } = await withBucket();
  for (const volume of ['my-bucket.01', 'aaa', 'a'.repeat(63)]) await client.createVolume({ volume });
  const bad = [
    '192.68.1.1',
    'not.-a-name',
    'not..a-name',
    'notAname',
    'notaname.',
    '-abc',
    'ab',
    'a_b',
    'a/b',
    'abc\n',
    'a'.repeat(64),
  ];
  for (const name of bad) {
    expect(await resultOf(client.createVolume({ volume: name })), name).toBe('INVALID_VOLUME_NAME');
    expect(await resultOf(client.createBucket({ volume: 'vol', bucket: name })), name).toBe('INVALID_BUCKET_NAME');
  }
  await expect(client.createVolume({ volume: 'volume_1' })).rejects.toThrow(
    'Bucket or Volume name has an unsupported character : _',
  );
  const lenient = await withBucket({ settings: { 'ozone.om.namespace.s3.strict': false } });
  await lenient.client.createVolume({ volume: 'a_b' });
});

test('a new namespace has the volume s3v, with the ids that Ozone gives it', async () => {
  const { tables, client } = await withBucket();
  const { objectID, updateID, quotaInBytes } = tables.volumeTable.get('/s3v');
  expect([BigInt.asIntN(64, objectID), updateID, quotaInBytes]).toEqual([
    -4611686018427388160n,
    2n ** 64n - 1n,
    2n ** 64n - 1n,
  ]);
  expect((await client.infoVolume({ volume: 's3v' })).quotaInBytes).toBe(-1n);
});

test('volumes are listed by page and by owner, and their owners’ rows follow them', async () => {
  const { client, tables } = await withBucket({ settings: { 'ozone.om.user.max.volume': 2 } });
  const names = async (args) => (await client.listVolumes(args)).volumes.map(({ volume }) => volume);
  await client.createVolume({ volume: 'one', owner: 'bob' });
  await client.createVolume({ volume: 'two', owner: 'bob' });
  expect(await resultOf(client.createVolume({ volume: 'six', owner: 'bob' }))).toBe('USER_TOO_MANY_VOLUMES');
  expect(await resultOf(client.createVolume({ volume: 'one' }))).toBe('VOLUME_ALREADY_EXISTS');
  expect(tables.userTable.get('bob')).toEqual({ volumeNames: ['one', 'two'], objectID: 3n, updateID: 4n });
  expect([
    await names(),
    await names({ owner: 'bob' }),
    await names({ startAfter: 'p', limit: 2 }),
    await names({ prefix: 'v' }),
  ]).toEqual([['one', 's3v', 'two', 'vol'], ['one', 'two'], ['s3v', 'two'], ['vol']]);
  await client.setVolumeProperty({ volume: 'one', owner: 'ada' });
  await client.deleteVolume({ volume: 'two' });
  expect([tables.userTable.get('bob'), tables.userTable.get('ada').volumeNames]).toEqual([undefined, ['vol', 'one']]);
});

test('only what is empty can be deleted, and a new bucket has nothing of the old', async () => {
  const { client, box, namespace } = await withBucket();
  await box.write('dir/key');
  await box.addAcl({ prefix: 'dir/', acls: ['world::r'] });
  const { uploadId } = await box.initiateMultiPartUpload({ key: 'big' });
  expect(await resultOf(client.deleteVolume({ volume: 'vol' }))).toBe('VOLUME_NOT_EMPTY');
  await expect(box.deleteBucket()).rejects.toThrow('is not empty');
  await box.deleteKey({ key: 'dir', recursive: true });
  await expect(box.deleteBucket()).rejects.toThrow('unfinished multipart uploads');
  await box.abortMultiPartUpload({ key: 'big', uploadId });
  await box.deleteBucket();
  expect(await resultOf(box.infoBucket())).toBe('BUCKET_NOT_FOUND');
  await client.deleteVolume({ volume: 'vol' });
  expect(await resultOf(box.infoBucket())).toBe('VOLUME_NOT_FOUND');

  await client.createVolume({ volume: 'vol' });
  await box.createBucket();
  await box.write('new');
  expect(await namespace.runServices()).toMatchObject({ purgedDirectories: 1, purgedKeys: 1 });
  expect([await box.names(), await box.usage(), await box.getAcl({ prefix: 'dir/' })]).toEqual([
    ['new'],
    [30, 1, 0, 0],
    [],
  ]);
});

test('buckets must fit the quotas of their volume, and the limit on all', async () => {
  const { client, box } = await withBucket({ settings: { 'ozone.om.max.buckets': 4 } });
  const create = (bucket, args) => resultOf(client.createBucket({ volume: 'vol', bucket, ...args }));
  const limit = (args) => resultOf(client.setVolumeProperty({ volume: 'vol', ...args }));
  expect(await limit({ quotaInBytes: 100 })).toBe('QUOTA_ERROR');
  await box.setBucketProperty({ quotaInBytes: 60 });
  expect([await limit({ quotaInBytes: 59 }), await limit({ quotaInBytes: 100, quotaInNamespace: 3 })]).toEqual([
    'QUOTA_EXCEEDED',
    'OK',
  ]);
  expect([
    await create('two'),
    await create('two', { quotaInBytes: 41 }),
    await create('two', { quotaInBytes: 40 }),
  ]).toEqual(['QUOTA_ERROR', 'QUOTA_EXCEEDED', 'OK']);
  expect(await resultOf(box.setBucketProperty({ quotaInBytes: -1 }))).toBe('QUOTA_ERROR');
  const link = { sourceVolume: 'vol', sourceBucket: 'box' };
  expect([await create('two'), await create('link', link), await create('more', link)]).toEqual([
    'BUCKET_ALREADY_EXISTS',
    'OK',
    'QUOTA_EXCEEDED',
  ]);
  expect(await limit({ quotaInNamespace: 2 })).toBe('QUOTA_EXCEEDED');
  expect([await create('one', { volume: 's3v' }), await create('two', { volume: 's3v' })]).toEqual([
    'OK',
    'TOO_MANY_BUCKETS',
  ]);
  const page = await client.listBuckets({ volume: 'vol', startAfter: 'box', limit: 1 });
  expect(page).toMatchObject({ buckets: [{ bucketName: 'link' }], isTruncated: true });
});

test('links lead to their source, may dangle, and cannot loop', async () => {
  const { client, box } = await withBucket({ layout: 'OBJECT_STORE' });
  const link = async (bucket, sourceBucket) => {
    await client.createBucket({ volume: 'vol', bucket, sourceVolume: 'vol', sourceBucket });
    return inBucket(client, 'vol', bucket);
  };
  const far = await link('far', 'near');
  expect(await resultOf(far.write('key'))).toBe('BUCKET_NOT_FOUND');
  await link('near', 'box');
  await far.write('key');
  expect(await far.infoBucket()).toMatchObject({ bucketName: 'far', bucketLayout: 'OBJECT_STORE', usedNamespace: 0n });
  expect(await far.infoBucket({ followLinks: true })).toMatchObject({ bucketName: 'box', usedNamespace: 1n });
  expect(await resultOf(far.setBucketProperty({ quotaInBytes: 5 }))).toBe('NOT_SUPPORTED_OPERATION');
  await far.deleteBucket();
  expect(await box.names()).toEqual(['key']);
  await link('ping', 'pong');
  expect(await resultOf((await link('pong', 'ping')).names())).toBe('DETECTED_LOOP_IN_BUCKET_LINKS');
  expect(await resultOf(client.createBucket({ volume: 'vol', bucket: 'half', sourceVolume: 'vol' }))).toBe(
    'INVALID_REQUEST',
  );
});

test('an S3 secret is made once, and is only for its user and administrators', async () => {
  const { namespace, client } = await withBucket();
  const [bob, eve] = ['bob', 'eve'].map((user) => namespace.client({ user }));
  const accessId = 'bob';
  expect(await bob.getS3Secret()).toEqual({ accessId, secret: expect.stringMatching(/^[0-9a-f]{64}$/) });
  expect(await resultOf(bob.getS3Secret())).toBe('S3_SECRET_ALREADY_EXISTS');
  const stolen = [
    eve.getS3Secret({ accessId, createIfMissing: false }),
    eve.getS3Secret({ accessId: 'new' }),
    eve.setS3Secret({ accessId, secret: 'not-his-own' }),
    eve.revokeS3Secret({ accessId }),
  ];
  expect(await Promise.all(stolen.map(resultOf))).toEqual(Array(4).fill('PERMISSION_DENIED'));
  await client.setS3Secret({ accessId, secret: 'made-up-text' });
  expect((await bob.getS3Secret({ createIfMissing: false })).secret).toBe('made-up-text');
  await bob.revokeS3Secret({ accessId });
  expect(await resultOf(bob.revokeS3Secret({ accessId }))).toBe('S3_SECRET_NOT_FOUND');
});
