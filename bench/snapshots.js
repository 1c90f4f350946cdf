// Times a snapshot diff of a few changes in a large bucket, and what the upgrade hooks add to a request.
import assert from 'node:assert/strict';
import path from 'node:path';
import v8 from 'node:v8';
import { omDatabase, openDatabase, openNamespace } from 'shaledb/ozone';
import { Pipeline } from '#dist/ozone/namespace/pipeline.js';
import { inTemporaryDirectory, latencyOf, printTable } from './support/harness.js';

const AT = { volume: 'vol', bucket: 'bucket' };
const FILES_PER_DIRECTORY = 1000;
const CHANGES = 100;

const pathOf = (index) => `d${Math.floor(index / FILES_PER_DIRECTORY)}/f${index % FILES_PER_DIRECTORY}`;
const millisecondsOf = async (task) => (await latencyOf(1, task)).mean;

async function put(client, key) {
  const { clientId } = await client.createKey({ ...AT, key });
  await client.commitKey({ ...AT, key, clientId, size: 1000 });
}

/** The first file of each directory is a request's. The others are copies of its row, with ids of an earlier epoch. */
async function build(directory, keys) {
  const ns = await openNamespace(directory, { services: false });
  const client = ns.client();
  await client.createVolume({ volume: AT.volume });
  await client.createBucket(AT);
  const firsts = Array.from({ length: keys / FILES_PER_DIRECTORY }, (_, at) => pathOf(at * FILES_PER_DIRECTORY));
  await Promise.all(firsts.map((key) => put(client, key)));
  await ns.close();

  const db = await openDatabase(omDatabase, path.join(directory, 'om.db'));
  const { fileTable } = db.tables;
  let id = 1n << 62n;
  for (const [key, row] of [...fileTable.entries()]) {
    const batch = fileTable.batch();
    for (let file = 1; file < FILES_PER_DIRECTORY; file++) {
      row.keyLocationList[0].keyLocations[0].blockID.containerBlockID.localID = ++id;
      batch.put(`${key.slice(0, -1)}${file}`, { ...row, keyName: `f${file}`, objectID: id });
    }
    await batch.commit();
  }
  await fileTable.compactRange();
  await db.close();
}

/** Overwrites, renames, deletes and creations in turn, spread evenly. */
async function change(client, keys) {
  for (let at = 0; at < CHANGES; at++) {
    const key = pathOf(at * (keys / CHANGES) + 7);
    if (at % 4 === 0) await put(client, key);
    else if (at % 4 === 1) await client.renameKey({ ...AT, key, toKey: `${key}.renamed` });
    else if (at % 4 === 2) await client.deleteKey({ ...AT, key });
    else await put(client, `${key}.new`);
  }
}

async function diffs(directory, keys) {
  await build(directory, keys);
  let ns = await openNamespace(directory, { services: false });
  const snapshot = (name) => ns.client().createSnapshot({ ...AT, name });
  await snapshot('before');
  await change(ns.client(), keys);
  const creation = await millisecondsOf(() => snapshot('flushed'));
  await ns.db.tables.fileTable.compactRange();
  await snapshot('compacted');

  const scan = await millisecondsOf(async () => {
    let rows = 0;
    for (const name of ['fileTable', 'directoryTable']) for (const _ of ns.db.columnFamily(name).entries()) rows++;
    assert.equal(rows, keys + keys / FILES_PER_DIRECTORY);
  });
  const timings = [['A raw scan of one copy of the tables', scan]];
  for (const [to, title] of [
    ['flushed', 'The diff'],
    ['compacted', 'The diff, with every table rewritten in between'],
  ]) {
    // So that the time includes opening both snapshots.
    await ns.close();
    ns = await openNamespace(directory, { services: false });
    const diff = () => ns.client().snapshotDiff({ ...AT, from: 'before', to });
    timings.push([title, await millisecondsOf(async () => assert.equal((await diff()).entries.length, CHANGES))]);
  }
  await ns.close();
  timings.push(['Making a snapshot', creation]);
  return timings.map(([Work, ms]) => ({ Work, ms, 'Ratio to the scan': ms / scan }));
}

function costOf(calls, call) {
  const loop = () => {
    let found = 0;
    for (let at = 0; at < calls; at++) if (call(at)) found++;
    return found;
  };
  for (let round = 0; round < 3; round++) loop();
  const profiler = new v8.GCProfiler();
  profiler.start();
  const [heap, start] = [v8.getHeapStatistics().used_heap_size, performance.now()];
  const found = loop();
  const [elapsed, grown] = [performance.now() - start, v8.getHeapStatistics().used_heap_size - heap];
  const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
  const freed = profiler.stop().statistics.reduce((sum, it) => sum + used(it.beforeGC) - used(it.afterGC), 0);
  return {
    ns: (1e6 * elapsed) / calls,
    'Bytes allocated': Math.round((grown + freed) / calls),
    'Has hooks': `${found > 0}`,
  };
}

async function hooks(directory) {
  // A namespace does not show its pipeline, so it is caught as it is filled.
  const { add } = Pipeline.prototype;
  let pipeline;
  Pipeline.prototype.add = function (handlers) {
    pipeline = this;
    add.call(this, handlers);
  };
  const ns = await openNamespace(directory, { services: false });
  Pipeline.prototype.add = add;
  const context = { rows: pipeline.rows, config: pipeline.parts.config };
  const rows = [
    ['Current', 3, 2e7],
    ['Unknown, so newer', 99, 2e6],
    ['Version 2', 2, 2e5],
  ].map(([Client, clientVersion, calls]) => {
    const requests = ['CreateKey', 'LookupKey'].map((type) => ({ type, clientVersion }));
    return { Client, ...costOf(calls, (at) => pipeline.hooksFor(requests[at & 1], context)) };
  });
  await ns.close();
  return rows;
}

export async function run({ keys }) {
  printTable("Finding a request's hooks on a finalized namespace", await inTemporaryDirectory(hooks));
  const title = `A snapshot diff of ${CHANGES} changes among ${keys.toLocaleString('en-US')} keys`;
  printTable(title, await inTemporaryDirectory((directory) => diffs(directory, keys)));
}
