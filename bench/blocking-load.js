// 2 GB of putSync with default options, in a loop that never yields. Then every key is read back.
import assert from 'node:assert/strict';
import { open } from 'shaledb';
import { inTemporaryDirectory, measureApart, peakMemory, printTable, rateOf } from './support/harness.js';
import { keyOf, scattered, valueFor } from './support/rows.js';

const VALUE_SIZE = 1000;

export function measure(count) {
  return inTemporaryDirectory(async (directory) => {
    const db = await open(directory);
    const rate = await rateOf(count, () => {
      for (let step = 0; step < count; step++)
        db.putSync(keyOf(scattered(step, count)), valueFor(scattered(step, count), VALUE_SIZE));
    });
    const { stalls, flushes, compactions } = db.stats();
    for (let row = 0; row < count; row++) assert.equal(db.get(keyOf(row))?.toString(), valueFor(row, VALUE_SIZE));
    await db.close();
    return {
      'GB written': (count * (keyOf(0).length + VALUE_SIZE)) / 1e9,
      'Puts/s': rate,
      Flushes: flushes.count,
      Compactions: compactions.count,
      'Stalled (s)': stalls.milliseconds / 1000,
      'Peak memory (MiB)': peakMemory(),
    };
  });
}

export function run({ keys }) {
  printTable('A loop that never yields', [measureApart(import.meta.url, 2 * keys)]);
}
