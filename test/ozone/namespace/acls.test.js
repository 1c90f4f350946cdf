import { expect, test } from 'vitest';
import { formatAcl } from '#dist/ozone/index.js';
import { inBucket, LAYOUTS, resultOf, withBucket } from '../../support/ozone/namespace.js';

const CREATOR = ['user:ada:a[ACCESS]', 'group:staff:rl[ACCESS]'];
const ENFORCED = { 'ozone.acl.enabled': true };

test('ACLs are stored as little-endian bits, and printed in their order', async () => {
  const { box } = await withBucket();
  await box.setAcl({ acls: ['world::a,USER:bilbo:yxc', 'user:eve:n', 'client_ip:::1:r[DEFAULT]'] });
  const { acls } = await box.infoBucket();
  expect(acls.map(({ type, name, rights }) => [type, name, rights.toString('hex')])).toEqual([
    ['WORLD', 'WORLD', '80'],
    ['USER', 'bilbo', '64'],
    ['USER', 'eve', '0001'],
    ['CLIENT_IP', '::1', '01'],
  ]);
  expect(acls.map(formatAcl)).toEqual([
    'world::a[ACCESS]',
    'user:bilbo:cxy[ACCESS]',
    'user:eve:n[ACCESS]',
    'ip:::1:r[DEFAULT]',
  ]);
  for (const acl of [
    'user::rw',
    'user:bilbo:',
    'world:bilbo:w',
    'user11:bilbo:rw',
    'user:bilbo:q',
    'user:bilbo:r[X]',
    'user',
  ]) {
    expect(await resultOf(box.addAcl({ acls: [acl] })), acl).toBe('INVALID_REQUEST');
  }
});

test.for([{ bucket: undefined }, {}, { key: 'dir' }, { key: 'dir/key' }, { prefix: 'dir/' }])(
  'rights are added and removed on %j',
  async (target) => {
    const { box } = await withBucket();
    await box.write('dir/key');
    const apply = async (method, acl) => [
      (await box[method]({ ...target, acls: [acl] })).changed,
      await box.getAcl(target),
    ];
    expect(await apply('setAcl', 'user:bob:r')).toEqual([true, ['user:bob:r[ACCESS]']]);
    expect(await apply('addAcl', 'user:bob:w')).toEqual([true, ['user:bob:rw[ACCESS]']]);
    expect(await apply('addAcl', 'user:bob:r')).toEqual([false, ['user:bob:rw[ACCESS]']]);
    expect(await apply('removeAcl', 'user:bob:r[DEFAULT]')).toEqual([false, ['user:bob:rw[ACCESS]']]);
    expect(await apply('removeAcl', 'user:bob:rl')).toEqual([true, ['user:bob:w[ACCESS]']]);
    expect(await apply('removeAcl', 'user:bob:w')).toEqual([true, []]);
  },
);

test('a key inherits from its longest prefix, or else its directory, or else its bucket', async () => {
  const { box, client } = await withBucket({ acls: ['user:bucket:r[DEFAULT]'] });
  const inherited = async (key) => {
    if (!key.endsWith('/')) await box.write(key);
    const acls = await box.getAcl({ key });
    expect(acls.slice(0, 2)).toEqual(CREATOR);
    return acls.slice(2);
  };
  expect(await inherited('dir/one')).toEqual(['user:bucket:r[ACCESS]']);
  expect(await inherited('dir/')).toEqual(['user:bucket:r[DEFAULT]']);
  await box.setAcl({ key: 'dir', acls: ['user:dir:r[DEFAULT]'] });
  expect(await inherited('dir/sub/two')).toEqual(['user:dir:r[ACCESS]']);
  await box.addAcl({ prefix: 'dir/', acls: ['user:short:r[DEFAULT]'] });
  await box.addAcl({ prefix: 'dir/sub/', acls: ['user:long:r[DEFAULT]'] });
  expect([await inherited('dir/three'), await inherited('dir/sub/x/four')]).toEqual([
    ['user:short:r[ACCESS]'],
    ['user:long:r[ACCESS]'],
  ]);
  await client.addAcl({ volume: 'vol', acls: ['group:audit:l[DEFAULT]'] });
  await box.createBucket({ bucket: 'new' });
  expect(await box.getAcl({ bucket: 'new' })).toEqual([...CREATOR, 'group:audit:l[ACCESS]']);
});

