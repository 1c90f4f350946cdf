import fs from 'node:fs';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { OzoneError, openNamespace } from '#dist/ozone/index.js';
import { IndexedBatch } from '#dist/ozone/namespace/indexed-batch.js';
import { ADA, audit, CountingBlocks, inBucket, resultOf, withBucket } from '../../support/ozone/namespace.js';
import { finish, openSimulated } from '../../support/ozone/simulated-namespace.js';
import { World } from '../../support/simulation/world.js';

/** Answers a turn later, as one with a database of its own does. */
class SlowBlocks extends CountingBlocks {
  async allocate(count) {
    await nextTurn();
    await this.meanwhile?.();
    return super.allocate(count);
  }
}

async function withSimulated() {
  const world = new World(1);
  const namespace = await openSimulated(world);
  const client = namespace.client({ sync: true });
  const box = inBucket(client, 'vol', 'box');
  await finish(world, Promise.all([client.createVolume({ volume: 'vol' }), box.createBucket()]));
  return { world, namespace, box };
}

test('requests that are sent together see each other, and share a write and a sync', async () => {
  const { world, box } = await withSimulated();
  const before = world.disk.trace.length;
  const answers = Array.from({ length: 40 }, (_, index) => box.createDirectory({ key: `dir${index >> 1}` }));
  const statuses = (await finish(world, Promise.all(answers))).map(({ status }) => status);
  expect(statuses).toEqual(answers.map((_, index) => (index % 2 ? 'DIRECTORY_ALREADY_EXISTS' : 'OK')));
  expect(world.disk.trace.slice(before).map(({ name }) => name)).toEqual(['write', 'syncAsync']);
});

test.for(['write', 'syncAsync'])(
  'a commit that fails at its %s is never seen, and leaves the caches right',
  async (operation) => {
    const { world, namespace, box } = await withSimulated();
    await finish(world, box.write('dir/key'));
    world.disk.hook = (name) => (name === operation ? 'EIO' : undefined);
    const group = [
      box.renameKey({ key: 'dir', toKey: 'moved' }),
      box.deleteKey({ key: 'dir' }),
      box.createDirectory({ key: 'new' }),
    ];
    const unchanged = async () =>
      expect([await box.names(), await box.usage()]).toEqual([
        ['dir/', 'dir/key'],
        [30, 2, 0, 0],
      ]);
    const outcomes = await finish(world, Promise.allSettled(group), unchanged);
    expect(outcomes.map(({ reason }) => reason.code)).toEqual(['IO', 'IO', 'IO']);
    await unchanged();

    world.disk.hook = undefined;
    await finish(world, namespace.db.resume());
    await finish(world, box.write('dir/later'));
    expect([
      ['dir/', 'dir/key', 'dir/later'],
      ['dir/', 'dir/later', 'moved/', 'moved/key', 'new/'],
    ]).toContainEqual(await box.names());
    audit(namespace.db);
  },
);

test('bad arguments are refused by name, and harm no other request', async () => {
  const { namespace, box } = await withBucket();
  const bad = [
    [box.createKey({}), /CreateKey must have key/],
    [box.createKey({ key: 5 }), /key must be a string/],
    [box.createKey({ key: '\ud800' }), /lone surrogate/],
    [box.createKey({ key: 'k'.repeat(70_000) }), /at most 65536/],
    [box.createKey({ key: 'k', tags: { a: 'v'.repeat(40_000), b: 'v'.repeat(40_000) } }), /65536 characters in all/],
    [box.setAcl({ acls: Array(10).fill(Array(1000).fill('user:bob:r').join()) }), /65536 characters in all/],
    [box.createKey({ key: 'k', size: -1 }), /size must be/],
    [box.createKey({ key: 'k', sizes: 1 }), /cannot have "sizes"/],
    [box.createKey({ key: 'k', metadata: { a: 1 } }), /a value in metadata must be a string/],
    [box.createKey({ key: 'k', metadata: { CKDEL: 'true' } }), /reserved/],
    [box.createKey({ key: 'k', replication: { type: 'EC' } }), /replication must/],
    [box.commitKey({ key: 'k', clientId: 1 }), /clientId must be a bigint/],
    [namespace.submit({ type: 'Unheard', user: ADA, args: {} }), /no request "Unheard"/],
    [namespace.submit({ type: 'ListVolumes', args: {} }), /must have user/],
    [namespace.runServices({ openKeyAge: -1 }), /openKeyAge/],
  ];
  const refusals = bad.map(([answer, message]) =>
    expect(answer).rejects.toMatchObject({ code: 'INVALID_REQUEST', message: expect.stringMatching(message) }),
  );
  await Promise.all([box.write('good'), ...refusals]);
  expect(await box.names()).toEqual(['good']);
});

