// How rates, memory and amplification change with the number of rows.
import assert from 'node:assert/strict';
import { ENGINES } from './support/engines.js';
import {
  inTemporaryDirectory,
  latencyOf,
  MiB,
  measureApart,
  peakMemory,
  printTable,
  rateOf,
  sizeOnDisk,
} from './support/harness.js';
import { keyOf, load, range, scramble } from './support/rows.js';

const VALUE_SIZE = 200;
const GETS = 200_000;

export function measure(count) {
  return inTemporaryDirectory(async (directory) => {
    let engine = await ENGINES.shaledb(directory);
    const start = performance.now();
    const making = await load(engine, count, VALUE_SIZE);
    await engine.db.flush();
    const loadRate = (1000 * count) / (performance.now() - start - making);
    await engine.db.waitForCompaction();
    const { flushes, compactions } = engine.db.stats();
    await engine.close();
    const opening = await latencyOf(1, async () => {
      engine = await ENGINES.shaledb(directory);
    });

    const gets = (from) => {
      const keys = range(GETS, (step) => keyOf(scramble(from + step) % count));
      return rateOf(GETS, () => assert.ok(keys.every((key) => engine.get(key)?.length === VALUE_SIZE)));
    };
    const firstGetRate = await gets(0);
    const before = engine.db.stats().blockCache;
    const getRate = await gets(GETS);
    const { blockCache, tableCache } = engine.db.stats();
    await engine.close();
    return {
      Rows: count,
      'Load (rows/s)': loadRate,
      'Get, just opened (/s)': firstGetRate,
      'Get (/s)': getRate,
      'Open (ms)': opening.mean,
      'Peak memory (MiB)': peakMemory(),
      'Indexes and filters (MiB)': tableCache.bytes / MiB,
      'Write amplification': (flushes.outputBytes + compactions.outputBytes) / flushes.outputBytes,
      'Blocks for each get': (blockCache.hits + blockCache.misses - before.hits - before.misses) / GETS,
      'Disk over raw size': sizeOnDisk(directory) / (count * (keyOf(0).length + VALUE_SIZE)),
      'Compaction (MB/s)': compactions.count > 0 ? compactions.inputBytes / compactions.milliseconds / 1000 : undefined,
    };
  });
}

export function run({ keys }) {
  const results = [1, 10, 30].map((times) => measureApart(import.meta.url, times * keys));
  const labels = [...new Set(results.flatMap(Object.keys))].slice(1);
  const column = (label) => results.map((result) => [`${result.Rows.toLocaleString('en-US')} rows`, result[label]]);
  printTable(
    'Scale',
    labels.map((label) => ({ Figure: label, ...Object.fromEntries(column(label)) })),
  );
}
