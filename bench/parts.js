// The parts of the engine on their own. Where a kernel replaces a library, the library is beside it.
import path from 'node:path';
import { crc32, xxhash3 } from 'hash-wasm';
import * as lz4 from 'lz4-wasm-nodejs';
import { codecs, open, SstWriter } from 'shaledb';
import snappy from 'snappyjs';
import { Bench } from 'tinybench';
import xxhash from 'xxhash-wasm';
import { Kind } from '#dist/format/internal-key.js';
import { Arena } from '#dist/kernels/arena.js';
import { LZ4_HASH_TABLE_SIZE } from '#dist/kernels/generated/constants.js';
import { Memtable } from '#dist/memtable/memtable.js';
import { inTemporaryDirectory, printTable } from './support/harness.js';
import { keyOf, range, scattered, valueFor } from './support/rows.js';

const ROWS = 100_000;
const CASTAGNOLI = 0x82f63b78;

/** Nanoseconds for each of the `count` items that one call of a task handles. */
async function cost(task, count = 1) {
  const [{ result }] = await new Bench({ time: 300, iterations: 3, warmupTime: 100, warmupIterations: 1, throws: true })
    .add('part', task)
    .run();
  return (1e6 * result.latency.p50) / count;
}

const repeated = (task) =>
  cost(() => {
    for (let turn = 0; turn < 100; turn++) task();
  }, 100);

function hold(arena, bytes) {
  const at = arena.allocate(bytes.length);
  arena.bytes.set(bytes, at);
  return at;
}

async function blockCodecs(arena) {
  const { kernels } = arena;
  const block = Buffer.from(range(20, (row) => keyOf(row).slice(-8) + valueFor(row)).join('')).subarray(0, 4096);
  const [source, target, table] = [hold(arena, block), arena.allocate(8192), arena.allocate(LZ4_HASH_TABLE_SIZE)];
  const [packed, snappyPacked] = [lz4.compress(block), snappy.compress(block)];
  // Both libraries put the size first.
  const [packedAt, snappyAt] = [hold(arena, packed) + 4, hold(arena, snappyPacked) + 2];
  const { h64Raw } = await xxhash();
  return [
    [
      'LZ4, encode 4 KiB',
      await repeated(() => kernels.lz4Compress(source, 4096, target, table)),
      'lz4-wasm-nodejs',
      await repeated(() => lz4.compress(block)),
    ],
    [
      'LZ4, decode 4 KiB',
      await repeated(() => kernels.lz4Decompress(packedAt, packed.length - 4, target, 4096, 0, 0)),
      'lz4-wasm-nodejs',
      await repeated(() => lz4.decompress(packed)),
    ],
    [
      'Snappy, decode 4 KiB',
      await repeated(() => kernels.snappyDecompress(snappyAt, snappyPacked.length - 2, target, 4096)),
      'snappyjs',
      await repeated(() => snappy.uncompress(snappyPacked)),
    ],
    [
      'xxHash64 of 4 KiB',
      await repeated(() => kernels.xxh64(source, 4096)),
      'xxhash-wasm',
      await repeated(() => h64Raw(block)),
    ],
    ['XXH3 of 4 KiB', await repeated(() => kernels.xxh3(source, 4096)), 'hash-wasm', await cost(() => xxhash3(block))],
    [
      'CRC32C of 4 KiB',
      await repeated(() => kernels.crc32c(0, source, 4096)),
      'hash-wasm',
      await cost(() => crc32(block, CASTAGNOLI)),
    ],
  ];
}

async function memtable(arena) {
  const { length } = keyOf(0);
  const keys = hold(arena, Buffer.from(range(ROWS, (step) => keyOf(scattered(step, ROWS))).join('')));
  const fill = () => {
    const table = new Memtable(arena, 1, ROWS);
    for (let row = 0; row < ROWS; row++) table.add(row + 1, Kind.Put, keys + row * length, length, keys, 200);
    table.release();
  };
  return [['Memtable, add a row', await cost(fill, ROWS)]];
}

async function tables(directory) {
  const rows = range(ROWS, (row) => [Buffer.from(keyOf(row)), Buffer.from(valueFor(row))]).sort(([a], [b]) =>
    a.compare(b),
  );
  let files = 0;
  const write = (share, shares) => {
    const writer = new SstWriter(path.join(directory, `${files++}.external`));
    for (let row = share; row < ROWS; row += shares) writer.put(...rows[row]);
    return writer.finish().path;
  };
  const results = [['Table, write a row', await cost(() => write(0, 1), ROWS)]];
  const missing = range(ROWS, (step) => Buffer.from(keyOf(scattered(step, ROWS), 'new')));
  for (const shares of [1, 8]) {
    const db = await open(path.join(directory, String(shares)), { autoCompaction: false });
    await db.ingest(range(shares, (share) => write(share, shares)));
    const text = db.table('default', { key: codecs.utf8, value: codecs.utf8 });
    const scan = () => {
      for (const _ of text.keys());
    };
    const tableCount = shares === 1 ? 'one table' : `${shares} tables`;
    results.push([`Merging iterator over ${tableCount}, a key`, await cost(scan, ROWS)]);
    results.push([
      `Filters of ${tableCount}, a missing key`,
      await cost(() => missing.some((key) => db.has(key)), ROWS),
    ]);
    await db.close();
  }
  return results;
}

async function keyCodecs() {
  const samples = [
    ['uint64', codecs.uint64, 2n ** 40n],
    ['uuid', codecs.uuid, '7bffa206-7fda-4a86-adb2-01a307bfbc6d'],
    ['tuple of text and number', codecs.tuple(codecs.utf8, codecs.uint32), ['bucket/folder', 7]],
    ['json', codecs.json(), { name: 'file-001.dat', size: 1024, tags: ['a', 'b'] }],
  ];
  const results = [];
  for (const [name, codec, value] of samples) {
    results.push([
      `Codec ${name}, there and back`,
      await repeated(() => codec.decode(Buffer.from(codec.encode(value)))),
    ]);
  }
  return results;
}

export async function run() {
  const arena = new Arena();
  const results = [
    ...(await blockCodecs(arena)),
    ...(await memtable(arena)),
    ...(await inTemporaryDirectory(tables)),
    ...(await keyCodecs()),
  ];
  printTable(
    'Parts',
    results.map(([part, ours, library, theirs]) => ({
      Part: part,
      'shaledb (ns)': ours,
      Library: library,
      'Library (ns)': theirs,
    })),
  );
}
