import { expect, test } from 'vitest';
import { prefixExtractors } from '#dist/index.js';
import { contentOf, DIRECTORY, openOn } from '../../repair/support.js';
import { FAMILIES, ModelRun, TINY_OPTIONS } from '../../support/model/model-run.js';
import { OPERATIONS } from '../../support/model/operations.js';
import { SimulatedDisk } from '../../support/simulated-disk.js';

const { fixed, capped, delimiter } = prefixExtractors;

const OPTION_SETS = [
  { compression: 'none', checksum: 'none', blockSize: 16, bloomBitsPerKey: 0 },
  { compression: 'snappy', checksum: 'crc32c', tableFormat: 2, prefixExtractor: fixed(1), levelCount: 2 },
  { compression: 'zlib', checksum: 'xxhash', tableFormat: 3, blockSize: 1 << 16, prefixExtractor: capped(5) },
  { compression: 'zstd', checksum: 'xxh3', tableFormat: 4, blockSize: 2048, prefixExtractor: delimiter(0xff, 1) },
  { blockCacheSize: 0, maxOpenFiles: 1, bloomBitsPerKey: 1, prefixExtractor: delimiter('/') },
  { writeBufferSize: 4 << 10, maxWriteBuffers: 4, targetFileSize: 1 << 10, levelCount: 12, maxManifestSize: 1 },
  { levelCount: 1, bloomBitsPerKey: 30, prefixExtractor: fixed(3) },
  { autoCompaction: false, dbWriteBufferSize: 32 << 10, maxTotalWalSize: 16 << 10 },
  { writeBufferSize: 64 << 20, targetFileSize: 64 << 20, blockSize: 4 << 10, blockCacheSize: 64 << 20 },
];

// These two need files on a real disk.
const { ingest: _ingest, checkpoint: _checkpoint, ...operations } = OPERATIONS;

/** The run checks each answer against its model, which is a function of the seed alone. */
async function outcome(options) {
  const disk = new SimulatedDisk();
  const families = Object.fromEntries(
    Object.entries(FAMILIES).map(([name, { prefixExtractor: _, ...meaning }]) => [name, meaning]),
  );
  const opener = (_, all) => openOn(disk, all);
  const run = new ModelRun({
    seed: 7,
    directory: DIRECTORY,
    options: { ...TINY_OPTIONS, ...options },
    families,
    operations,
    opener,
  });
  await run.open();
  await run.steps(220);
  run.checkAll();
  const { problems, tables } = await run.db.verify();
  const answers = { content: contentOf(run.db), sequence: run.db.stats().sequence, next: run.random.fraction() };
  await run.close();
  expect(problems).toEqual([]);
  expect(tables).toBeGreaterThan(0);
  return answers;
}

let baseline;

test.for(OPTION_SETS)('one history gives the same answers with %j', async (options) => {
  baseline ??= await outcome({});
  expect(await outcome(options)).toEqual(baseline);
});
