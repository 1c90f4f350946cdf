// Kills real processes, which run the real threads on the real disk. The seed fixes the writes but not the timing.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { open } from '#dist/index.js';
import { FamilyModel, rowsOf } from '../model/model.js';
import { Random } from '../random.js';
import { ldb } from '../rocksdb-tools.js';
import { COUNT_KEY, FAMILIES, numberedBatch, OPTIONS } from './kill-load.js';

const VICTIM = fileURLToPath(new URL('./kill-victim.js', import.meta.url));
const HANG_MILLISECONDS = 60_000;

/** Kills a writer `delay` ms after it has acknowledged `batches` more, or has begun to open. Returns the last of them. */
async function killWriter(directory, seed, batches, delay) {
  const options = { stdio: ['ignore', 'pipe', 'inherit'], timeout: HANG_MILLISECONDS };
  const victim = spawn(process.execPath, [VICTIM, directory, seed], options);
  let lines = 0;
  let acknowledged = 0;
  createInterface(victim.stdout).on('line', (line) => {
    acknowledged = Math.max(acknowledged, Number(line));
    if (lines++ === batches) setTimeout(() => victim.kill('SIGKILL'), delay);
  });
  const [code, signal] = await once(victim, 'close');
  assert.equal(signal, 'SIGKILL', `the writer hung, or ended by itself (exit code ${code})`);
  return acknowledged;
}

/** `ldbShare` of the recoveries are RocksDB's. The rest are ours, mostly by the next process that is killed. */
export async function killRepeatedly(directory, seed, kills, ldbShare) {
  const random = new Random(seed);
  const models = new Map(FAMILIES.map((name) => [name, new FamilyModel()]));
  let applied = 0;
  let ldbRecoveries = 0;
  await (await open(directory, OPTIONS)).close();
  for (let kill = 0; kill < kills; kill++) {
    const isDuringOpen = kill > 0 && random.chance(0.25);
    const [batches, delay] = isDuringOpen ? [0, random.below(400)] : [100 + random.below(200), random.below(20)];
    const acknowledged = await killWriter(directory, seed, batches, delay);
    if (random.chance(ldbShare)) {
      ldb(directory, 'delete', 'no such key');
      ldbRecoveries++;
    }
    const db = await open(directory, { ...OPTIONS, readOnly: random.chance(0.7) });
    try {
      const count = Number(db.get(COUNT_KEY) ?? 0);
      assert(
        count >= Math.max(acknowledged, applied),
        `kill ${kill} left ${count} of ${acknowledged} acknowledged batches`,
      );
      while (applied < count) for (const write of numberedBatch(seed, ++applied)) models.get(write.family).apply(write);
      for (const [name, model] of models)
        assert.deepEqual(rowsOf(db.columnFamily(name)), model.entries(), `${name} after kill ${kill}`);
    } finally {
      await db.close();
    }
  }
  return { kills, ldbRecoveries, batches: applied };
}
