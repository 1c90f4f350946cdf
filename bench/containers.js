// Times the listing of one container's blocks, among few containers and among many.
import assert from 'node:assert/strict';
import path from 'node:path';
import { datanodeDatabase, listBlocks, messages, openDatabase, ozoneCodecs } from 'shaledb/ozone';
import { Bench } from 'tinybench';
import { inTemporaryDirectory, printTable } from './support/harness.js';

const SIZES = [100, 100_000];
const BLOCKS = 10;
/** Coprime to each size, so that steps of it visit every container, far from the last. */
const STRIDE = 61_803;

function block(containerID, localID) {
  const checksumData = {
    type: 'CRC32',
    bytesPerChecksum: 2 ** 20,
    checksums: [Buffer.alloc(4, Number(localID & 255n))],
  };
  const chunk = { chunkName: `${localID}_chunk_1`, offset: 0n, len: 2n ** 20n, checksumData };
  return messages.BlockData.encode({ blockID: { containerID, localID }, chunks: [chunk], size: chunk.len });
}

/** Leaves every block in table files, and the cache empty. */
async function build(directory, containers) {
  const db = await openDatabase(datanodeDatabase, directory);
  const blocks = db.columnFamily('block_data');
  let localId = 115_816_896_921_600_000n;
  for (let id = 1n; id <= containers; id++) {
    const batch = blocks.batch();
    for (let n = 0; n < BLOCKS; n++) batch.put(ozoneCodecs.containerKey.encode([id, ++localId]), block(id, localId));
    batch.commitSync();
  }
  await db.flush();
  await db.waitForCompaction();
  await db.close();
  return openDatabase(datanodeDatabase, directory, { readOnly: true });
}

function listing(db, containers) {
  let index = 0;
  return () => {
    index = (index + STRIDE) % containers;
    assert.equal([...listBlocks(db, BigInt(index + 1))].length, BLOCKS);
  };
}

async function compare(root) {
  const bench = new Bench({ time: 3000, warmupTime: 1000, throws: true });
  const databases = [];
  for (const containers of SIZES) {
    databases.push(await build(path.join(root, String(containers)), containers));
    bench.add(String(containers), listing(databases.at(-1), containers));
  }
  const latencies = bench.runSync().map(({ result }) => result.latency);
  await Promise.all(databases.map((db) => db.close()));
  return latencies.map(({ p50, p99 }, at) => ({
    Containers: SIZES[at],
    'p50 (µs)': 1000 * p50,
    'p99 (µs)': 1000 * p99,
  }));
}

export async function run() {
  printTable(`Listing a container of ${BLOCKS} blocks`, await inTemporaryDirectory(compare));
}
