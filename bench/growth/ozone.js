// The namespace, its snapshots and services, the file system, the block store and Recon. Calls that rewrite one row
// whose size Ozone's format lets grow are left out: docs/ozone/README.md lists them under "Limits".
import assert from 'node:assert/strict';
import path from 'node:path';
import {
  datanodeDatabase,
  exportContainer,
  importContainer,
  listBlocks,
  loadSettings,
  openDatabase,
  openNamespace,
  openOzone,
  openRecon,
  putBlock,
  removeContainer,
} from 'shaledb/ozone';
import { numbered, range } from '../support/rows.js';

const AT = { volume: 'vol', bucket: 'box' };
const FLAT = { layout: 'OBJECT_STORE' };
const LEGACY = { layout: 'LEGACY' };

const named = (at) => `n${numbered(at)}`;
const together = (n, step) => Promise.all(range(n, step));
async function inTurn(n, step) {
  for (let at = 0; at < n; at++) await step(at);
}

/** Makes the bucket, and returns the client's methods with `AT` filled in, and `put`. */
async function boxOf(client, layout) {
  await client.createVolume({ volume: AT.volume });
  await client.createBucket({ ...AT, layout });
  const box = Object.fromEntries(
    Object.entries(client).map(([name, send]) => [name, (args) => send({ ...AT, ...args })]),
  );
  box.put = async (key) => box.commitKey({ key, clientId: (await box.createKey({ key })).clientId, size: 1 });
  return box;
}

/** Makes a case on a namespace with one bucket. `work` is measured after `prepare`, and is given its result. */
const inNamespace = (call, grows, n, work, { prepare, layout, settings: overrides, fixedWork, stack } = {}) => ({
  call,
  grows,
  n,
  fixedWork,
  opensItself: true,
  async run({ n, cost, directory }) {
    const settings = await loadSettings({ environment: {}, overrides });
    const opened = await (stack
      ? openOzone(directory, { settings })
      : openNamespace(directory, { settings, services: false }));
    try {
      const namespace = opened.namespace ?? opened;
      const client = namespace.client();
      const site = {
        n,
        directory,
        namespace,
        client,
        box: await boxOf(client, layout),
        fs: opened.fs,
        blocks: opened.blocks,
      };
      const prepared = await prepare?.(site);
      return await cost(() => work(site, prepared));
    } finally {
      await opened.close();
    }
  },
});

const inStack = (call, grows, n, work, options) => inNamespace(call, grows, n, work, { ...options, stack: true });

const withKeys = ({ box, n }) => together(n, (at) => box.put(`dir/${named(at)}`));
const withDirectories = ({ box, n }) => together(n, (at) => box.createDirectory({ key: named(at) }));
const withSnapshots = ({ box, n }) => inTurn(n, (at) => box.createSnapshot({ name: named(at) }));
const withVolumes = ({ client, n }) =>
  together(n, (at) => client.createVolume({ volume: named(at), owner: named(at) }));

/** Makes a chain of `n` directories, and returns its path. One request may create only 254 of them. */
async function withDepth({ box, n }) {
  for (let depth = 100; depth <= n; depth += 100) await box.createDirectory({ key: 'd/'.repeat(depth) });
  return 'd/'.repeat(n).slice(0, -1);
}

async function pageThrough(list, field, nameOf) {
  let count = 0;
  for (let page = { isTruncated: true, [field]: [] }; page.isTruncated; count += page[field].length) {
    const last = page[field].at(-1);
    page = await list({ startAfter: last && nameOf(last), limit: 5 });
  }
  assert.ok(count > 0);
}

const listsKeys = ({ box }) => pageThrough(box.listKeys, 'keys', (key) => key.keyName);
const deleteAll = ({ box, n }) => box.deleteKeys({ keys: range(n, (at) => `dir/${named(at)}`) });

