// Rounds of concurrent requests against a model, with the services running and the machine failing at random.
// SHALEDB_SEEDS=200 tries more seeds.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { test } from 'vitest';
import { OzoneError } from '#dist/ozone/index.js';
import { audit, CountingBlocks, inBucket, START } from '../../support/ozone/namespace.js';
import { finish, openSimulated } from '../../support/ozone/simulated-namespace.js';
import { TreeModel } from '../../support/ozone/tree-model.js';
import { Random } from '../../support/random.js';
import { World } from '../../support/simulation/world.js';

const SEEDS = Number(process.env.SHALEDB_SEEDS ?? 4);
const LIVES = 4;
const NAMES = ['a', 'a.b', 'b', '\uff5e', '😀'];
const BUCKETS = {
  tree: { layout: 'FILE_SYSTEM_OPTIMIZED' },
  versioned: { layout: 'FILE_SYSTEM_OPTIMIZED', isVersionEnabled: true },
  flat: { layout: 'OBJECT_STORE' },
  legacy: { layout: 'LEGACY' },
};

/** The next request: its bucket, method and arguments, and the handles that the model knows it by. */
function nextRequest(random, { opened, uploads }) {
  const path = () => Array.from({ length: 1 + random.below(3) }, () => random.pick(NAMES)).join('/');
  const bucket = random.pick(['tree', ...Object.keys(BUCKETS)]);
  const size = random.pick([0, 7, 100, 150]);
  const choice = random.below(100);
  if (choice < 35 && opened.length > 0) {
    const [open] = opened.splice(random.below(opened.length), 1);
    const { key, uploadId, partNumber } = open.args;
    const on = { bucket: open.bucket, handle: open.handle, upload: open.upload };
    const args = { key, clientId: open.response.clientId };
    if (random.chance(0.2)) opened.push(open);
    if (choice < 4) return { ...on, method: random.pick(['abortKey', 'allocateBlock']), args };
    if (!uploadId) return { ...on, method: 'commitKey', args: { ...args, size } };
    const part = { size, uploadId, partNumber, metadata: { ETag: 'tag' } };
    return { ...on, method: 'commitMultiPartUpload', args: { ...args, ...part } };
  }
  if (choice < 52 && uploads.length > 0) {
    const { bucket, handle, response, args: given } = random.pick(uploads.slice(-3));
    const args = { key: given.key, uploadId: response.uploadId };
    const partNumber = 1 + random.below(2);
    if (choice < 46)
      return { bucket, method: 'createKey', args: { ...args, partNumber, size: 200 }, handle: {}, upload: handle };
    if (choice < 47) return { bucket, method: 'abortMultiPartUpload', args, handle };
    const parts = random.pick([[partNumber], [1, 2]]).map((number) => ({ partNumber: number, eTag: 'tag' }));
    return { bucket, method: 'completeMultiPartUpload', args: { ...args, parts }, handle };
  }
  if (choice < 73) return { bucket, method: 'createKey', args: { key: path(), size: 200 }, handle: {} };
  if (choice < 75) return { bucket, method: 'initiateMultiPartUpload', args: { key: path() }, handle: {} };
  if (choice < 78) return { bucket: 'tree', method: 'createDirectory', args: { key: path() } };
  if (choice < 90) return { bucket, method: 'renameKey', args: { key: path(), toKey: path() } };
  return { bucket, method: 'deleteKey', args: { key: path(), recursive: random.chance(0.6) } };
}

const forEachBucket = (make) => Object.fromEntries(Object.keys(BUCKETS).map((name) => [name, make(name)]));
const listingsOf = (models) => forEachBucket((name) => models[name].listing());

/** Every page is asked for at once unless `limit` is small, so that the listings are of one moment. */
async function listAll(client, limit) {
  const listings = Object.keys(BUCKETS).map(async (bucket) => {
    const keys = [];
    for (let page = { isTruncated: true }; page.isTruncated; keys.push(...page.keys)) {
      page = await client.listKeys({ volume: 'vol', bucket, limit, startAfter: keys.at(-1)?.keyName });
    }
    return [bucket, keys.map(({ keyName, dataSize }) => [keyName, Number(dataSize)])];
  });
  return Object.fromEntries(await Promise.all(listings));
}

class Run {
  blocks = new CountingBlocks();
  time = START;
  succeeded = new Set();

  constructor(seed) {
    this.random = new Random(seed);
    this.world = new World(seed);
  }

  async open() {
    this.namespace = await openSimulated(this.world, { blocks: this.blocks, now: () => this.time });
    this.client = this.namespace.client();
    this.handles = { opened: [], uploads: [] };
  }

  async create() {
    await this.open();
    const client = this.namespace.client({ sync: true });
    const buckets = Object.entries(BUCKETS).map(([bucket, args]) => ({ volume: 'vol', bucket, ...args }));
    await finish(
      this.world,
      Promise.all([client.createVolume({ volume: 'vol' }), ...buckets.map(client.createBucket)]),
    );
    this.startFrom(forEachBucket(() => []));
  }

