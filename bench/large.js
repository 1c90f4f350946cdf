// What reads cost in a store of up to 300 GB, and how they slow down when its indexes get less memory than they need.
//
// The rows are about 1 KB. Their values compress to almost nothing, so the largest store takes 11 GB of disk, while its
// blocks, indexes, filters and number of SSTs are those of the real size.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { open, SstWriter } from '#dist/index.js';
import { inTemporaryDirectory, MiB, measureApart, peakMemory, printTable, rateOf } from './support/harness.js';
import { FOLDER_SIZE } from './support/rows.js';

const ROWS_PER_SST = 125_000;
const VALUE_SIZE = 950;
const GETS = 300_000;
const LISTINGS = 20_000;

const digits = (number, width) => `${number}`.padStart(width, '0');
const folderOf = (row) => `/vol1/bucket7/warehouse/day=${digits(Math.floor(row / FOLDER_SIZE), 8)}/`;
const keyOf = (row) => `${folderOf(row)}part-${digits(row % FOLDER_SIZE, 5)}.parquet`;

/** Ingests the rows that a store lacks, so that one which was kept, or left unfinished, is used again. */
async function build(directory, rows) {
  const db = await open(directory);
  const value = Buffer.alloc(VALUE_SIZE, 'v');
  const file = `${directory}.sst`;
  for (let first = 0; first < rows; first += ROWS_PER_SST) {
    if (db.has(keyOf(first))) continue;
    const writer = new SstWriter(file);
    for (let row = first; row < Math.min(first + ROWS_PER_SST, rows); row++) {
      value.writeUInt32LE(row);
      writer.put(keyOf(row), value);
    }
    await db.ingest([writer.finish().path]);
    fs.rmSync(file);
  }
  await db.close();
}

/** The system may have dropped from its cache what was written or read minutes ago. */
function bringIntoSystemCache(directory) {
  for (const name of fs.readdirSync(directory)) if (name.endsWith('.sst')) fs.readFileSync(path.join(directory, name));
}

export async function measure(directory, rows, indexCacheSize) {
  const db = await open(directory, { readOnly: true, blockCacheSize: 256 * MiB, indexCacheSize });
  /** The first pass only warms the caches. */
  const rateAtRandom = async (count, read) => {
    const pass = () => {
      for (let done = 0; done < count; done++) read(Math.floor(Math.random() * rows));
    };
    pass();
    return rateOf(count, pass);
  };
  const result = {
    Rows: rows,
    '`indexCacheSize` (MiB)': indexCacheSize / MiB,
    'Get (/s)': await rateAtRandom(GETS, (row) => assert.equal(db.get(keyOf(row)).readUInt32LE(0), row)),
    'List 50 (/s)': await rateAtRandom(LISTINGS, (row) =>
      assert.equal([...db.entries({ prefix: folderOf(row) })].length, FOLDER_SIZE),
    ),
    'Get, missing (/s)': await rateAtRandom(GETS, (row) => assert.ok(!db.has(`${keyOf(row)}~`))),
    'Indexes and filters (MiB)': db.stats().tableCache.bytes / MiB,
    'Peak memory (MiB)': peakMemory(),
  };
  await db.close();
  return result;
}

export function run({ keys, keep }) {
  const runIn = async (parent) => {
    const results = [];
    for (const [times, ...bounds] of [
      [10, 768],
      [100, 768, 192, 128],
      [300, 768],
    ]) {
      const rows = times * keys;
      const directory = path.join(parent, `${rows}-rows`);
      await build(directory, rows);
      for (const bound of bounds) {
        bringIntoSystemCache(directory);
        results.push(measureApart(import.meta.url, directory, rows, bound * MiB));
      }
    }
    printTable('Large stores', results);
  };
  return keep ? runIn(keep) : inTemporaryDirectory(runIn);
}
