// The work of a request or of a round of the services must not grow with rows that it has nothing to do with.
import { describe, expect, test, vi } from 'vitest';
import { messages } from '#dist/ozone/index.js';
import { addAcls, parseAcls, removeAcls } from '#dist/ozone/namespace/acls.js';
import { ChangeLog } from '#dist/ozone/namespace/change-log.js';
import { IndexedBatch } from '#dist/ozone/namespace/indexed-batch.js';
import { StoredRows } from '#dist/ozone/namespace/stored-rows.js';
import { CountingBlocks, resultOf, withBucket } from '../../support/ozone/namespace.js';
import { named, range, readsOf } from '../../support/ozone/work.js';

const COUNT = 50;
const DAY = 24 * 3600 * 1000;
const together = (step) => Promise.all(range(COUNT, step));

describe('volumes and buckets', () => {
  test('a new bucket does not read the other volumes', async () => {
    const { client } = await withBucket();
    await together((at) => client.createVolume({ volume: named(at) }));
    const { rows } = await readsOf('volumeTable', async () => {
      for (let at = 0; at < COUNT; at++) await client.createBucket({ volume: named(at), bucket: 'box' });
    });
    expect(rows).toBeLessThan(8 * COUNT);
  });

  test("a new bucket does not read the other buckets under its volume's quota", async () => {
    const { client } = await withBucket();
    await client.createVolume({ volume: 'limited', quotaInBytes: COUNT });
    const { rows } = await readsOf('bucketTable', async () => {
      for (let at = 0; at < COUNT; at++)
        await client.createBucket({ volume: 'limited', bucket: named(at), quotaInBytes: 1 });
    });
    expect(rows).toBeLessThan(3 * COUNT);
  });

  test('the totals count the earlier requests of a group, but not the refused ones', async () => {
    const { client } = await withBucket({ settings: { 'ozone.om.max.buckets': 4 } });
    const volume = 'limited';
    await client.createVolume({ volume, quotaInBytes: 10 });
    const create = (bucket, quotaInBytes) => resultOf(client.createBucket({ volume, bucket, quotaInBytes }));
    const results = await Promise.all([
      create('aaa', 6),
      create('bbb', 6),
      create('ccc', undefined),
      create('ddd', 4),
      resultOf(client.deleteBucket({ volume, bucket: 'aaa' })),
      create('eee', 5),
      create('fff', 1),
      create('ggg', 0),
    ]);
    expect(results).toEqual(['OK', 'QUOTA_EXCEEDED', 'QUOTA_ERROR', 'OK', 'OK', 'OK', 'OK', 'TOO_MANY_BUCKETS']);
    await client.deleteBucket({ volume, bucket: 'fff' });
    expect([await create('bbb', 2), await create('bbb', 1)]).toEqual(['QUOTA_EXCEEDED', 'OK']);
  });

  test.for([
    ['stored', 'QUOTA_EXCEEDED'],
    ['lost', 'OK'],
  ])('the totals follow a failed commit whose batch was %s', async ([fate, expected]) => {
    const { client } = await withBucket();
    await client.createVolume({ volume: 'limited', quotaInBytes: 10 });
    const create = (bucket) => client.createBucket({ volume: 'limited', bucket, quotaInBytes: 6 });
    const { commit } = IndexedBatch.prototype;
    const spy = vi.spyOn(IndexedBatch.prototype, 'commit').mockImplementationOnce(async function (...args) {
      if (fate === 'stored') await commit.apply(this, args);
      throw new Error('in doubt');
    });
    await expect(create('aaa').finally(() => spy.mockRestore())).rejects.toThrow('in doubt');
    await client.createVolume({ volume: 'other' });
    expect(await resultOf(create('bbb'))).toBe(expected);
  });

  test("listing one owner's volumes reads no others", async () => {
    const { client } = await withBucket();
    await together((at) => client.createVolume({ volume: named(at), owner: named(at) }));
    const { rows } = await readsOf('volumeTable', async () => {
      expect((await client.listVolumes({ owner: named(7) })).volumes).toMatchObject([{ volume: named(7) }]);
    });
    expect(rows).toBe(1);
  });
});

test("an upload's row is decoded once for all its parts and their pages", async () => {
  const { box } = await withBucket();
  const upload = { key: 'key', ...(await box.initiateMultiPartUpload({ key: 'key' })) };
  const decode = vi.spyOn(messages.MultipartKeyInfo, 'decode');
  for (let partNumber = 1; partNumber <= 10; partNumber++) {
    const { clientId } = await box.createKey({ ...upload, partNumber });
    await box.commitMultiPartUpload({ ...upload, partNumber, clientId, size: 1 });
    const page = await box.listMultiPartUploadParts({ ...upload, partNumberMarker: partNumber - 1 });
    expect(page.parts).toMatchObject([{ partNumber }]);
  }
  expect(decode).toHaveBeenCalledOnce();
  decode.mockRestore();
});

