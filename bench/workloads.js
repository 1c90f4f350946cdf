// Loading, reading and writing a million rows, beside the peers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { ratioChart } from './support/chart.js';
import { ENGINES, installPeers, past } from './support/engines.js';
import {
  inTemporaryDirectory,
  MiB,
  measureApart,
  median,
  peakMemory,
  printTable,
  rateOf,
  sizeOnDisk,
} from './support/harness.js';
import { FOLDER_SIZE, folderOf, keyOf, load, range, scattered, scramble, valueFor } from './support/rows.js';

const LSM_PEERS = ['classic-level', 'rocksdb-native'];
const SETTLING_MILLISECONDS = 3000;

async function countFound(engine, keys) {
  let found = 0;
  if (engine.get) for (const key of keys) found += engine.get(key)?.length === 200 ? 1 : 0;
  for (let at = 0; !engine.get && at < keys.length; at += 100) {
    found += (await engine.getMany(keys.slice(at, at + 100))).filter((value) => value?.length === 200).length;
  }
  return found;
}

async function measureReads(engine, count) {
  const gets = (keys, expected = keys.length) =>
    rateOf(keys.length, async () => assert.equal(await countFound(engine, keys), expected));
  const folders = range(10_000, (step) => folderOf(scramble(step) % (count / FOLDER_SIZE)));
  return {
    'get, uniform': await gets(range(200_000, (step) => keyOf(scramble(step) % count))),
    'get, 5,000 hot keys': await gets(range(400_000, (step) => keyOf(scattered(scramble(step) % 5000, count)))),
    'get, missing': await gets(
      range(200_000, (step) => keyOf(scramble(step) % count, 'new')),
      0,
    ),
    'list a folder of 50': await rateOf(folders.length, async () => {
      for (const folder of folders) assert.equal(await engine.list(folder, past(folder)), FOLDER_SIZE);
    }),
    'scan, rows': await rateOf(count, async () => assert.equal(await engine.list('/', past('/')), count)),
  };
}

async function measureWrites(engine, count) {
  let written = 0;
  const puts = (put, total, inFlight) => {
    const rows = range(total, () => scattered(written++, count)).map((row) => [keyOf(row, 'new'), valueFor(row)]);
    const writer = async () => {
      for (let row = rows.pop(); row; row = rows.pop()) await put(row[0], row[1]);
    };
    return put && rateOf(total, () => Promise.all(range(inFlight, writer)));
  };
  return {
    'put, one at a time': await puts(engine.put, 20_000, 1),
    'put, 64 in flight': await puts(engine.put, 60_000, 64),
    'put and sync, 64 in flight': await puts(engine.putDurably, 20_000, 64),
  };
}

export function measure(name, count) {
  return inTemporaryDirectory(async (directory) => {
    let engine = await ENGINES[name](directory);
    const delay = monitorEventLoopDelay({ resolution: 1 });
    const start = performance.now();
    delay.enable();
    const making = await load(engine, count);
    delay.disable();
    const memory = peakMemory();
    await engine.close();
    engine = await ENGINES[name](directory);
    const loadRate = (1000 * count) / (performance.now() - start - making);
    await setTimeout(SETTLING_MILLISECONDS);
    const costs = {
      'loop delay in the load, p99 (ms)': delay.percentile(99) / 1e6,
      'peak memory in the load (MiB)': memory,
      'disk (MiB)': sizeOnDisk(directory) / MiB,
    };
    const rates = {
      'load, close and open': loadRate,
      ...(await measureReads(engine, count)),
      ...(await measureWrites(engine, count)),
    };
    await engine.close();
    return { ...rates, ...costs };
  });
}

export function run({ keys, rounds, chart }) {
  installPeers();
  const names = Object.keys(ENGINES);
  const runs = range(rounds, () =>
    Object.fromEntries(names.map((name) => [name, measureApart(import.meta.url, name, keys)])),
  );
  const rows = Object.keys(runs[0].shaledb).map((label) => {
    const figures = Object.fromEntries(names.map((name) => [name, median(runs.map((one) => one[name][label]))]));
    const lead = (peer) => (label.endsWith(')') ? figures[peer] / figures.shaledb : figures.shaledb / figures[peer]);
    return {
      Workload: label,
      ...figures,
      '× best LSM': Math.min(...LSM_PEERS.filter((peer) => figures[peer]).map(lead)),
    };
  });
  printTable('Operations a second, unless a unit is given. A ratio above 1 favours shaledb.', rows);
  const ratios = rows.map((row) => [row.Workload, row['× best LSM']]);
  if (chart)
    fs.writeFileSync(chart, ratioChart('shaledb against the better of classic-level and rocksdb-native', ratios));
}
