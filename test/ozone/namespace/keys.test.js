import { describe, expect, test } from 'vitest';
import { parseReplication } from '#dist/ozone/index.js';
import { audit, LAYOUTS, resultOf, START, withBucket } from '../../support/ozone/namespace.js';

const base = (index) => (2n << 62n) | (BigInt(index) << 8n);
const signed = (id) => BigInt.asIntN(64, id);
const TOP = `/${signed(base(1))}/${signed(base(2))}`;
const ACLS = [
  { type: 'USER', name: 'ada', rights: Buffer.of(0x80), aclScope: 'ACCESS' },
  { type: 'GROUP', name: 'staff', rights: Buffer.of(0x09), aclScope: 'ACCESS' },
];
const lengthsOf = (key) => key.keyLocationList.map((list) => list.keyLocations.map(({ length }) => Number(length)));

test('a file, its parents and the transaction are stored as Ozone stores them', async () => {
  const { box, tables, clock } = await withBucket();
  const { clientId } = await box.createKey({ key: 'a/b/file' });
  expect(clientId >> 16n).toBe(BigInt(START));
  const rowKey = `${TOP}/${signed(base(3) + 2n)}/file`;
  expect(tables.openFileTable.get(`${rowKey}/${clientId}`).keyName).toBe('a/b/file');
  expect(await resultOf(box.lookupKey({ key: 'a/b/file' }))).toBe('KEY_NOT_FOUND');
  clock.now++;
  await box.commitKey({ key: 'a/b/file', clientId, size: 7 });

  const times = {
    creationTime: BigInt(START),
    modificationTime: BigInt(START),
    metadata: [],
    acls: ACLS,
    ownerName: 'ada',
  };
  expect(tables.directoryTable.get(`${TOP}/${signed(base(2))}/a`)).toStrictEqual({
    ...times,
    name: 'a',
    objectID: base(3) + 1n,
    updateID: 3n,
    parentID: base(2),
  });
  const blockID = { containerBlockID: { containerID: 0n, localID: 3n << 16n }, blockCommitSequenceId: 0n };
  const keyLocations = [{ blockID, offset: 0n, length: 7n, createVersion: 0n, partNumber: 0 }];
  expect(tables.fileTable.get(rowKey)).toStrictEqual({
    ...times,
    volumeName: 'vol',
    bucketName: 'box',
    keyName: 'file',
    dataSize: 7n,
    type: 'RATIS',
    factor: 'THREE',
    keyLocationList: [{ version: 0n, keyLocations, isMultipartKey: false }],
    latestVersion: 0n,
    modificationTime: BigInt(START + 1),
    objectID: base(3) + 3n,
    updateID: 4n,
    parentID: base(3) + 2n,
    isFile: true,
    tags: [],
  });
  expect([...tables.openFileTable.keys()]).toEqual([]);
  expect(tables.transactionInfoTable.get('#TRANSACTIONINFO')).toEqual({ term: 0n, index: 4n });
});

test.for([
  ['////a/b/////c/d', 'a/b/c/d'],
  ['a/b/c/d/', 'a/b/c/d'],
  ['/a/b/c/../d', 'a/b/d'],
  ['/a/./b', 'a/b'],
  ['a/b/.', 'a/b'],
  [' ', ' '],
])('%j is written as %j', async ([given, stored]) => {
  const { box } = await withBucket();
  await box.write(given);
  expect((await box.names()).at(-1)).toBe(stored);
  expect((await box.lookupKey({ key: given })).keyName).toBe(stored);
});

test('bad key names are refused', async () => {
  const { box } = await withBucket();
  for (const key of ['../a/b/c/', '//', '', '/:/:', '.snapshot', '/.snapshot/x', `${'d/'.repeat(255)}leaf`]) {
    expect(await resultOf(box.createKey({ key })), key).toBe('INVALID_KEY_NAME');
  }
  await box.write(`${'d/'.repeat(254)}leaf`);
  await box.write('.snapshots');
  expect(await resultOf(box.renameKey({ key: '.snapshots', toKey: '.snapshot' }))).toBe('INVALID_KEY_NAME');
});

test('an object store takes names literally, and may check their characters', async () => {
  const { box, tables } = await withBucket({
    layout: 'OBJECT_STORE',
    settings: { 'ozone.om.keyname.character.check.enabled': true },
  });
  const good = [' ', '/', '/a/b/c/../d', '3:5:2', 'hi!ozone'];
  for (const key of good) await box.write(key);
  expect([...tables.keyTable.keys()]).toEqual(good.map((key) => `/vol/box/${key}`));
  for (const key of ['10%3=1', 'photo[0201]', 'é']) expect(await resultOf(box.write(key))).toBe('INVALID_KEY_NAME');
  expect(await resultOf(box.renameKey({ key: '3:5:2', toKey: '' }))).toBe('INVALID_KEY_NAME');
  expect(await resultOf(box.createDirectory({ key: 'dir' }))).toBe('NOT_SUPPORTED_OPERATION');
});