test('merging and removing ACLs look at each entry a few times', () => {
  let reads = 0;
  const acls = parseAcls(range(200, (at) => `user:${named(at)}:r`)).map(({ name, ...rest }) => ({
    ...rest,
    get name() {
      reads++;
      return name;
    },
  }));
  expect(addAcls(acls, acls)).toHaveLength(200);
  expect(removeAcls(acls, acls)).toEqual([]);
  expect(reads).toBeLessThan(10 * 200);
});

describe('a scan of a batch', () => {
  const keysIn = (rows, range) => Array.from(rows.entries('metaTable', range), ([key]) => key);

  test('does not look at the pending rows outside its range', async () => {
    const rows = new IndexedBatch(new StoredRows((await withBucket()).namespace.db));
    for (let at = 0; at < 500; at++) rows.put('metaTable', `${named(at)}/key`, 'value');
    const spy = vi.spyOn(String.prototype, 'startsWith');
    const found = keysIn(rows, { prefix: `${named(250)}/` });
    const calls = spy.mock.calls.length;
    spy.mockRestore();
    expect(found).toEqual([`${named(250)}/key`]);
    expect(calls).toBeLessThan(20);
  });

  test('sees later puts, and a put whose deletion was undone', async () => {
    const rows = new IndexedBatch(new StoredRows((await withBucket()).namespace.db));
    for (const key of ['k/b', 'k/d']) rows.put('metaTable', key, 'value');
    rows.keep();
    rows.delete('metaTable', 'k/b');
    expect(keysIn(rows, { prefix: 'k/' })).toEqual(['k/d']);
    rows.put('metaTable', 'k/c', 'value');
    expect(keysIn(rows, { prefix: 'k/' })).toEqual(['k/c', 'k/d']);
    rows.undo();
    expect(keysIn(rows, { prefix: 'k/', gte: 'k/b' })).toEqual(['k/b', 'k/d']);
    expect(keysIn(rows, { prefix: 'k/', gt: 'k/b' })).toEqual(['k/d']);
  });
});

describe('a round of the services', () => {
  test('reads the open keys again only when one may be due', async () => {
    const { namespace, box, clock } = await withBucket();
    await together((at) => box.createKey({ key: named(at) }));
    await namespace.runServices();
    clock.now += 4 * DAY;
    await box.createKey({ key: 'later' });
    expect(await readsOf('openFileTable', () => namespace.runServices())).toEqual({ scans: 0, rows: 1 });
    clock.now += 4 * DAY;
    expect(await namespace.runServices()).toMatchObject({ expiredOpenKeys: COUNT });
    clock.now += 4 * DAY;
    expect(await namespace.runServices()).toMatchObject({ expiredOpenKeys: 1 });
  });

  test('does not step over the tombstones of earlier rounds, but asks again about spared blocks', async () => {
    const blocks = Object.assign(new CountingBlocks(), { spares: ({ localID }) => localID === 1n });
    const { namespace, box } = await withBucket({ options: { blocks } });
    for (let round = 0; round < 2; round++) await box.write('key');
    await namespace.runServices();
    await box.write('key');
    expect((await readsOf('deletedTable', () => namespace.runServices())).scans).toBe(0);
    expect([...blocks.out]).toEqual([1n, 3n]);
    blocks.spares = () => false;
    await namespace.runServices();
    expect([...blocks.out]).toEqual([3n]);
  });

  test('that fails leaves its rows to the next', async () => {
    const blocks = new CountingBlocks();
    const { namespace, box } = await withBucket({ options: { blocks } });
    await namespace.runServices();
    for (let round = 0; round < 2; round++) await box.write('key');
    vi.spyOn(blocks, 'release').mockRejectedValueOnce(new Error('busy'));
    await expect(namespace.runServices()).rejects.toThrow('busy');
    expect(await namespace.runServices()).toMatchObject({ purgedKeys: 1 });
  });

  test('does not scan the deleted directories again for each level of a tree', async () => {
    const { namespace, box } = await withBucket();
    await box.createDirectory({ key: 'd/'.repeat(COUNT) });
    await box.deleteKey({ key: 'd', recursive: true });
    const { scans } = await readsOf('deletedDirectoryTable', async () => {
      expect(await namespace.runServices()).toMatchObject({ purgedDirectories: COUNT });
    });
    expect(scans).toBeLessThan(5);
  });
});

test('a change log gives up its keys when they outgrow its bound, and forgets those that were deleted', () => {
  const log = new ChangeLog({ keepsDeletions: false });
  const keys = range(9, (at) => String(at).repeat(2 ** 20));
  expect(log.take()).toBeUndefined();
  for (const key of keys) {
    log.add(key);
    log.addDeletion(key);
  }
  expect(log.take()).toEqual(new Set());
  for (const key of keys) log.add(key);
  expect(log.take()).toBeUndefined();
});
