// What each level of `statistics` adds to the cheapest gets and puts, where it shows most.
import assert from 'node:assert/strict';
import { open } from 'shaledb';
import { inTemporaryDirectory, measureApart, printTable } from './support/harness.js';

const LEVELS = ['off', 'counters', 'timers'];
const ROWS = 1000;
const SLICES = 50;
const IN_FLIGHT = 100;

/** The nanoseconds of one operation in the quickest slice: noise only ever adds, and is larger than what is sought. */
async function quickest(operations, slice) {
  let least = Number.POSITIVE_INFINITY;
  for (let count = 0; count < SLICES; count++) {
    const start = performance.now();
    await slice();
    least = Math.min(least, performance.now() - start);
  }
  return (1e6 * least) / operations;
}

export function measure(statistics, operations) {
  return inTemporaryDirectory(async (directory) => {
    const db = await open(directory, { statistics });
    const keys = Array.from({ length: ROWS }, (_, row) => Buffer.from(String(row).padStart(16, '0')));
    const value = Buffer.alloc(100, 'v');
    const each = IN_FLIGHT * Math.ceil(operations / SLICES / IN_FLIGHT);
    for (const key of keys) await db.put(key, value);
    const times = {
      get: await quickest(each, () => {
        let bytes = 0;
        for (let done = 0; done < each; done++) bytes += db.get(keys[done % ROWS]).length;
        assert.equal(bytes, each * value.length);
      }),
      'put, awaited': await quickest(each, async () => {
        for (let done = 0; done < each; done++) await db.put(keys[done % ROWS], value);
      }),
      [`put, ${IN_FLIGHT} in flight`]: await quickest(each, async () => {
        for (let done = 0; done < each; ) {
          await Promise.all(Array.from({ length: IN_FLIGHT }, () => db.put(keys[done++ % ROWS], value)));
        }
      }),
    };
    await db.close();
    return times;
  });
}

export function run({ keys, rounds }) {
  const results = new Map(LEVELS.map((level) => [level, []]));
  for (let round = 0; round < 3 * rounds; round++) {
    for (const level of LEVELS) results.get(level).push(measureApart(import.meta.url, level, keys / 2));
  }
  const best = (level, name) => Math.min(...results.get(level).map((times) => times[name]));
  const rows = Object.keys(results.get('off')[0]).map((name) => ({
    Operation: name,
    ...Object.fromEntries(LEVELS.map((level) => [`${level} (ns)`, best(level, name)])),
  }));
  printTable('The cost of each level of statistics', rows);
}