test('arguments and responses belong to the caller', async () => {
  const { box } = await withBucket({ acls: ['world::r[DEFAULT]'] });
  const metadata = { kept: 'yes' };
  const made = box.createDirectory({ key: 'dir', metadata });
  metadata.kept = 'no';
  await made;
  const read = () =>
    Promise.all([box.infoBucket(), box.infoVolume({ bucket: undefined }), box.lookupKey({ key: 'dir' })]);
  const before = structuredClone(await read());
  for (const row of [...(await read()), (await box.createKey({ key: 'dir/key' })).keyInfo]) {
    for (const acl of row.acls ?? row.volumeAcls) acl.rights.fill(0);
    for (const pair of row.metadata) pair.value = 'spoiled';
  }
  expect(structuredClone(await read())).toEqual(before);
  expect(before[2].metadata).toEqual([{ key: 'kept', value: 'yes' }]);
});

test('an allocator that waits is asked only after the checks, and gets back what a request could not use', async () => {
  const blocks = new SlowBlocks();
  const { box, namespace } = await withBucket({ options: { blocks } });
  await box.write('dir/key', 250);
  expect(await resultOf(box.createKey({ key: 'dir' }))).toBe('NOT_A_FILE');
  expect(blocks.last).toBe(3n);
  blocks.meanwhile = () => box.createDirectory({ key: 'raced' });
  expect(await resultOf(box.createKey({ key: 'raced' }))).toBe('NOT_A_FILE');
  blocks.meanwhile = () => Promise.reject(new Error('no room'));
  await expect(box.createKey({ key: 'other/key' })).rejects.toThrow('no room');
  expect([await box.names(), audit(namespace.db).used, [...blocks.out]]).toEqual([
    ['dir/', 'dir/key', 'raced/'],
    [1n, 2n, 3n],
    [1n, 2n, 3n],
  ]);
});

test.for([CountingBlocks, SlowBlocks])('blocks go back when a validator withholds the answer: %o', async (Blocks) => {
  const [blocks, logger] = [new Blocks(), vi.fn()];
  const { namespace } = await withBucket({ layout: 'LEGACY', options: { blocks, logger } });
  namespace.validators.register({
    name: 'withhold',
    types: ['CreateKey'],
    phase: 'post',
    applyBefore: { client: 'ERASURE_CODING_SUPPORT' },
    validate() {
      throw new OzoneError('NOT_SUPPORTED_OPERATION', 'too old');
    },
  });
  const old = inBucket(namespace.client({ clientVersion: 1 }), 'vol', 'box');
  expect(await resultOf(old.createKey({ key: 'key' }))).toBe('NOT_SUPPORTED_OPERATION');
  expect([blocks.last, blocks.out.size]).toEqual([1n, 0]);
  vi.spyOn(blocks, 'release').mockRejectedValueOnce(new Error('busy'));
  expect(await resultOf(old.createKey({ key: 'key' }))).toBe('NOT_SUPPORTED_OPERATION');
  expect(logger.mock.calls).toEqual([['WARN', expect.stringContaining('busy')]]);
});

test('a request runs as the user that a validator gave it', async () => {
  const { namespace } = await withBucket({ layout: 'LEGACY', settings: { 'ozone.acl.enabled': true } });
  namespace.validators.register({
    name: 'as-guest',
    types: ['CreateKey', 'ListKeys'],
    phase: 'pre',
    applyBefore: { client: 'ERASURE_CODING_SUPPORT' },
    validate: (request) => ({ ...request, user: { name: 'guest' } }),
  });
  const old = inBucket(namespace.client({ user: ADA, clientVersion: 1 }), 'vol', 'box');
  for (const answer of [old.createKey({ key: 'key' }), old.listKeys()].map(resultOf)) {
    expect(await answer).toBe('PERMISSION_DENIED');
  }
});

