// Times the listing of one container's blocks, among few containers and among many.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { datanodeDatabase, listBlocks, messages, openDatabase, ozoneCodecs } from 'shaledb/ozone';
import { Bench } from 'tinybench';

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

const root = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-bench-'));
const databases = [];
try {
  const bench = new Bench({ time: 3000, warmupTime: 1000, throws: true });
  for (const containers of SIZES) {
    console.error(`Storing ${containers} containers of ${BLOCKS} blocks`);
    const db = await build(path.join(root, String(containers)), containers);
    databases.push(db);
    bench.add(`${containers} containers`, listing(db, containers));
  }
  const tasks = bench.runSync();
  const microseconds = (milliseconds) => Number((milliseconds * 1000).toFixed(1));
  console.log(`${os.cpus()[0]?.model}, ${os.availableParallelism()} cores, Node ${process.version}`);
  console.table(
    tasks.map(({ name, result: { latency } }) => ({
      among: name,
      'median µs': microseconds(latency.p50),
      'mean µs': microseconds(latency.mean),
      'p99 µs': microseconds(latency.p99),
      'median ratio': Number((latency.p50 / tasks[0].result.latency.p50).toFixed(2)),
    })),
  );
} finally {
  await Promise.all(databases.map((db) => db.close()));
  fs.rmSync(root, { recursive: true });
}
