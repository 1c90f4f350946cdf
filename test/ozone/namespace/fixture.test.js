import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { messages, openNamespace } from '#dist/ozone/index.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../support/ozone/fixtures.js';
import { inBucket, resultOf } from '../../support/ozone/namespace.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';

async function openFixture(context) {
  const { directory, rows } = copyOzoneFixture(context, OZONE_FIXTURES.om);
  const namespace = await openNamespace(path.dirname(directory), { services: false });
  onTestFinished(() => namespace.close());
  return { directory, rows, namespace, client: namespace.client() };
}

function scan(directory, table) {
  const lines = ldb(directory, `--column_family=${table}`, '--hex', 'scan').split('\n').filter(Boolean);
  const pairs = lines.map((line) => line.match(/0x\w*/g).map((hex) => Buffer.from(hex.slice(2), 'hex')));
  return new Map(pairs.map(([key, value]) => [key.toString(), value]));
}

test("every key of Ozone's om.db is listed, and none beneath a deleted directory", async (context) => {
  const { rows, client } = await openFixture(context);
  const listed = [];
  for (const { volume } of (await client.listVolumes()).volumes) {
    for (const { bucketName, sourceBucket } of (await client.listBuckets({ volume })).buckets) {
      if (!sourceBucket)
        listed.push(
          ...(await inBucket(client, volume, bucketName).names()).map((name) => `/${volume}/${bucketName}/${name}`),
        );
    }
  }
  const expected = rows.flatMap(({ table, keyText, path }) => {
    if (table === 'keyTable') return keyText;
    return path ? path + (table === 'directoryTable' ? '/' : '') : [];
  });
  expect(expected.length).toBeGreaterThan(40);
  expect(listed.sort()).toEqual(expected.sort());
});

test("Ozone's om.db is changed and purged, and ldb reads the result", { timeout: 60_000 }, async (context) => {
  needsRocksDbTools(context);
  const { directory, namespace, client } = await openFixture(context);
  const [photos, warehouse] = ['photos', 'warehouse-link'].map((bucket) => inBucket(client, 's3v', bucket));
  const { $unknown } = await photos.lookupKey({ key: 'from-the-future.txt' });
  await photos.renameKey({ key: 'from-the-future.txt', toKey: 'renamed.txt' });
  await photos.addAcl({ key: 'renamed.txt', acls: ['world::r'] });
  await photos.commitKey({ key: 'uploading.jpg', clientId: 115605522472960044n, size: 9 });
  await warehouse.write('users/carol/new.md', 5);
  expect(await resultOf(inBucket(client, 's3v', 'vault').write('plain'))).toBe('NOT_SUPPORTED_OPERATION');
  expect(await namespace.runServices({ openKeyAge: 0, uploadAge: 0 })).toMatchObject({
    expiredOpenKeys: 1,
    expiredUploads: 1,
    purgedDirectories: 2,
  });
  const live = {};
  for (const [name, bucket] of Object.entries({ '/s3v/photos': photos, '/analytics/warehouse': warehouse }))
    live[name] = (await bucket.listKeys()).keys;
  const { index } = namespace.db.tables.transactionInfoTable.get('#TRANSACTIONINFO');
  await namespace.close();

  expect(index).toBeGreaterThan(222n);
  expect(scan(directory, 'transactionInfoTable').get('#TRANSACTIONINFO').toString()).toBe(`2#${index}`);
  const keys = scan(directory, 'keyTable');
  expect(keys.has('/s3v/photos/from-the-future.txt')).toBe(false);
  expect($unknown.map(({ number }) => number)).toEqual([999, 1000]);
  expect(messages.KeyInfo.decode(keys.get('/s3v/photos/renamed.txt'))).toMatchObject({ $unknown, updateID: 219n });
  expect(messages.KeyInfo.decode(keys.get('/s3v/photos/uploading.jpg'))).toMatchObject({
    objectID: 9223372036854828288n,
    dataSize: 9n,
  });
  const files = [...scan(directory, 'fileTable').values()].map((bytes) => messages.KeyInfo.decode(bytes));
  expect(files.find(({ keyName }) => keyName === 'new.md')).toMatchObject({ bucketName: 'warehouse', dataSize: 5n });
  for (const table of ['deletedTable', 'deletedDirectoryTable', 'multipartInfoTable'])
    expect(scan(directory, table).size).toBe(0);
  const buckets = scan(directory, 'bucketTable');
  for (const [name, listed] of Object.entries(live)) {
    const counters = { usedNamespace: BigInt(listed.length), snapshotUsedBytes: 0n, snapshotUsedNamespace: 0n };
    expect(messages.BucketInfo.decode(buckets.get(name)), name).toMatchObject(counters);
  }
});
