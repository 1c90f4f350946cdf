import { expect, test } from 'vitest';
import { open } from '#dist/index.js';
import { failureOf, fill, keyOf, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { Rig } from '../support/ssts.js';
import { numberIn, pathKey, watchedFiles, writeRun } from './support.js';

const SSTS = 12;
const ROWS = 4000;
/** What the run's indexes and filters take in all. Its indexes without their separators take under half of that. */
const WHOLE = 300_000;

function setUp(indexCacheSize) {
  const { seen, fileSystem } = watchedFiles();
  const rig = new Rig({ cacheSize: 0, indexCacheSize, fileSystem });
  const view = rig.view(writeRun(rig, SSTS, ROWS));
  const random = new Random(1);
  /** Looks up rows of the first SSTs, and returns what each lookup cost on average. */
  const lookUp = (count, ssts, suffix = '') => {
    const [reads, blocks] = [seen.blocking, rig.cache.blocksRead];
    let most = 0;
    for (let done = 0; done < count; done++) {
      const row = random.below(ssts * ROWS);
      if (suffix) expect(rig.lookup(view, Buffer.from(pathKey(row) + suffix)).base).toBeUndefined();
      else expect(numberIn(rig, view, row)).toBe(row);
      most = Math.max(most, rig.cache.indexMemory);
    }
    expect(most).toBeLessThanOrEqual(indexCacheSize);
    return { reads: (seen.blocking - reads) / count, blocks: (rig.cache.blocksRead - blocks) / count };
  };
  return { rig, view, lookUp };
}

test('with room for everything, a lookup reads one block, and one of an absent key reads none', () => {
  const { rig, lookUp } = setUp(WHOLE);
  lookUp(500, SSTS, 'x');
  lookUp(500, SSTS);
  expect(rig.cache.indexMemory).toBeGreaterThan(0.8 * WHOLE);
  expect(lookUp(1000, SSTS)).toEqual({ reads: 1, blocks: 1 });
  expect(lookUp(1000, SSTS, 'x').reads).toBeLessThan(0.05);
});

test('with room for half, a lookup still makes about one read of its file', () => {
  const { lookUp } = setUp(0.55 * WHOLE);
  lookUp(1000, SSTS);
  const { reads, blocks } = lookUp(3000, SSTS);
  expect(reads).toBeLessThan(1.1);
  expect(blocks).toBeGreaterThan(2);
  expect(blocks).toBeLessThanOrEqual(6);
});

test('SSTs that become hot get their separators and their filters back', () => {
  const { lookUp } = setUp(0.55 * WHOLE);
  lookUp(2000, SSTS);
  lookUp(2000, 3);
  lookUp(2000, 3, 'x');
  expect(lookUp(1000, 3).blocks).toBe(1);
  expect(lookUp(1000, 3, 'x').blocks).toBeLessThan(0.05);
});

test('with room for only a few indexes, the bound holds and cold ones make way', () => {
  const { lookUp } = setUp(0.2 * WHOLE);
  expect(lookUp(300, SSTS).reads).toBeGreaterThan(2);
  lookUp(2000, 1);
  expect(lookUp(1000, 1)).toEqual({ reads: 1, blocks: 1 });
});

test('reads off the event loop load dropped parts too', async () => {
  const { rig, view, lookUp } = setUp(0.55 * WHOLE);
  lookUp(1000, SSTS);
  const rows = Array.from({ length: 500 }, (_, step) => (step * 331) % (2 * ROWS));
  expect(await Promise.all(rows.map((row) => rig.cache.offThread(() => numberIn(rig, view, row))))).toEqual(rows);
  expect(lookUp(100, 2).blocks).toBe(1);
});

test.for([false, true])('indexCacheSize bounds a database whose readOnly is %s', async (readOnly) => {
  const writer = await openForTest({ targetFileSize: 16 << 10, blockSize: 256 });
  await fill(writer, 20_000);
  await writer.compactRange();
  await writer.close();
  const peakWith = async (indexCacheSize) => {
    const db = await open(writer.path, { readOnly, indexCacheSize, autoCompaction: false });
    let peak = 0;
    for (let number = 0; number < 20_000; number += 37) {
      expect(String(db.get(keyOf(number)))).toContain(`value${number}.`);
      peak = Math.max(peak, db.stats().tableCache.bytes);
    }
    await db.close();
    return peak;
  };
  expect(await peakWith(undefined)).toBeGreaterThan(60_000);
  expect(await peakWith(30_000)).toBeLessThanOrEqual(30_000);
});

test.for([-1, 0.5, 2 ** 30 + 1, '1'])('an indexCacheSize of %o is refused', async (indexCacheSize) => {
  const error = await failureOf(() => open(temporaryDirectory(), { indexCacheSize }));
  expect([error.code, error.message]).toEqual(['INVALID_ARGUMENT', expect.stringContaining('indexCacheSize')]);
});