test.for(LAYOUTS)('each request in a bucket of %s needs its right, and those above it', async (layout) => {
  const { namespace, box } = await withBucket({ layout, settings: ENFORCED });
  await box.write('dir/key');
  const bob = inBucket(namespace.client({ user: { name: 'bob', groups: ['first', 'second'] } }), 'vol', 'box');
  const key = 'dir/key';
  const [VOLUME, BUCKET, KEY] = [{ bucket: undefined }, {}, { key }];
  const cases = [
    [() => bob.infoBucket(), [VOLUME, 'r'], [BUCKET, 'r']],
    [() => bob.listBuckets(VOLUME), [VOLUME, 'l']],
    [() => bob.createBucket({ bucket: 'his' }), [VOLUME, 'w']],
    [() => bob.listKeys(), [VOLUME, 'r'], [BUCKET, 'l']],
    [() => bob.lookupKey(KEY), [VOLUME, 'r'], [BUCKET, 'r'], [KEY, 'r']],
    [() => bob.getFileStatus({ key: `${key}/` }), [VOLUME, 'r'], [BUCKET, 'r'], [KEY, 'r']],
    [() => bob.getAcl(KEY), [VOLUME, 'r'], [BUCKET, 'r'], [KEY, 'x']],
    [() => bob.addAcl({ key, acls: ['world::l'] }), [VOLUME, 'r'], [BUCKET, 'r'], [KEY, 'y']],
    [() => bob.write('fresh'), [VOLUME, 'r'], [BUCKET, 'w']],
    [() => bob.write(key), [VOLUME, 'r'], [BUCKET, 'w'], [KEY, 'w']],
    [
      () => bob.renameKey({ key, toKey: 'moved' }).then(() => box.write(key)),
      [VOLUME, 'r'],
      [BUCKET, 'rw'],
      [KEY, 'd'],
    ],
    [() => bob.deleteKey(KEY), [VOLUME, 'r'], [BUCKET, 'r'], [KEY, 'd']],
  ];
  for (const [request, ...needs] of cases) {
    const grant = (target, letters) => box.setAcl({ ...target, acls: [`group:second:${letters}`] });
    for (const [target, letters] of needs) await grant(target, letters);
    for (const [target, letters] of needs) {
      await grant(target, 'rwcldxy'.replace(letters.at(-1), ''));
      expect(await resultOf(request()), `${request} without ${letters}`).toBe('PERMISSION_DENIED');
      await grant(target, letters);
    }
    expect(await resultOf(request()), String(request)).toBe('OK');
  }
});

test('owners pass, NONE denies nothing, and prefixes, links and batches are checked', async () => {
  const { namespace, client, box } = await withBucket({ settings: ENFORCED, acls: ['world::rw', 'user:bob:an'] });
  const bobsClient = namespace.client({ user: 'bob' });
  const bob = inBucket(bobsClient, 'vol', 'box');
  await client.createVolume({ volume: 'his', owner: 'bob' });
  await client.addAcl({ volume: 'vol', acls: ['anonymous::r'] });
  await box.addAcl({ prefix: 'private/', acls: ['user:eve:a'] });
  await box.write('hers');
  await bob.write('own');
  await bobsClient.createBucket({ volume: 'his', bucket: 'link', sourceVolume: 'vol', sourceBucket: 'box' });
  const refused = [
    bobsClient.createVolume({ volume: 'another' }),
    bob.listKeys(),
    bob.write('private/key'),
    bob.write('x/../private/key'),
    bob.renameKey({ key: 'own', toKey: 'private/key' }),
    bob.setBucketProperty({ owner: 'bob' }),
    bob.removeAcl({ prefix: 'private/', acls: ['user:eve:a'] }),
    bob.lookupKey({ volume: 'his', bucket: 'link', key: 'hers' }),
  ];
  expect(await Promise.all(refused.map(resultOf))).toEqual(refused.map(() => 'PERMISSION_DENIED'));
  expect((await bobsClient.listVolumes()).volumes.map(({ volume }) => volume)).toEqual(['his']);
  expect((await bob.deleteKeys({ keys: ['hers', 'own'] })).failures).toEqual([
    { key: 'hers', code: 'PERMISSION_DENIED' },
  ]);
  await box.setBucketProperty({ owner: 'bob' });
  await bob.deleteKey({ key: 'hers' });
});