describe.for(LAYOUTS)('%s', (layout) => {
  test('usage follows writes, overwrites, deletes and the purge', async () => {
    const { box, namespace } = await withBucket({ layout });
    const steps = [
      [() => box.write('k1', 10), [30, 1, 0, 0]],
      [() => box.write('k1', 20), [60, 1, 30, 1]],
      [() => box.write('k2', 0), [60, 2, 30, 1]],
      [() => box.deleteKey({ key: 'k1' }), [0, 1, 90, 2]],
      [() => box.deleteKey({ key: 'k2' }), [0, 0, 90, 2]],
      [() => namespace.runServices(), [0, 0, 0, 0]],
    ];
    for (const [step, usage] of steps) {
      await step();
      expect(await box.usage()).toEqual(usage);
    }
  });

  test('quotas refuse what goes over, and room comes back with the purge', async () => {
    const { box, namespace } = await withBucket({ layout, quotaInNamespace: 2 });
    const late = await box.createKey({ key: 'late' });
    await box.write('k1');
    await box.write('k2');
    expect(await resultOf(box.write('k3'))).toBe('QUOTA_EXCEEDED');
    expect(await resultOf(box.commitKey({ key: 'late', clientId: late.clientId }))).toBe('QUOTA_EXCEEDED');
    expect(await box.usage()).toEqual([60, 2, 0, 0]);
    await box.deleteKey({ key: 'k1' });
    expect(await resultOf(box.write('k3'))).toBe('QUOTA_EXCEEDED');
    await namespace.runServices();
    await box.commitKey({ key: 'late', clientId: late.clientId });
    expect(await resultOf(box.setBucketProperty({ quotaInNamespace: 1 }))).toBe('QUOTA_ERROR');
  });

  test('a space quota is checked for whole blocks, and a refusal leaves no parents', async () => {
    const { box } = await withBucket({ layout, quotaInBytes: 1 });
    expect(await resultOf(box.write('dir/key'))).toBe('QUOTA_EXCEEDED');
    expect([await box.usage(), await box.names()]).toEqual([[0, 0, 0, 0], []]);
    await box.setBucketProperty({ quotaInBytes: 300 });
    await box.write('key', 100);
  });

  test('an overwrite keeps the id, the creation time, the ACLs and unknown fields', async () => {
    const { box, clock, namespace } = await withBucket({ layout });
    await box.write('key', 10, { acls: ['world::r'], metadata: { old: '1' }, tags: { old: '1' } });
    const table = namespace.db.tables[layout === LAYOUTS[0] ? 'fileTable' : 'keyTable'];
    const [[rowKey, row]] = table.entries();
    const $unknown = [{ number: 999, wireType: 0, data: Buffer.of(1), after: 20 }];
    await table.put(rowKey, { ...row, $unknown });
    clock.now++;
    await box.write('key', 20, { metadata: { fresh: '2' } });
    const { objectID, creationTime, acls } = row;
    expect(await box.lookupKey({ key: 'key' })).toMatchObject({
      objectID,
      creationTime,
      acls,
      $unknown,
      dataSize: 20n,
      tags: [],
      metadata: [{ key: 'fresh', value: '2' }],
    });
    expect([...namespace.db.tables.deletedTable.entries()]).toMatchObject([
      [
        `/vol/box/key/${signed(base(6))}`,
        {
          bucketId: base(2),
          keyInfo: [{ dataSize: 10n, metadata: [{ key: 'old' }, { key: 'CKDEL', value: 'true' }] }],
        },
      ],
    ]);
  });

  test('a rewrite needs the generation that it read, at the open and at the commit', async () => {
    const { box } = await withBucket({ layout });
    const rewrite = (expectedGeneration) => box.createKey({ key: 'key', expectedGeneration });
    expect(await resultOf(rewrite(1n))).toBe('KEY_NOT_FOUND');
    await box.write('key', 1);
    const { updateID } = await box.lookupKey({ key: 'key' });
    const [winner, loser] = [await rewrite(updateID), await rewrite(updateID)];
    await box.commitKey({ key: 'key', clientId: winner.clientId, size: 2 });
    expect(await resultOf(box.commitKey({ key: 'key', clientId: loser.clientId, size: 3 }))).toBe('KEY_NOT_FOUND');
    expect(await resultOf(rewrite(updateID))).toBe('KEY_NOT_FOUND');
    const key = await box.lookupKey({ key: 'key' });
    expect([key.dataSize, 'expectedDataGeneration' in key]).toEqual([2n, false]);
  });

  test('versions stay in the row, and go together', async () => {
    const { box, namespace } = await withBucket({ layout, isVersionEnabled: true });
    await box.write('key', 10);
    await box.write('key', 150);
    await box.createKey({ key: 'key' });
    expect(await namespace.runServices({ openKeyAge: 0 })).toMatchObject({ expiredOpenKeys: 1, purgedKeys: 1 });
    const key = await box.lookupKey({ key: 'key' });
    expect([key.latestVersion, lengthsOf(key), await box.usage()]).toEqual([1n, [[10], [100, 50]], [480, 1, 0, 0]]);
    await box.deleteKey({ key: 'key' });
    expect(await box.usage()).toEqual([0, 0, 480, 1]);
  });

  test('batches apply what they can', async () => {
    const { box } = await withBucket({ layout });
    for (const key of ['a', 'b', 'c']) await box.write(key);
    const renames = [
      { key: 'a', toKey: 'b' },
      { key: 'c', toKey: 'd' },
    ];
    expect(await box.renameKeys({ renames })).toEqual({
      status: 'PARTIAL_RENAME',
      failures: [{ key: 'a', code: 'KEY_ALREADY_EXISTS' }],
    });
    expect(await box.deleteKeys({ keys: ['c', 'a'] })).toEqual({
      status: 'PARTIAL_DELETE',
      failures: [{ key: 'c', code: 'KEY_NOT_FOUND' }],
    });
    expect(await box.deleteKeys({ keys: ['b'] })).toEqual({ status: 'OK', failures: [] });
    expect(await box.names()).toEqual(['d']);
  });
});

