import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings, OzoneError, omDatabase, openDatabase, openNamespace, openRecon } from '#dist/ozone/index.js';
import { Aggregator } from '#dist/ozone/recon/aggregator.js';
import { temporaryDirectory } from '../../support/directories.js';
import { Random } from '../../support/random.js';

const LAYOUTS = { fso: 'FILE_SYSTEM_OPTIMIZED', obs: 'OBJECT_STORE', legacy: 'LEGACY' };
const INTERVAL = 'ozone.recon.om.snapshot.task.interval.delay';
const SETTINGS = { 'ozone.scm.block.size': '4KB', [INTERVAL]: '1d' };

function closedAtEnd(opened) {
  onTestFinished(() => opened.close());
  return opened;
}

async function reconOf(om, directory = temporaryDirectory(), overrides = {}) {
  const settings = await loadSettings({ overrides: { ...SETTINGS, ...overrides } });
  return closedAtEnd(await openRecon(om, directory, { settings }));
}

/** Every row but the position. */
function contents({ tables }) {
  const { omPositionTable, ...derived } = tables;
  return Object.fromEntries(Object.entries(derived).map(([name, table]) => [name, [...table.entries()]]));
}

async function expectAsRebuilt(recon, om) {
  const fresh = await reconOf(om);
  expect(await fresh.catchUp()).toEqual({ rebuilt: true });
  expect(contents(recon)).toEqual(contents(fresh));
  await fresh.close();
}

/** A namespace and its Recon under random requests. */
class Run {
  #nextBlock = 0n;

  constructor(seed) {
    this.random = new Random(seed);
    this.directory = temporaryDirectory();
  }

