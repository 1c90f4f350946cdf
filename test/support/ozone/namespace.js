// A namespace to test on, and the audit of its tables.
import assert from 'node:assert/strict';
import { onTestFinished } from 'vitest';
import { loadSettings, OzoneError, omDatabase, openNamespace } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../directories.js';

export const LAYOUTS = ['FILE_SYSTEM_OPTIMIZED', 'OBJECT_STORE', 'LEGACY'];
export const START = 1_764_000_000_000;
export const ADA = { name: 'ada', groups: ['staff'] };

export const settingsWith = (overrides) => loadSettings({ environment: {}, overrides });

/** The client's methods with the volume and the bucket filled in, and `write`, `names` and `usage`. */
export function inBucket(client, volume, bucket) {
  const methods = Object.entries(client).map(([name, send]) => [name, (args) => send({ volume, bucket, ...args })]);
  const bound = Object.fromEntries(methods);
  return {
    ...bound,
    async write(key, size = 10, more = {}) {
      const { clientId } = await bound.createKey({ key, size, ...more });
      await bound.commitKey({ key, clientId, size });
    },
    names: async (args) => (await bound.listKeys(args)).keys.map(({ keyName }) => keyName),
    /** Live bytes and names, and then deleted ones. */
    async usage() {
      const info = await bound.infoBucket();
      return [info.usedBytes, info.usedNamespace, info.snapshotUsedBytes, info.snapshotUsedNamespace].map(Number);
    },
  };
}

/** With the volume `vol` and its bucket `box`, both Ada's, blocks of 100 bytes, and a clock that only the test moves. */
export async function withBucket({ settings: overrides, options, ...bucket } = {}) {
  const clock = { now: START };
  const directory = temporaryDirectory();
  const settings = await settingsWith({ 'ozone.scm.block.size': 100, 'ozone.administrators': 'ada', ...overrides });
  const namespace = await openNamespace(directory, { settings, now: () => clock.now, services: false, ...options });
  onTestFinished(() => namespace.close());
  const client = namespace.client({ user: ADA });
  await client.createVolume({ volume: 'vol' });
  await client.createBucket({ volume: 'vol', bucket: 'box', ...bucket });
  return { namespace, client, clock, directory, tables: namespace.db.tables, box: inBucket(client, 'vol', 'box') };
}

/** `OK`, or the result code of a refusal. */
export function resultOf(promise) {
  return promise.then(
    () => 'OK',
    (error) => (error instanceof OzoneError ? error.code : Promise.reject(error)),
  );
}

const signed = (id) => BigInt.asIntN(64, id);
const blocksOf = (key) => key.keyLocationList.flatMap((list) => list.keyLocations);
const idsOf = (key) => blocksOf(key).map(({ blockID }) => blockID.containerBlockID.localID);

/** For keys that are RATIS/THREE, and whose blocks hold all their bytes. */
const bytesOf = (key) => 3n * blocksOf(key).reduce((sum, { length }) => sum + length, 0n);

/**
 * Checks that no row is an orphan, that no object id or block is used twice, and that the counters are what the rows
 * add up to. Returns the local ids of the blocks that are in use, and of those that wait to be purged.
 */
export function audit(db) {
  const rowsOf = (name) => [
    ...db.table(name, { key: omDatabase.tables[name].key, value: omDatabase.tables[name].value }).entries(),
  ];
  const valuesOf = (...names) => names.flatMap(rowsOf).map(([, row]) => row);
  const buckets = rowsOf('bucketTable');
  const counted = new Map(buckets.map(([key]) => [key, [0n, 0n, 0n, 0n]]));
  const count = (bucket, ...amounts) =>
    counted.set(
      bucket,
      counted.get(bucket).map((sum, at) => sum + (amounts[at] ?? 0n)),
    );
  const bucketOf = (key) => `/${key.volumeName}/${key.bucketName}`;

  const reached = new Map(buckets.map(([key, { objectID }]) => [objectID, key]));
  for (const directory of valuesOf('deletedDirectoryTable')) {
    reached.set(directory.objectID, bucketOf(directory));
    count(bucketOf(directory), 0n, 0n, 0n, 1n);
  }
  const directories = rowsOf('directoryTable');
  for (let size = 0; size < reached.size; ) {
    size = reached.size;
    for (const [, row] of directories)
      if (reached.has(row.parentID)) reached.set(row.objectID, reached.get(row.parentID));
  }
  const tree = [...directories, ...rowsOf('fileTable')];
  assert.equal(new Set(tree.map(([key]) => key)).size, tree.length, 'a file and a directory have one name');
  for (const [key, row] of tree) {
    assert.ok(reached.has(row.parentID), `${key} is an orphan`);
    assert.ok(key.endsWith(`/${signed(row.parentID)}/${row.name ?? row.keyName}`), `${key} is not where it says`);
  }
  for (const [, row] of directories) count(reached.get(row.parentID), 0n, 1n);

  const keys = valuesOf('fileTable', 'keyTable');
  const parts = valuesOf('multipartInfoTable').flatMap((upload) =>
    upload.partKeyInfoList.map((part) => part.partKeyInfo),
  );
  const deleted = valuesOf('deletedTable').flatMap((row) => row.keyInfo);
  for (const key of keys) count(bucketOf(key), bytesOf(key), 1n);
  for (const part of parts) count(bucketOf(part), bytesOf(part));
  for (const key of deleted)
    if (key.metadata.some((pair) => pair.key === 'CKDEL')) count(bucketOf(key), 0n, 0n, bytesOf(key), 1n);
  for (const [key, info] of buckets) {
    const stored = [info.usedBytes, info.usedNamespace, info.snapshotUsedBytes, info.snapshotUsedNamespace];
    assert.deepEqual(stored, counted.get(key), `the usage of ${key}`);
  }

  const objects = [...keys, ...directories.map(([, row]) => row)].map(({ objectID }) => objectID);
  assert.equal(new Set(objects).size, objects.length, 'an object id is used twice');
  const used = [...keys, ...parts, ...valuesOf('openKeyTable', 'openFileTable')].flatMap(idsOf);
  const waiting = deleted.flatMap(idsOf);
  assert.equal(new Set([...used, ...waiting]).size, used.length + waiting.length, 'a block is in two rows');
  return { used, waiting };
}

/** An allocator that knows which of its blocks are out. */
export class CountingBlocks {
  out = new Set();
  last = 0n;

  allocate(count) {
    return Array.from({ length: count }, () => {
      this.out.add(++this.last);
      return { containerID: 1n, localID: this.last };
    });
  }

  release(blocks) {
    for (const { localID } of blocks) this.out.delete(localID);
  }
}