test('nothing is enforced by default', async () => {
  const { namespace, box } = await withBucket();
  await inBucket(namespace.client({ user: 'bob' }), 'vol', 'box').write('key');
  expect((await box.lookupKey({ key: 'key' })).ownerName).toBe('bob');
});

/** Bob may read and write the bucket, but not what Ada puts in it. */
async function withBob(layout) {
  const { namespace, client, box } = await withBucket({ layout, settings: ENFORCED, acls: ['user:bob:rw'] });
  await client.addAcl({ volume: 'vol', acls: ['user:bob:r'] });
  return { box, bob: inBucket(namespace.client({ user: 'bob' }), 'vol', 'box') };
}

async function expectDenied(...requests) {
  expect(await Promise.all(requests.map(resultOf))).toEqual(requests.map(() => 'PERMISSION_DENIED'));
}

test.for(LAYOUTS)('in %s an open from before a key was there gives no right to replace it', async (layout) => {
  const { box, bob } = await withBob(layout);
  const { clientId } = await bob.createKey({ key: 'key' });
  await box.write('key');
  await expectDenied(bob.commitKey({ key: 'key', clientId, size: 1 }));
  expect(await box.lookupKey({ key: 'key' })).toMatchObject({ ownerName: 'ada', dataSize: 10n });
  await bob.abortKey({ key: 'key', clientId });
});

test.for(LAYOUTS)('in %s an upload is guarded by the ACLs that its key will have', async (layout) => {
  const { box, bob } = await withBob(layout);
  const begin = async (user, key, acls) => ({ key, ...(await user.initiateMultiPartUpload({ key, acls })) });
  const send = async (user, upload) => {
    const { clientId } = await user.createKey({ ...upload, partNumber: 1 });
    return user.commitMultiPartUpload({ ...upload, partNumber: 1, clientId, size: 1, metadata: { ETag: 'tag' } });
  };
  const parts = [{ partNumber: 1, eTag: 'tag' }];
  const [hers, his] = [await begin(box, 'dir/big'), await begin(bob, 'dir/big')];
  await send(box, hers);
  const { clientId } = await bob.createKey({ ...his, partNumber: 1 });
  await expectDenied(
    bob.createKey({ ...hers, partNumber: 1 }),
    bob.commitMultiPartUpload({ ...hers, partNumber: 1, clientId, size: 1 }),
    bob.listMultiPartUploadParts(hers),
    bob.completeMultiPartUpload({ ...hers, parts }),
    bob.abortMultiPartUpload(hers),
  );

  await send(bob, his);
  await box.completeMultiPartUpload({ ...hers, parts });
  await expectDenied(bob.completeMultiPartUpload({ ...his, parts }));
  await bob.abortMultiPartUpload(his);
  const shared = await begin(box, 'shared', ['user:bob:w']);
  await send(bob, shared);
  await bob.completeMultiPartUpload({ ...shared, parts });
});

test.for(LAYOUTS)('in %s a prefix also guards its own directory, with or without the slash', async (layout) => {
  const { box, bob } = await withBob(layout);
  for (const prefix of ['private/', 'reserved/']) await box.addAcl({ prefix, acls: ['user:eve:a'] });
  await box.write('private/key', 10, { acls: ['user:bob:a'] });
  await expectDenied(bob.listStatus({ key: 'private/' }), bob.listStatus({ key: 'private' }));
  if (layout === 'OBJECT_STORE') return;
  await bob.createDirectory({ key: 'own' });
  await expectDenied(bob.createDirectory({ key: 'reserved' }));
  if (layout === 'LEGACY') return;
  await expectDenied(
    bob.renameKey({ key: 'own', toKey: 'reserved' }),
    bob.renameKey({ key: 'private', toKey: 'public' }),
    bob.deleteKey({ key: 'private', recursive: true }),
  );
});

test('listing a snapshot needs LIST on the bucket as it is now', async () => {
  const { box, bob } = await withBob();
  await box.write('key');
  await box.setAcl({ acls: ['user:bob:rl'] });
  await box.createSnapshot({ name: 'old' });
  await box.setAcl({ acls: ['user:bob:r'] });
  await expectDenied(bob.listKeys({ prefix: '.snapshot/old/' }));
  await box.setAcl({ acls: ['user:bob:l'] });
  expect(await bob.names({ prefix: '.snapshot/old/' })).toEqual(['.snapshot/old/key']);
});