  async open() {
    const nextBlock = () => ({ containerID: BigInt(1 + this.random.below(5)), localID: this.#nextBlock++ });
    const blocks = { allocate: (count) => Array.from({ length: count }, nextBlock), release() {} };
    const settings = await loadSettings({ overrides: SETTINGS });
    this.namespace = closedAtEnd(await openNamespace(this.directory, { settings, blocks, services: false }));
    this.client = this.namespace.client();
    this.recon = await reconOf(this.namespace.db, this.directory);
  }

  async restart() {
    await this.recon.close();
    await this.namespace.close();
    await this.open();
  }

  async step() {
    const { random, client } = this;
    const name = () =>
      Array.from({ length: 1 + random.below(3) }, () => random.pick(['a', 'b', 'a.b', 'é_'])).join('/');
    const bucket = random.pick(['fso', ...Object.keys(LAYOUTS)]);
    const place = { volume: random.pick(['one', 'one', 'two']), bucket };
    const at = { ...place, key: name() };
    const put = async () => {
      const size = random.pick([0, 1024, 1025, random.below(12_000)]);
      const replication = { type: 'RATIS', factor: random.pick(['ONE', 'THREE']) };
      const { clientId } = await client.createKey({ ...at, size, replication });
      if (random.chance(0.9)) await client.commitKey({ ...at, clientId, size });
    };
    const makeBucket = async () => {
      await client.createVolume({ volume: place.volume }).catch(() => {});
      await client.createBucket({ ...place, layout: LAYOUTS[bucket], isVersionEnabled: place.volume === 'two' });
    };
    const rename = () => client.renameKey({ ...at, toKey: name() });
    const remakeBucket = async () => {
      const { keys } = await client.listKeys(place);
      await client.deleteKeys({ ...place, keys: keys.map((key) => key.keyName), recursive: true });
      await client.deleteBucket(place);
      await makeBucket();
    };
    const steps = [
      ...[put, put, put, put, put, put, rename, rename, rename, makeBucket],
      () => bucket !== 'obs' && client.createDirectory(at),
      () => client.deleteKey({ ...at, recursive: true }),
      () => random.chance(0.3) && this.namespace.runServices({ openKeyAge: 0 }),
      () => random.chance(0.15) && remakeBucket(),
    ];
    try {
      await random.pick(steps)();
    } catch (error) {
      if (!(error instanceof OzoneError) || error.code === 'INVALID_REQUEST') throw error;
    }
  }

  /** What the namespace's own listings show: the totals of each path. */
  async walk() {
    const { client } = this;
    const [directories, files] = [new Set(['/']), new Map()];
    for (const { volume } of (await client.listVolumes()).volumes) {
      directories.add(`/${volume}/`);
      for (const { bucketName: bucket } of (await client.listBuckets({ volume })).buckets) {
        directories.add(`/${volume}/${bucket}/`);
        for (const key of (await client.listKeys({ volume, bucket })).keys) {
          const full = `/${volume}/${bucket}/${key.keyName}`;
          if (!full.endsWith('/')) files.set(full, key);
          if (bucket !== 'obs') for (const { index } of full.matchAll(/\//g)) directories.add(full.slice(0, index + 1));
        }
      }
    }
    const totals = (keys, count) => ({
      files: keys.length,
      directories: count,
      bytes: keys.reduce((sum, key) => sum + Number(key.dataSize), 0),
      replicatedBytes: keys.reduce((sum, key) => sum + Number(key.dataSize) * (key.factor === 'THREE' ? 3 : 1), 0),
    });
    const under = (top) =>
      totals(
        [...files].filter(([name]) => name.startsWith(top)).map(([, key]) => key),
        [...directories].filter((name) => name.startsWith(top)).length,
      );
    return [
      ...[...directories].map((top) => [top, under(top)]),
      ...[...files].map(([name, key]) => [name, totals([key], 0)]),
    ];
  }

  /** The indexes and counts, worked out from the rows of om.db. */
  expectIndexes() {
    const [om, { tables }] = [this.namespace.db.tables, this.recon];
    const keys = [...om.fileTable.entries(), ...om.keyTable.entries()];
    const placed = keys.flatMap(([key, { keyLocationList }]) =>
      keyLocationList.flatMap(({ version, keyLocations }) =>
        keyLocations.map(({ blockID }) => `${blockID.containerBlockID.containerID} ${key} ${version}`),
      ),
    );
    const expected = new Set(placed);
    expect(new Set([...tables.containerKeyTable.keys()].map((parts) => parts.join(' ')))).toEqual(expected);
    expect(
      new Set([...tables.keyContainerTable.keys()].map(([key, version, id]) => `${id} ${key} ${version}`)),
    ).toEqual(expected);
    const counts = new Map();
    for (const id of [...expected].map((text) => BigInt(text.split(' ')[0])))
      counts.set(id, (counts.get(id) ?? 0n) + 1n);
    expect(new Map(tables.containerKeyCountTable.entries())).toEqual(counts);
    const stat = (name) => Number(tables.globalStatsTable.get(name)?.value ?? 0);
    expect(stat('containerCount')).toBe(counts.size);
    for (const name of ['volumeTable', 'bucketTable', 'directoryTable', 'fileTable', 'keyTable']) {
      expect(stat(`${name}Count`), name).toBe([...om[name].keys()].length);
    }
    const counted = [...tables.fileCountBySizeTable.values()].reduce((sum, count) => sum + Number(count), 0);
    expect(counted).toBe(keys.filter(([key]) => !key.endsWith('/')).length);
  }
}

test.each([1, 2])('following equals rebuilding equals a walk of the namespace (seed %i)', async (seed) => {
  const run = new Run(seed);
  await run.open();
  await run.recon.catchUp();
  const layoutsSeen = new Set();
  for (let round = 0; round < 6; round++) {
    for (let step = 0; step < 50; step++) {
      await Promise.all([run.step(), run.step()]);
      if (run.random.chance(0.2)) expect(await run.recon.catchUp()).toEqual({ rebuilt: false });
    }
    if (round % 3 === 1) await run.restart();
    expect(await run.recon.catchUp()).toEqual({ rebuilt: false });
    for (const [name, totals] of await run.walk()) {
      expect(await run.recon.summary(name), name).toEqual(totals);
      if (totals.directories === 0) layoutsSeen.add(name.split('/')[2]);
    }
    run.expectIndexes();
    if (round % 2 === 1) await expectAsRebuilt(run.recon, run.namespace.db);
  }
  expect(layoutsSeen).toEqual(new Set(Object.keys(LAYOUTS)));
  for (const name of ['/none', '/one/none', '/one/fso/none/a', '/one/legacy/none', '/one/obs/none']) {
    expect(await run.recon.summary(name), name).toBeUndefined();
  }
});

async function openOm(options = { walTtlSeconds: 3600 }, directory = path.join(temporaryDirectory(), 'om.db')) {
  const om = closedAtEnd(await openDatabase(omDatabase, directory, options));
  if (om.stats().sequence > 0) return om;
  await om.tables.volumeTable.put('/vol', { volume: 'vol', adminName: 'a', ownerName: 'a', objectID: 1n });
  const bucket = { volumeName: 'vol', bucketName: 'obs', isVersionEnabled: false, storageType: 'DISK', objectID: 2n };
  await om.tables.bucketTable.put('/vol/obs', { ...bucket, bucketLayout: 'OBJECT_STORE' });
  return om;
}

function putKey(om, keyName, size) {
  const key = { volumeName: 'vol', bucketName: 'obs', keyName, dataSize: BigInt(size), type: 'STAND_ALONE' };
  return om.tables.keyTable.put(`/vol/obs/${keyName}`, { ...key, creationTime: 0n, modificationTime: 0n });
}

const bytesOf = async (recon) => (await recon.summary('/')).bytes;

test("files are counted in Ozone's bins of size", async () => {
  const om = await openOm();
  for (const size of [0, 1024, 1025, 2048, 2 ** 50 - 1, 2 ** 51]) await putKey(om, String(size), size);
  const recon = await reconOf(om);
  await recon.catchUp();
  const counts = [...recon.tables.fileCountBySizeTable.entries()].map(([key, count]) => [
    key.fileSizeUpperBound,
    count,
  ]);
  expect(Object.fromEntries(counts)).toEqual({ 1024: 2n, 2048: 2n, [2n ** 50n]: 1n, [2n ** 63n - 1n]: 1n });
  expect(recon.tables.namespaceSummaryTable.get(2n).fileSizeBucket).toEqual([2, 2, ...new Array(38).fill(0), 2]);
});

test('it rebuilds when the log is gone, or has a range deletion, and then follows again', async () => {
  const om = await openOm({});
  const recon = await reconOf(om);
  await recon.catchUp();
  for (const size of [1, 2]) {
    await putKey(om, `k${size}`, size);
    await om.flush();
    await om.waitForCompaction();
  }
  expect([await recon.catchUp(), await bytesOf(recon)]).toEqual([{ rebuilt: true }, 3]);
  await putKey(om, 'k4', 4);
  expect([await recon.catchUp(), await bytesOf(recon)]).toEqual([{ rebuilt: false }, 7]);
  await om.tables.keyTable.deleteRange('/vol/obs/k1', '/vol/obs/k3');
  expect([await recon.catchUp(), await bytesOf(recon)]).toEqual([{ rebuilt: true }, 4]);
});

test.each([0, 1, 2])('it rebuilds when om.db went back by one write, and then took %i others', async (others) => {
  const directory = temporaryDirectory();
  const om = await openOm();
  const older = path.join(directory, 'om.db');
  await om.close();
  fs.cpSync(om.path, older, { recursive: true });
  const ahead = await openOm(undefined, om.path);
  await putKey(ahead, 'lost', 100);
  const first = await reconOf(ahead, directory);
  expect(await bytesOf(first)).toBe(100);
  await first.close();
  const restored = await openOm(undefined, older);
  for (let count = 0; count < others; count++) await putKey(restored, `other${count}`, 1);
  const second = await reconOf(restored, directory);
  expect([await second.catchUp(), await bytesOf(second)]).toEqual([{ rebuilt: true }, others]);
});

test('work that is cut short at any batch is neither lost nor counted twice', async () => {
  const om = await openOm();
  const directory = temporaryDirectory();
  let recon = await reconOf(om, directory);
  const { finish } = Aggregator.prototype;
  let left;
  const spy = vi.spyOn(Aggregator.prototype, 'finish').mockImplementation(function () {
    if (left-- === 0) throw new Error('cut short');
    finish.call(this);
  });
  onTestFinished(() => spy.mockRestore());
  for (let batches = 0; batches < 6; batches++) {
    await putKey(om, `k${batches}`, 1);
    left = batches;
    await expect(recon.rebuild()).rejects.toThrow('cut short');
    await recon.close();
    recon = await reconOf(om, directory);
    expect([await recon.catchUp(), await bytesOf(recon)]).toEqual([{ rebuilt: true }, batches + 1]);
  }
  await putKey(om, 'followed', 10);
  left = 0;
  await expect(recon.catchUp()).rejects.toThrow('cut short');
  expect([await recon.catchUp(), await bytesOf(recon)]).toEqual([{ rebuilt: false }, 16]);
});

test('many rows, written during a rebuild, are counted once', async () => {
  const om = await openOm();
  const putMany = (from, size) =>
    Promise.all(Array.from({ length: 4500 }, (_, at) => putKey(om, `k${from + at}`, size)));
  await putMany(0, 1);
  const recon = await reconOf(om);
  await Promise.all([recon.rebuild(), new Promise(setImmediate).then(() => putMany(4000, 2))]);
  expect(await recon.summary('/vol/obs')).toMatchObject({ files: 8500, bytes: 13_000 });
});

test('it follows by itself, through a read-only handle too, and closes with om.db', async () => {
  const om = await openOm();
  const reader = await openOm({ readOnly: true }, om.path);
  const recon = await reconOf(reader, undefined, { [INTERVAL]: '5ms' });
  await recon.catchUp();
  await putKey(om, 'key', 1);
  await vi.waitFor(() => expect(recon.tables.globalStatsTable.get('keyTableCount')).toEqual({ value: 1n }), 20_000);
  await reader.close();
  await expect(recon.summary('/')).rejects.toMatchObject({ code: 'CLOSED' });
});

test('a row that cannot be read is named', async () => {
  const om = await openOm();
  await om.columnFamily('keyTable').put('/vol/obs/bad', 'not a key');
  await expect((await reconOf(om)).catchUp()).rejects.toMatchObject({
    code: 'CORRUPTION',
    message: expect.stringContaining('the row "/vol/obs/bad" of keyTable'),
  });
});