  /** `states` are those since the last sync. `acknowledged` is the index of the last one that a caller has heard of. */
  startFrom(listings) {
    this.models = forEachBucket((name) => new TreeModel(BUCKETS[name].layout, listings[name]));
    this.states = [listings];
    this.acknowledged = 0;
    this.lastDurableBlock = this.blocks.last;
  }

  async round() {
    const { random, world } = this;
    const sync = random.chance(0.15);
    const client = this.namespace.client({ sync });
    this.time += random.below(3);
    const answers = Array.from({ length: 1 + random.below(24) }, () =>
      this.send(client, nextRequest(random, this.handles)),
    );
    if (random.chance(0.2)) answers.push(this.namespace.runServices().catch((error) => this.expectHalt(error)));
    const read = async () => {
      if (world.disk.halted || !random.chance(0.3)) return;
      const expected = this.states[this.acknowledged];
      const seen = await listAll(this.client).catch((error) => this.expectHalt(error));
      if (seen) assert.deepEqual(seen, expected);
    };
    await finish(world, Promise.all(answers), read);
    if (world.disk.halted) return;
    if (sync) {
      this.states = this.states.slice(-1);
      this.acknowledged = 0;
      this.lastDurableBlock = this.blocks.last;
    }
  }

  async send(client, request) {
    const { bucket, method, args, handle, upload } = request;
    const expected = this.models[bucket][method](args, handle, upload);
    const state = this.states.push({ ...this.states.at(-1), [bucket]: this.models[bucket].listing() }) - 1;
    let result = 'OK';
    try {
      request.response = await inBucket(client, 'vol', bucket)[method](args);
      this.succeeded.add(method);
      if (method === 'createKey') this.handles.opened.push(request);
      if (method === 'initiateMultiPartUpload') this.handles.uploads.push(request);
    } catch (error) {
      if (!(error instanceof OzoneError)) return this.expectHalt(error);
      result = error.code;
    }
    assert.equal(result, expected, `${method} of ${args.key} in ${bucket}`);
    this.acknowledged = Math.max(this.acknowledged, state);
  }

  expectHalt(error) {
    if (!this.world.disk.halted || error.code !== 'IO') throw error;
  }

  /** The process dies, or the power goes, at some operation on the disk. */
  async crash() {
    const { random, world } = this;
    const fatal = world.disk.trace.length + random.below(12);
    world.disk.hook = (_name, _path, count) => (count >= fatal ? 'crash' : undefined);
    while (!world.disk.halted) await this.round();
    const losesPower = random.chance(0.6);
    this.world = new World(random.below(2 ** 31), (options) =>
      losesPower ? world.disk.crash(random, options) : world.disk.kill(options),
    );
    await this.open();
    const found = await listAll(this.client, 5);
    const possible = this.states.slice(losesPower ? 0 : this.acknowledged);
    assert.ok(
      possible.some((state) => isDeepStrictEqual(state, found)),
      'the state is none that the requests passed through',
    );
    const { used, waiting } = audit(this.namespace.db);
    assert.deepEqual(
      used.filter((id) => !this.blocks.out.has(id)),
      [],
      'blocks in use were released',
    );
    // Those of requests that were lost have no bytes, and nobody to release them.
    const known = new Set([...used, ...waiting]);
    for (const id of this.blocks.out) if (id > this.lastDurableBlock && !known.has(id)) this.blocks.out.delete(id);
    await this.sweep();
    this.startFrom(found);
  }

  async sweep() {
    const { db } = this.namespace;
    await finish(this.world, this.namespace.runServices({ openKeyAge: 0, uploadAge: 0 }));
    await finish(this.world, db.flush());
    for (const name of [
      'deletedTable',
      'deletedDirectoryTable',
      'openKeyTable',
      'openFileTable',
      'multipartInfoTable',
    ]) {
      assert.deepEqual([...db.columnFamily(name).keys()].map(String), [], name);
    }
    assert.deepEqual(new Set(audit(db).used), this.blocks.out);
  }
}

test.for(Array.from({ length: SEEDS }, (_, seed) => seed))(
  'seed %i agrees with the model',
  { timeout: 60_000 },
  async (seed) => {
    const run = new Run(seed);
    await run.create();
    for (let life = 0; life < LIVES; life++) {
      for (let round = 0; round < 25; round++) await run.round();
      assert.deepEqual(await listAll(run.client, 3), listingsOf(run.models));
      audit(run.namespace.db);
      await run.crash();
    }
    await finish(run.world, run.namespace.close());
    assert.equal(run.succeeded.size, 11, `only these ever succeeded: ${[...run.succeeded]}`);
  },
);
