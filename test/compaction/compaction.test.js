import { expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import {
  failureOf,
  filesIn,
  fill,
  keyOf,
  levelsOf,
  openForTest,
  tableBytes,
  tableCount,
} from '../support/databases.js';
import { Random } from '../support/random.js';

const SMALL = {
  writeBufferSize: 64 << 10,
  targetFileSize: 32 << 10,
  maxBytesForLevelBase: 128 << 10,
  levelSizeMultiplier: 4,
};

function incompressible() {
  const random = new Random(1);
  return () => random.bytes(100);
}

test('flushes, compactions and deletions go on while the caller never yields', async () => {
  const db = await openForTest({ ...SMALL, level0StopTrigger: 6 });
  const value = incompressible();
  let mostInLevel0 = 0;
  for (let number = 0; number < 30_000; number++) {
    db.putSync(keyOf((number * 7919) % 10_000), value());
    if (number % 100 === 0) mostInLevel0 = Math.max(mostInLevel0, levelsOf(db)[0].files);
  }
  const { flushes, compactions } = db.stats();
  expect(flushes.count).toBeGreaterThan(50);
  expect(compactions.count).toBeGreaterThan(10);
  expect(mostInLevel0).toBeLessThanOrEqual(6);
  expect(filesIn(db.path, '.sst').length).toBeLessThan(2 * tableCount(db) + 20);
  expect(filesIn(db.path, '.log').length).toBeLessThanOrEqual(3);
});

test('writers wait for a flush rather than pile up memtables', async () => {
  const db = await openForTest({ writeBufferSize: 4 << 10 });
  const stalls = [];
  db.on('stall', ({ cause }) => stalls.push(cause));
  for (let number = 0; number < 20; number++) {
    await db.put(keyOf(number), 'v'.repeat(5000));
    expect(db.stats().columnFamilies.default.frozenMemtables).toBeLessThanOrEqual(1);
  }
  expect(stalls).toContain('memtables');
  expect(db.stats().stalls.count).toBe(stalls.length);
});

test('the tree fills from the last level up, and each level stays a fraction of the next', async () => {
  const db = await openForTest(SMALL);
  await fill(db, 30_000, incompressible());
  await db.waitForCompaction();
  const sizes = levelsOf(db).map(({ bytes }) => bytes);
  expect(sizes.slice(1, 3)).toEqual([0, 0]);
  expect(sizes[5]).toBeLessThanOrEqual(sizes[6] / 4);
  expect(sizes[4]).toBeLessThanOrEqual(sizes[6] / 16);
  expect(sizes[4]).toBeGreaterThan(0);
  expect(tableBytes(db) / tableCount(db)).toBeLessThan(40 << 10);
});

test('keys that arrive in order are moved down, never rewritten', async () => {
  const db = await openForTest(SMALL);
  const value = incompressible();
  for (let number = 0; number < 10_000; number++) db.putSync(keyOf(number), value());
  await db.waitForCompaction();
  expect(db.stats().moves.count).toBeGreaterThan(5);
  expect(db.stats().compactions.count).toBe(0);
});

test('old versions and deletes go once no snapshot needs them', async () => {
  const db = await openForTest();
  await fill(db, 500, incompressible());
  const snapshot = db.snapshot();
  for (let number = 0; number < 250; number++) db.deleteSync(keyOf(number));
  await db.deleteRange(keyOf(250), keyOf(500));
  await db.compactRange();
  expect([...db.keys({ snapshot })]).toHaveLength(500);
  expect([...db.keys()]).toEqual([]);
  snapshot.release();
  await db.compactRange();
  expect(tableCount(db)).toBe(0);
});

test('SSTs dense with deletes are compacted after writes stop, and after the snapshot that held them goes', async () => {
  const db = await openForTest();
  await fill(db, 20_000);
  await db.compactRange();
  const full = tableBytes(db);
  const snapshot = db.snapshot();
  for (let number = 0; number < 19_000; number++) db.deleteSync(keyOf(number));
  await db.flush();
  await db.waitForCompaction();
  expect(tableBytes(db)).toBeGreaterThan(full);
  snapshot.release();
  await db.waitForCompaction();
  expect(tableBytes(db)).toBeLessThan(full / 10);
});

test('a range delete that covers whole SSTs frees them by itself', async () => {
  const db = await openForTest({ targetFileSize: 32 << 10 });
  await fill(db, 20_000);
  await db.compactRange();
  await db.deletePrefix('key');
  await db.flush();
  await db.waitForCompaction();
  expect(tableCount(db)).toBe(0);
});

test('scans that keep stepping over deletes in the memtable get it flushed', async () => {
  const db = await openForTest();
  await fill(db, 20_000);
  // The rows that stay keep the runs of deletes too short for scans to jump over.
  for (let number = 0; number < 20_000; number++) if (number % 50 > 0) db.deleteSync(keyOf(number));
  for (let scans = 0; scans < 10; scans++) expect([...db.keys()]).toHaveLength(400);
  await db.waitForCompaction();
  expect(db.stats().columnFamilies.default.memtableBytes).toBe(0);
  expect(db.liveFiles().map(({ entries }) => entries)).toEqual([400]);
});

test('a manual compaction goes in slices, reports progress and can be aborted', async () => {
  const db = await openForTest({ targetFileSize: 8 << 10 });
  await fill(db, 10_000, incompressible());
  await db.compactRange();
  const reports = [];
  await db.compactRange({ onProgress: (progress) => reports.push(progress) });
  expect(reports.length).toBeGreaterThan(10);
  expect(reports.at(-1).doneBytes).toBe(reports.at(-1).totalBytes);

  const controller = new AbortController();
  const before = db.stats().compactions.count;
  const aborted = db.compactRange({ signal: controller.signal, onProgress: () => controller.abort() });
  expect(await failureOf(() => aborted)).toMatchObject({ code: 'ABORTED' });
  await db.waitForCompaction();
  expect(db.stats().compactions.count - before).toBeLessThan(reports.length);
  expect([...db.keys()]).toHaveLength(10_000);
  expect(filesIn(db.path, '.sst')).toHaveLength(tableCount(db));
});

test('deletes under operands that cannot be merged are not compacted for ever', async () => {
  const written = await openForTest({ mergeOperator: mergeOperators.max });
  const [deletes, merges] = [written.batch(), written.batch()];
  for (let number = 0; number < 1000; number++) {
    deletes.delete(keyOf(number));
    merges.merge(keyOf(number), 'operand');
  }
  await deletes.commit();
  // It keeps the flush from merging them.
  const between = written.snapshot();
  await merges.commit();
  await written.close();
  between.release();

  const db = await openForTest({ mergeOperator: null }, written.path);
  await db.compactRange();
  const spinning = new Promise((resolve) => db.on('compaction', () => db.stats().compactions.count > 20 && resolve()));
  await Promise.race([db.waitForCompaction(), spinning]);
  expect(db.stats().compactions.count).toBeLessThan(20);
  await db.close();
  const again = await openForTest({ mergeOperator: mergeOperators.max }, db.path);
  expect([...again.values()].map(String)).toEqual(Array(1000).fill('operand'));
});

test('compactRange rejects with what its onProgress throws', async () => {
  const db = await openForTest(SMALL);
  await fill(db, 5000);
  const thrown = new Error('from onProgress');
  const onProgress = () => {
    throw thrown;
  };
  expect(await failureOf(() => db.compactRange({ onProgress }))).toBe(thrown);
  await db.compactRange();
  expect([...db.keys()]).toHaveLength(5000);
});
