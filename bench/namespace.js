// Times the namespace's creates, lookups and renames, and the engine alone on the same rows. Then it
// compares the CPU time of the same requests with and without the generated protobuf coders.
import assert from 'node:assert/strict';
import path from 'node:path';
import { loadSettings, omDatabase, openConfigured, openNamespace } from 'shaledb/ozone';
import { inTemporaryDirectory, latencyOf, measureApartWith, median, printTable, rateOf } from './support/harness.js';

const IN_FLIGHT = 64;
const FILES_A_DIRECTORY = 1000;
const LOOKUPS = 500_000;
const RENAMES = 2000;
const CODER_KEYS = 20_000;
const CODER_ROUNDS = 5;
/** Under this flag no coder can be generated, so every message goes through the general ones on the protobuf library. */
const WITHOUT_GENERATED_CODERS = '--disallow-code-generation-from-strings';
const [volume, bucket] = ['volume', 'bucket'];

/** Four names deep, all under `data`. */
function keyOf(index) {
  const directory = Math.floor(index / FILES_A_DIRECTORY);
  return `data/set-${directory >> 5}/part-${directory & 31}/file-${index}`;
}

function inFlight(count, task) {
  let next = 0;
  const worker = async () => {
    while (next < count) await task(next++);
  };
  return Promise.all(Array.from({ length: IN_FLIGHT }, worker));
}

async function create(client, key) {
  const { clientId } = await client.createKey({ volume, bucket, key, size: 1024 });
  await client.commitKey({ volume, bucket, key, clientId, size: 1024 });
}

async function settle(db) {
  await db.flush();
  await db.waitForCompaction();
}

/** Uniformly at random, with the names made as it goes and after a round that fills the caches. */
async function lookupRate(keys, lookUp) {
  const round = (count) => lookUp(count, () => Math.floor(Math.random() * keys));
  await round(LOOKUPS / 5);
  return rateOf(LOOKUPS, () => round(LOOKUPS));
}

async function renameRate(rename) {
  await latencyOf(RENAMES, rename);
  return 1000 / (await latencyOf(RENAMES, rename)).p50;
}

async function measureNamespace(directory, keys) {
  const namespace = await openNamespace(directory);
  const client = namespace.client();
  await client.createVolume({ volume });
  await client.createBucket({ volume, bucket });
  const creates = await rateOf(keys, () => inFlight(keys, (index) => create(client, keyOf(index))));
  await settle(namespace.db);
  const lookups = await lookupRate(keys, async (count, pick) => {
    for (let left = count; left > 0; left--) {
      assert.equal((await client.lookupKey({ volume, bucket, key: keyOf(pick()) })).dataSize, 1024n);
    }
  });
  await create(client, 'small/file');
  const toAndFro = (name) => (step) => {
    const [key, toKey] = step % 2 === 0 ? [name, 'renamed'] : ['renamed', name];
    return client.renameKey({ volume, bucket, key, toKey });
  };
  const [small, large] = [await renameRate(toAndFro('small')), await renameRate(toAndFro('data'))];
  const parents = [...namespace.db.tables.directoryTable.entries()]
    .filter(([, { name }]) => name.startsWith('part-'))
    .sort(([, a], [, b]) => Number(a.objectID - b.objectID))
    .map(([key, { objectID }]) => `${key.split('/', 3).join('/')}/${BigInt.asIntN(64, objectID)}/`);
  const rowKeyOf = (index) => `${parents[Math.floor(index / FILES_A_DIRECTORY)]}file-${index}`;
  const files = namespace.db.columnFamily('fileTable');
  const gets = await lookupRate(keys, (count, pick) => {
    for (let left = count; left > 0; left--) assert.ok(files.get(rowKeyOf(pick())));
  });
  const row = files.get(rowKeyOf(0));
  await namespace.close();
  return { creates, lookups, small, large, gets, rowKeyOf, row };
}