const keys = [
  inNamespace('createKey, commitKey', 'keys in flight', 1000, withKeys),
  inNamespace('createKey, commitKey', 'overwrites of a key', 300, ({ box, n }) => inTurn(n, () => box.put('key'))),
  inNamespace(
    'createFile',
    'requests in flight, LEGACY',
    1000,
    ({ box, n }) => together(n, (at) => box.createFile({ key: named(at) })),
    LEGACY,
  ),
  inNamespace(
    'lookupKey',
    'keys',
    1000,
    ({ box, n }) => inTurn(n, (at) => box.lookupKey({ key: `dir/${named(at)}` })),
    { prepare: withKeys },
  ),
  inNamespace('getFileStatus', 'depth', 300, ({ box }, key) => inTurn(100, () => box.getFileStatus({ key })), {
    prepare: withDepth,
  }),
  inNamespace('listKeys', 'pages', 1000, listsKeys, { prepare: withKeys }),
  inNamespace('listKeys', 'pages, OBJECT_STORE', 1000, listsKeys, { prepare: withKeys, ...FLAT }),
  inNamespace('listKeys', 'directories', 1000, listsKeys, { prepare: withDirectories }),
  inNamespace(
    'renameKeys',
    'keys',
    1000,
    ({ box, n }) => box.renameKeys({ renames: range(n, (at) => ({ key: `dir/${named(at)}`, toKey: named(at) })) }),
    { prepare: withKeys },
  ),
  inNamespace('deleteKeys', 'keys', 1000, deleteAll, { prepare: withKeys }),
  inNamespace('deleteKeys', 'directories', 1000, ({ box, n }) => box.deleteKeys({ keys: range(n, named) }), {
    prepare: withDirectories,
  }),
  inNamespace(
    'listStatus, deleteKey',
    'draining a directory by its first page',
    1000,
    ({ box, n }) =>
      inTurn(n, async () =>
        box.deleteKey({ key: (await box.listStatus({ key: 'dir', limit: 1 })).statuses[0].keyInfo.keyName }),
      ),
    { prepare: withKeys },
  ),
  inNamespace('setAcl, removeAcl', 'ACLs', 400, ({ box, n }) => {
    const acls = range(n, (at) => `user:u${at}:r`);
    return inTurn(5, () => box.setAcl({ acls }).then(() => box.removeAcl({ acls })));
  }),
  inNamespace(
    'listMultipartUploads',
    'pages',
    1000,
    ({ box }) => pageThrough(box.listMultipartUploads, 'uploads', (it) => `${it.key}/${it.uploadId}`),
    {
      prepare: ({ box, n }) => together(n, () => box.initiateMultiPartUpload({ key: 'key' })),
    },
  ),
  inNamespace(
    'listMultiPartUploadParts',
    'pages',
    60,
    ({ box, n }, upload) =>
      inTurn(10 * n, (at) => box.listMultiPartUploadParts({ ...upload, partNumberMarker: at % n, limit: 1 })),
    {
      async prepare({ box, n }) {
        const upload = { key: 'key', ...(await box.initiateMultiPartUpload({ key: 'key' })) };
        await together(n, async (at) => {
          const part = { ...upload, partNumber: at + 1 };
          await box.commitMultiPartUpload({ ...part, clientId: (await box.createKey(part)).clientId, size: 1 });
        });
        return upload;
      },
    },
  ),
];

const volumes = [
  inNamespace('createVolume', 'volumes', 1000, withVolumes),
  inNamespace(
    'createBucket',
    'volumes',
    200,
    ({ client, n }) => inTurn(n, (at) => client.createBucket({ volume: named(at), bucket: 'box' })),
    { prepare: withVolumes },
  ),
  inNamespace(
    'createBucket',
    'buckets under a quota',
    2000,
    ({ client, n }) =>
      together(n, (at) => client.createBucket({ volume: 'limited', bucket: named(at), quotaInBytes: 1 })),
    {
      prepare: ({ client, n }) => client.createVolume({ volume: 'limited', quotaInBytes: n }),
    },
  ),
  inNamespace(
    'listVolumes',
    "other owners' volumes",
    200,
    ({ client, n }) => inTurn(n, (at) => client.listVolumes({ owner: named(at) })),
    { prepare: withVolumes },
  ),
];

const runsServices = ({ namespace }) => namespace.runServices();
const rounds = (site, step) => inTurn(site.n, (at) => step(at).then(() => runsServices(site)));

const services = [
  inNamespace('runServices', 'deleted keys', 1000, runsServices, {
    prepare: (site) => withKeys(site).then(() => deleteAll(site)),
  }),
  inNamespace('runServices', 'files of a deleted directory', 1000, runsServices, {
    prepare: (site) => withKeys(site).then(() => site.box.deleteKey({ key: 'dir', recursive: true })),
  }),
  inNamespace('runServices', 'depth of a deleted directory', 300, runsServices, {
    prepare: (site) => withDepth(site).then(() => site.box.deleteKey({ key: 'd', recursive: true })),
  }),
  inNamespace('runServices', 'rounds, each with a deleted key', 300, (site) => rounds(site, () => site.box.put('key'))),
  inNamespace('runServices', 'rounds, each with an open key', 500, (site) =>
    rounds(site, () => site.box.createKey({ key: 'key' })),
  ),
  inNamespace(
    'runServices',
    'rounds, each with a key that a snapshot keeps',
    60,
    (site) => rounds(site, (at) => site.box.deleteKey({ key: `dir/${named(at)}` })),
    {
      prepare: (site) => withKeys(site).then(() => site.box.createSnapshot({ name: 'kept' })),
    },
  ),
];

