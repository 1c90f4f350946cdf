// Patterns of metadata stores that are hard on an LSM.
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { ENGINES, installPeers, past } from './support/engines.js';
import { inTemporaryDirectory, latencyOf, measureApart, printTable, rateOf } from './support/harness.js';
import { FOLDER_SIZE, folderOf, keyOf, load, range, scramble, valueFor } from './support/rows.js';

const ROWS = 200_000;
const HEALING_MILLISECONDS = 5000;
const numbered = (prefix, number) => `${prefix}${String(number).padStart(9, '0')}`;

async function writesAndListings(engine) {
  await load(engine, ROWS);
  const rows = range(10_000, (step) => scramble(step) % ROWS);
  const steps = rows.map((row) => [keyOf(row), valueFor(row), folderOf(Math.floor(row / FOLDER_SIZE))]);
  const rate = await rateOf(steps.length, async () => {
    for (const [key, value, folder] of steps) {
      await engine.put(key, value);
      assert.equal(await engine.list(folder, past(folder)), FOLDER_SIZE);
    }
  });
  return { 'Put, then list its folder (pairs/s)': rate };
}

/** The consumer always asks for the first row, so it has every delete so far ahead of it. */
async function queue(engine) {
  const count = 10_000;
  const value = valueFor(0);
  await engine.batch(range(100, (number) => [numbered('queue/', number), value]));
  const rate = await rateOf(count, async () => {
    for (let head = 0; head < count; head++) {
      await engine.put(numbered('queue/', head + 100), value);
      assert.equal(await engine.list('queue/', past('queue/'), 1), 1);
      await engine.delete(numbered('queue/', head));
    }
  });
  return { 'Queue: put, take the first, delete (rounds/s)': rate };
}

/** Both folders are listed now and then while the engine has time to heal. Nothing is compacted by hand. */
async function massDelete(engine, count) {
  const value = valueFor(0);
  for (const folder of ['untouched/', 'emptied/'])
    await engine.batch(range(FOLDER_SIZE, (number) => [numbered(`${folder}kept`, number), value]));
  const inBatches = async (write) => {
    for (let done = 0; done < count; done += 1000)
      await write(range(1000, (step) => numbered('emptied/gone', done + step)));
  };
  await inBatches((keys) => engine.batch(keys.map((key) => [key, value])));
  await inBatches((keys) => Promise.all(keys.map((key) => engine.delete(key))));
  const listing = async (folder, times) =>
    (await latencyOf(times, async () => assert.equal(await engine.list(folder, past(folder)), FOLDER_SIZE))).p50;
  const first = await listing('emptied/', 1);
  for (const end = performance.now() + HEALING_MILLISECONDS; performance.now() < end; await setTimeout(500))
    await listing('emptied/', 1);
  await listing('untouched/', 2000);
  return {
    'List a folder straight after mass deletes in it (ms)': first,
    'The same, 5 s later (ms)': await listing('emptied/', 21),
    'List a clean folder (ms)': await listing('untouched/', 21),
  };
}

export async function measure(name, count) {
  const results = {};
  for (const pattern of [writesAndListings, queue, massDelete]) {
    await inTemporaryDirectory(async (directory) => {
      const engine = await ENGINES[name](directory);
      Object.assign(results, await pattern(engine, count));
      await engine.close();
    });
  }
  return results;
}

export function run({ keys }) {
  installPeers();
  const [ours, theirs] = ['shaledb', 'classic-level'].map((name) => measureApart(import.meta.url, name, keys));
  printTable(
    'Patterns',
    Object.keys(ours).map((label) => ({ Pattern: label, shaledb: ours[label], 'classic-level': theirs[label] })),
  );
}