test('large requests do not add up to a batch that the engine would refuse', async () => {
  const { namespace, box } = await withBucket();
  const commit = vi.spyOn(IndexedBatch.prototype, 'commit');
  const acls = [`user:${'u'.repeat(60_000)}:r`];
  await Promise.all(['a', 'b', 'c'].map((name) => box.createDirectory({ key: `${name}/`.repeat(200), acls })));
  const commits = commit.mock.calls.length;
  commit.mockRestore();
  expect([commits, await box.usage()]).toEqual([2, [0, 600, 0, 0]]);
  expect(namespace.db.tables.transactionInfoTable.get('#TRANSACTIONINFO').index).toBe(5n);

  const [rows, key] = [new IndexedBatch(), 'k'.repeat(2 ** 20)];
  const deleteMany = (count) => Array.from({ length: count }, () => rows.delete('keyTable', key));
  expect(() => deleteMany(500)).toThrow(/one request may write at most/);
  rows.undo();
  expect(rows.size).toBe(0);
});

test('a row stays until its blocks are released', async () => {
  const blocks = new CountingBlocks();
  const { box, namespace } = await withBucket({ options: { blocks } });
  await box.write('key');
  await box.deleteKey({ key: 'key' });
  vi.spyOn(blocks, 'release').mockRejectedValueOnce(new Error('busy'));
  await expect(namespace.runServices()).rejects.toThrow('busy');
  expect(await box.usage()).toEqual([0, 0, 30, 1]);
  await namespace.runServices();
  expect([await box.usage(), blocks.out.size]).toEqual([[0, 0, 0, 0], 0]);
});

test('the services run by themselves', async () => {
  const intervals = ['block.deleting', 'directory.deleting', 'om.open.key.cleanup', 'om.open.mpu.cleanup'];
  const settings = Object.fromEntries(intervals.map((name) => [`ozone.${name}.service.interval`, '5ms']));
  const blocks = new CountingBlocks();
  const { box, clock } = await withBucket({ settings, options: { services: true, blocks } });
  await box.write('dir/sub/key');
  await box.createKey({ key: 'open' });
  await box.initiateMultiPartUpload({ key: 'big' });
  await box.deleteKey({ key: 'dir', recursive: true });
  clock.now *= 2;
  const left = async () => [await box.usage(), blocks.out.size, (await box.listMultipartUploads()).uploads];
  await expect.poll(left, { timeout: 20_000, interval: 10 }).toEqual([[0, 0, 0, 0], 0, []]);
});

test('a read-only namespace runs no services, and so changes no snapshot', async () => {
  const { box, directory } = await withBucket();
  await box.createSnapshot({ name: 'first' });
  await box.deleteSnapshot({ name: 'first' });
  const state = () => fs.readdirSync(path.join(directory, 'db.snapshots'), { recursive: true }).sort();
  const before = state();
  const reader = await openNamespace(directory, { options: { readOnly: true } });
  await expect(reader.runServices()).rejects.toMatchObject({ code: 'READ_ONLY' });
  await reader.close();
  expect(state()).toEqual(before);
});

test('closing finishes what was accepted, and a reader needs no lock', async () => {
  const { box, namespace, directory } = await withBucket({ options: { blocks: new SlowBlocks() } });
  const accepted = box.createKey({ key: 'dir/key' });
  const closed = namespace.close();
  await expect(box.createDirectory({ key: 'late' })).rejects.toMatchObject({ code: 'CLOSED' });
  await closed;
  const { clientId } = await accepted;

  const writer = await openNamespace(directory);
  await inBucket(writer.client(), 'vol', 'box').commitKey({ key: 'dir/key', clientId, size: 1 });
  const reader = await openNamespace(directory, { options: { readOnly: true } });
  const seen = inBucket(reader.client(), 'vol', 'box');
  expect(await seen.names()).toEqual(['dir/', 'dir/key']);
  await expect(seen.write('key')).rejects.toMatchObject({ code: 'READ_ONLY' });
  await Promise.all([reader.close(), writer.close()]);
});