const snapshots = [
  inNamespace('createSnapshot', 'snapshots', 10, withSnapshots),
  inNamespace(
    'listSnapshots',
    'pages',
    10,
    ({ box }) => inTurn(10, () => pageThrough(box.listSnapshots, 'snapshots', (it) => it.name)),
    { prepare: withSnapshots },
  ),
  inNamespace(
    'getFileStatus',
    'snapshots read at once',
    12,
    ({ box, n }) => together(10 * n, (at) => box.getFileStatus({ key: `.snapshot/${named(at % n)}` })),
    { prepare: withSnapshots },
  ),
  inNamespace('runServices', 'new snapshots', 10, runsServices, { prepare: withSnapshots }),
  inNamespace('runServices', 'deleted snapshots', 6, runsServices, {
    prepare: ({ box, n }) =>
      inTurn(n, async (at) => {
        await together(20, (key) => box.put(named(key)));
        await box.createSnapshot({ name: named(at) });
        await box.deleteSnapshot({ name: named(at) });
      }),
  }),
  inNamespace(
    'snapshotDiff',
    'changed keys, and pages',
    1000,
    async ({ box }) => {
      let token;
      do token = (await box.snapshotDiff({ from: 'old', to: 'new', token, limit: 5 })).nextToken;
      while (token);
    },
    {
      async prepare(site) {
        await site.box.createSnapshot({ name: 'old' });
        await withKeys(site);
        await site.box.createSnapshot({ name: 'new' });
      },
    },
  ),
];

async function drain(items) {
  for await (const _ of items);
}

const fileSystem = [
  inStack('fs.list', 'entries', 1000, ({ fs }) => drain(fs.list('/vol/box', { recursive: true })), {
    prepare: withDirectories,
  }),
  inStack(
    'fs.glob',
    'entries beside the matches',
    100,
    ({ fs, n }) => inTurn(n, (at) => fs.glob(`/vol/box/${named(at)}*`)),
    { prepare: withDirectories },
  ),
  inStack('fs.moveToTrash', 'depth', 200, ({ fs }, key) => inTurn(5, (at) => fs.moveToTrash(`/vol/box/${key}/${at}`)), {
    settings: { 'fs.trash.interval': 10, 'fs.trash.classname': 'OzoneTrashPolicy' },
    async prepare(site) {
      const { box, client } = site;
      await withDepth(site);
      await box.createDirectory({ key: `.Trash/${client.user.name}/Current` });
      await box.renameKey({ key: 'd', toKey: `.Trash/${client.user.name}/Current` });
      const key = await withDepth(site);
      await together(5, (at) => box.createDirectory({ key: `${key}/${at}` }));
      return key;
    },
  }),
  inStack('fs.delete', 'entries of a bucket', 1000, ({ fs }) => fs.delete('/vol/box', { recursive: true }), {
    prepare: withDirectories,
    settings: { 'ozone.om.server.list.max.size': 10 },
  }),
  inStack(
    'fs.delete',
    'entries, one by one, LEGACY',
    500,
    ({ fs, n }) => inTurn(n, (at) => fs.delete(`/vol/box/${named(at)}`)),
    { prepare: withDirectories, ...LEGACY },
  ),
  inStack('fs.rename', 'keys, LEGACY', 1000, ({ fs }) => fs.rename('/vol/box/dir', '/vol/box/moved'), {
    prepare: ({ box, n }) => together(n, (at) => box.createDirectory({ key: `dir/${named(at)}` })),
    ...LEGACY,
  }),
  inStack('fs.summary', 'directories', 1000, ({ fs }) => fs.summary('/vol/box'), { prepare: withDirectories }),
  inStack('fs.write', 'files in flight', 50, ({ fs, n }) =>
    together(n, (at) => fs.write(`/vol/box/${named(at)}`, 'text')),
  ),
  inStack('blocks.allocate', 'requests in flight', 10_000, ({ blocks, n }) => together(n, () => blocks.allocate(1))),
  inNamespace(
    'recon.catchUp',
    'rounds',
    150,
    ({ box, n }, recon) => inTurn(n, (at) => box.put(named(at)).then(recon.catchUp)).finally(recon.close),
    {
      prepare: ({ namespace, directory }) => openRecon(namespace.db, directory),
    },
  ),
];

const blockOf = (containerID, localID) => ({
  blockID: { containerID: BigInt(containerID), localID: BigInt(localID) },
  chunks: [],
});

const inDatanode = (call, grows, work) => ({
  call,
  grows,
  n: 1000,
  opensItself: true,
  async run({ n, cost, directory }) {
    const db = await openDatabase(datanodeDatabase, path.join(directory, 'container.db'));
    return cost(() => work(db, n, path.join(directory, 'dump'))).finally(() => db.close());
  },
});

const containers = [
  inDatanode('putBlock, removeContainer', 'containers', async (db, n) => {
    await together(n, (at) => putBlock(db, blockOf(at + 1, 1)));
    await inTurn(n, (at) => removeContainer(db, BigInt(at + 1)));
  }),
  inDatanode('putBlock, listBlocks, export, import', 'blocks', async (db, n, dump) => {
    await together(n, (at) => putBlock(db, blockOf(1, at)));
    await exportContainer(db, 1n, dump);
    await removeContainer(db, 1n);
    await importContainer(db, 1n, dump);
    assert.equal([...listBlocks(db, 1n)].length, n);
  }),
];

export const cases = [...keys, ...volumes, ...services, ...snapshots, ...fileSystem, ...containers];
