import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { mergeOperators, SstWriter } from '#dist/index.js';
import { argumentsOf, likelyKey, randomKey } from '../model/generators.js';
import { MERGE_DELIMITER } from '../model/model.js';

/** Every family merges, so that a batch that is replayed twice shows. */
export const FAMILY_OPTIONS = { mergeOperator: mergeOperators.stringAppend(MERGE_DELIMITER) };

/** Small enough that a few dozen batches flush, compact and roll the MANIFEST. */
export const SMALL_OPTIONS = {
  writeBufferSize: 8 << 10,
  targetFileSize: 2 << 10,
  maxBytesForLevelBase: 4 << 10,
  levelSizeMultiplier: 2,
  levelCount: 4,
  level0CompactionTrigger: 2,
  level0StopTrigger: 4,
  blockSize: 512,
  blockCacheSize: 4 << 10,
  maxOpenFiles: 8,
  maxTotalWalSize: 64 << 10,
  maxManifestSize: 2 << 10,
  // The text log names the process, so its size would differ in a replay.
  maxLogFileSize: 0,
};

/** Nothing is flushed or compacted unless a step asks for it. */
export const ROOMY_OPTIONS = {
  ...SMALL_OPTIONS,
  writeBufferSize: 1 << 20,
  maxManifestSize: 1 << 20,
  autoCompaction: false,
};

export function randomOptions(random) {
  return {
    ...SMALL_OPTIONS,
    writeBufferSize: random.pick([1 << 10, 8 << 10, 32 << 10]),
    maxWriteBuffers: random.pick([2, 2, 4]),
    maxTotalWalSize: random.pick([4 << 10, 64 << 10]),
    dbWriteBufferSize: random.pick([16 << 10, 1 << 20]),
    maxManifestSize: random.pick([1, 2 << 10, 1 << 20]),
    walDirectory: random.pick([undefined, undefined, '/elsewhere/logs']),
    walSizeLimit: random.pick([0, 0, 16 << 10]),
  };
}

function randomWrite(random, model) {
  const dice = random.fraction();
  if (dice < 0.02) return { type: 'deleteRange', key: 'b', value: `c${randomKey(random, 1)}` };
  const key = random.chance(0.5) ? likelyKey(random, model).slice(0, 2) : randomKey(random, 1);
  if (dice < 0.15) return { type: 'delete', key };
  const word = random.bytes(6).toString('latin1');
  if (dice < 0.6) return { type: 'merge', key, value: word };
  // The largest span blocks of the log.
  return { type: 'put', key, value: word.repeat(random.chance(0.004) ? 7000 : random.below(40)) };
}

/** `modelOf` gives the model of a family by its name. */
export function randomBatch(random, families, modelOf) {
  return Array.from({ length: 1 + random.below(6) }, () => {
    const family = random.pick(families);
    return { family, ...randomWrite(random, modelOf(family)) };
  });
}

/** The bytes of a file to ingest, and the writes in it. */
export function randomTable(random) {
  const keys = new Set(Array.from({ length: 5 }, () => randomKey(random, 1)));
  const writes = [...keys]
    .sort()
    .map((key) => ({ type: random.pick(['put', 'merge']), key, value: `${random.below(1000)}` }));
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-test-'));
  try {
    const writer = new SstWriter(path.join(directory, 'table.sst'));
    for (const write of writes) writer[write.type](...argumentsOf(write));
    return { writes, bytes: fs.readFileSync(writer.finish().path) };
  } finally {
    fs.rmSync(directory, { recursive: true });
  }
}

export function fillBatch(db, writes) {
  const batch = db.batch();
  for (const write of writes) batch.in(db.columnFamily(write.family))[write.type](...argumentsOf(write));
  return batch;
}

/** A single write is made without a batch, since it then takes another path. The suffix `Sync` makes the call block. */
export function commit(db, writes, suffix, options) {
  if (writes.length > 1) return fillBatch(db, writes)[`commit${suffix}`](options);
  const [write] = writes;
  return db.columnFamily(write.family)[`${write.type}${suffix}`](...argumentsOf(write), options);
}
