// RocksDB's own db_bench as the native mark, and the same four workloads here: 16-byte keys, 100-byte values that
// compress to half, LZ4, a Bloom filter and a 64 MiB cache. Keys are drawn with repeats, so a third of the gets miss.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { open } from 'shaledb';
import { inTemporaryDirectory, measureApart, printTable, rateOf } from './support/harness.js';
import { range, scramble, valueFor } from './support/rows.js';

const READS = 200_000;
const WORKLOADS = ['fillrandom', 'readrandom', 'seekrandom', 'compact'];

export function measure(count) {
  return inTemporaryDirectory(async (directory) => {
    const db = await open(directory);
    const key = Buffer.alloc(16, '0');
    let draws = 0;
    const randomKey = () => {
      key.writeUInt32BE(0);
      key.writeUInt32BE(scramble(++draws) % count, 4);
      return key;
    };
    const values = range(10_000, (row) => Buffer.from(valueFor(row, 100)));
    const repeat = (times, operation) =>
      rateOf(times, () => {
        for (let step = 0; step < times; step++) operation(step);
      });
    let found = 0;
    const rates = [
      await repeat(count, (step) => db.putSync(randomKey(), values[step % values.length])),
      await repeat(READS, () => db.get(randomKey()) && found++),
      await repeat(READS, () => [...db.keys({ gte: randomKey(), limit: 1 })]),
      await rateOf(1, () => db.compactRange()),
    ];
    assert.ok(found > READS / 2);
    await db.close();
    return rates;
  });
}

export async function run({ keys }) {
  const flags = [
    `--benchmarks=${WORKLOADS}`,
    `--num=${keys}`,
    `--reads=${READS}`,
    '--compression_type=lz4',
    '--bloom_bits=10',
    `--cache_size=${64 << 20}`,
  ];
  const { stdout, error } = await inTemporaryDirectory((directory) =>
    spawnSync('db_bench', [`--db=${directory}`, ...flags], { encoding: 'utf8' }),
  );
  if (error) return console.log('\nSkipped: db_bench is not installed (Debian: rocksdb-tools).');
  const ours = measureApart(import.meta.url, keys);
  const rows = WORKLOADS.map((name, at) => {
    const theirs = 1e6 / Number(new RegExp(`^${name} +: +([\\d.]+) micros/op`, 'm').exec(stdout)[1]);
    return { Workload: name, shaledb: ours[at], db_bench: theirs, Ratio: ours[at] / theirs };
  });
  printTable(
    `Operations a second.${stdout.includes('Assertions are enabled') ? ' This db_bench has assertions on, which slow it.' : ''}`,
    rows,
  );
}
