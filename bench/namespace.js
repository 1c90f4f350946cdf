// Times the namespace's creates, lookups and renames, and the engine alone on the same rows.
import assert from 'node:assert/strict';
import path from 'node:path';
import { loadSettings, omDatabase, openConfigured, openNamespace } from 'shaledb/ozone';
import { inTemporaryDirectory, latencyOf, printTable, rateOf } from './support/harness.js';

const IN_FLIGHT = 64;
const FILES_A_DIRECTORY = 1000;
const LOOKUPS = 500_000;
const RENAMES = 2000;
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
      Request: name,
      'A second': rate,
      'Engine alone': rawRate,
      Ratio: rate / rawRate,
    })),
  );
}