test('a commit takes the listed blocks in order, ignores strangers and hands over the rest', async () => {
  const { box, tables, namespace } = await withBucket();
  const { clientId, keyInfo } = await box.createKey({ key: 'key', size: 200 });
  const [first, second] = keyInfo.keyLocationList[0].keyLocations;
  const third = await box.allocateBlock({ key: 'key', clientId });
  const stranger = { blockID: { containerBlockID: { containerID: 9n, localID: 9n } }, length: 5 };
  const blocks = [{ ...third, length: 60 }, stranger, { ...first, length: 3 }];
  expect(await resultOf(box.commitKey({ key: 'key', clientId, blocks, size: 68 }))).toBe('INVALID_REQUEST');
  expect(await resultOf(box.commitKey({ key: 'key', clientId, size: 301 }))).toBe('INVALID_REQUEST');
  await box.commitKey({ key: 'key', clientId, blocks });
  expect(lengthsOf(await box.lookupKey({ key: 'key' }))).toEqual([[60, 3]]);
  expect([...tables.deletedTable.values()]).toMatchObject([
    { keyInfo: [{ objectID: 0n, metadata: [], keyLocationList: [{ keyLocations: [second] }] }] },
  ]);
  expect(await resultOf(box.commitKey({ key: 'key', clientId }))).toBe('KEY_NOT_FOUND');
  audit(namespace.db);
});

test('a key that is renamed while it is being overwritten does not share its id', async () => {
  const { box } = await withBucket();
  await box.write('key');
  const { clientId } = await box.createKey({ key: 'key' });
  const fresh = await box.createKey({ key: 'fresh' });
  await box.allocateBlock({ key: 'fresh', clientId: fresh.clientId });
  await box.renameKey({ key: 'key', toKey: 'moved' });
  await box.commitKey({ key: 'key', clientId });
  await box.commitKey({ key: 'fresh', clientId: fresh.clientId });
  const ids = (await box.listKeys()).keys.map(({ objectID }) => objectID);
  expect(ids).toEqual([fresh.keyInfo.objectID, base(9), base(3) + 1n]);
});

test('erasure-coded keys count their parity', async () => {
  const MiB = 2 ** 20;
  const { box } = await withBucket({
    replication: parseReplication('rs-3-2-1024k'),
    settings: { 'ozone.scm.block.size': '256MB' },
  });
  await box.write('key', 10);
  expect(await box.usage()).toEqual([30, 1, 0, 0]);
  await box.write('key', 2 * MiB + 10);
  expect(await box.usage()).toEqual([4 * MiB + 10, 1, 30, 1]);
  await box.write('single', 5, { replication: parseReplication('ONE') });
  expect((await box.usage())[0]).toBe(4 * MiB + 15);
  for (const text of ['rs-4-2-1024k', 'rs-3-2-1k', 'TWO']) expect(() => parseReplication(text)).toThrow(/replication/);
});

test('a deleted GDPR key loses its secret', async () => {
  const { box, tables } = await withBucket();
  await box.write('key', 1, { metadata: { gdprEnabled: 'true', secret: 's', algorithm: 'AES', other: 'x' } });
  await box.deleteKey({ key: 'key' });
  expect([...tables.deletedTable.values()][0].keyInfo[0].metadata.map(({ key }) => key)).toEqual(['other', 'CKDEL']);
});

test('older versions count with the replication of the newest, and the quota holds for that too', async () => {
  const { box } = await withBucket({ isVersionEnabled: true, quotaInBytes: 700 });
  await box.write('key', 300, { replication: parseReplication('ONE') });
  expect(await resultOf(box.write('key', 10))).toBe('QUOTA_EXCEEDED');
  expect(await box.usage()).toEqual([300, 1, 0, 0]);
});