/** The two batches of a create and the one of a rename, with rows that are already encoded. */
async function measureWrites(directory, keys, { rowKeyOf, row }) {
  const db = await openConfigured(omDatabase, await loadSettings({ environment: {} }), { directory });
  const [open, files] = [db.columnFamily('openFileTable'), db.columnFamily('fileTable')];
  const creates = await rateOf(keys, () =>
    inFlight(keys, async (index) => {
      const key = rowKeyOf(index);
      const openKey = `${key}/115605522653184045`;
      await open.put(openKey, row);
      await open.batch().delete(openKey).in(files).put(key, row).commit();
    }),
  );
  await settle(db);
  const renames = await renameRate((step) =>
    files
      .batch()
      .delete(rowKeyOf(step % 2))
      .put(rowKeyOf(1 - (step % 2)), row)
      .commit(),
  );
  await db.close();
  return { creates, renames };
}

/** The process's CPU time, on all its threads, in microseconds for each of the `operations` that `task` does. */
async function cpuTimeOf(operations, task) {
  const start = process.cpuUsage();
  await task();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / operations;
}

/** One round of `compareCoders`, which runs in a process of its own. */
export function measure(keys) {
  return inTemporaryDirectory(async (directory) => {
    const namespace = await openNamespace(directory);
    const client = namespace.client();
    await client.createVolume({ volume });
    await client.createBucket({ volume, bucket });
    const creates = await cpuTimeOf(keys, () => inFlight(keys, (index) => create(client, keyOf(index))));
    await settle(namespace.db);
    const lookups = await cpuTimeOf(3 * keys, async () => {
      for (let step = 0; step < 3 * keys; step++) {
        const { dataSize } = await client.lookupKey({ volume, bucket, key: keyOf((step * 7919) % keys) });
        assert.equal(dataSize, 1024n);
      }
    });
    const listings = await cpuTimeOf(3 * keys, async () => {
      for (let index = 0; index < 3 * keys; index += FILES_A_DIRECTORY) {
        const key = path.posix.dirname(keyOf(index % keys));
        assert.equal((await client.listStatus({ volume, bucket, key })).statuses.length, FILES_A_DIRECTORY);
      }
    });
    await namespace.close();
    return { 'Create (open and commit)': creates, 'Look up': lookups, 'List, for each key': listings };
  });
}

/** The two sides take turns, so that a change in the machine's load falls on both. */
function compareCoders() {
  const rounds = Array.from({ length: CODER_ROUNDS }, () => ({
    generated: measureApartWith([], import.meta.url, CODER_KEYS),
    library: measureApartWith([WITHOUT_GENERATED_CODERS], import.meta.url, CODER_KEYS),
  }));
  const rows = Object.keys(rounds[0].generated).map((request) => {
    const gains = rounds.map(({ generated, library }) => library[request] / generated[request]);
    return {
      Request: request,
      'Generated coders': median(rounds.map(({ generated }) => generated[request])),
      'Library alone': median(rounds.map(({ library }) => library[request])),
      Gain: median(gains),
      Lowest: Math.min(...gains),
      Highest: Math.max(...gains),
    };
  });
  const count = CODER_KEYS.toLocaleString('en-US');
  printTable(`Protobuf coders: µs of CPU time with ${count} keys, medians of ${CODER_ROUNDS} rounds`, rows);
}

export async function run({ keys }) {
  const ours = await inTemporaryDirectory((directory) => measureNamespace(directory, keys));
  const raw = await inTemporaryDirectory((directory) => measureWrites(path.join(directory, 'om.db'), keys, ours));
  const count = keys.toLocaleString('en-US');
  const rows = [
    [`Create (open and commit), ${IN_FLIGHT} in flight`, ours.creates, raw.creates],
    ['Look up at depth 4, uniformly at random', ours.lookups, ours.gets],
    ['Rename a directory of 1 key', ours.small, raw.renames],
    [`Rename a directory of ${count} keys`, ours.large, raw.renames],
  ];
  printTable(
    `The namespace with ${count} keys`,
    rows.map(([name, rate, rawRate]) => ({
      Command: name,
      'A second': rate,
      'Engine alone': rawRate,
      Ratio: rate / rawRate,
    })),
  );
  compareCoders();
}
