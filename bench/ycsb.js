// The six core workloads of YCSB, with one client and Zipfian keys.
import assert from 'node:assert/strict';
import { ENGINES, installPeers, past } from './support/engines.js';
import { inTemporaryDirectory, latencyOf, measureApart, printTable } from './support/harness.js';
import { keyOf, load, range, scattered, scramble, valueFor } from './support/rows.js';

const SKEW = 0.99;

/** The share of the first operation, and the two operations. */
const WORKLOADS = {
  'A: half reads, half updates': [0.5, 'read', 'update'],
  'B: 95% reads, 5% updates': [0.95, 'read', 'update'],
  'C: reads': [1, 'read'],
  'D: 95% reads of recent rows, 5% inserts': [0.95, 'readRecent', 'insert'],
  'E: 95% scans of up to 100, 5% inserts': [0.95, 'scan', 'insert'],
  'F: half reads, half read-modify-writes': [0.5, 'read', 'modify'],
};

/** Returns a function from a fraction to a rank, by the inverse of the power law's integral. */
function zipfian(count) {
  const span = (count + 0.5) ** (1 - SKEW) - 0.5 ** (1 - SKEW);
  return (fraction) => Math.round((0.5 ** (1 - SKEW) + fraction * span) ** (1 / (1 - SKEW))) - 1;
}

export function measure(name, count) {
  return inTemporaryDirectory(async (directory) => {
    const engine = await ENGINES[name](directory);
    await load(engine, count);
    let draws = 0;
    let rows = count;
    const fraction = () => scramble(++draws) / 2 ** 32;
    const rank = zipfian(count);
    const popular = () => keyOf(scattered(rank(fraction()), count));
    const read = (key) => () => assert.ok(engine.get(key));
    const write =
      (key, value = valueFor(draws)) =>
      () =>
        engine.put(key, value);
    // Each prepares its keys, and returns what is timed.
    const operations = {
      read: () => read(popular()),
      readRecent: () => read(keyOf(rows - 1 - rank(fraction()))),
      update: () => write(popular()),
      insert: () => write(keyOf(rows++)),
      modify:
        (key = popular()) =>
        () =>
          engine.put(key, `${engine.get(key).slice(1)}!`),
      scan:
        (key = popular(), limit = 1 + Math.floor(100 * fraction())) =>
        () =>
          engine.list(key, past('/'), limit),
    };
    const results = {};
    for (const [label, [share, first, second]] of Object.entries(WORKLOADS)) {
      const steps = range(first === 'scan' ? 20_000 : 100_000, () => operations[fraction() < share ? first : second]());
      const { mean, p50, p99, p999 } = await latencyOf(steps.length, (step) => steps[step]());
      results[label] = {
        'Operations/s': 1000 / mean,
        'p50 (µs)': 1000 * p50,
        'p99 (µs)': 1000 * p99,
        'p99.9 (µs)': 1000 * p999,
      };
    }
    await engine.close();
    return results;
  });
}

export function run({ keys }) {
  installPeers();
  const results = ['shaledb', 'classic-level'].map((name) => [name, measureApart(import.meta.url, name, keys)]);
  const rows = Object.keys(WORKLOADS).flatMap((label) =>
    results.map(([name, one]) => ({ Workload: label, Engine: name, ...one[label] })),
  );
  printTable('YCSB', rows);
}
