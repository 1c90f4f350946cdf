import { spawnSync } from 'node:child_process';
import diagnostics from 'node:diagnostics_channel';
import { expect, onTestFinished, test } from 'vitest';
import { COUNTERS, HISTOGRAMS } from '#dist/engine/metrics.js';
import { mergeOperators, open } from '#dist/index.js';
import { Timer } from '#dist/util/histogram.js';
import { fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';

const counts = (db) =>
  Object.fromEntries(Object.entries(db.metrics().histograms).map(([name, { count }]) => [name, count]));

test('each level has what it says', async () => {
  const sizes = async (statistics) =>
    Object.values((await openForTest({ statistics })).metrics()).map((kind) => Object.keys(kind).length);
  const [counters, histograms] = [COUNTERS, HISTOGRAMS].map((kind) => Object.keys(kind).length);
  expect(await sizes('off')).toEqual([0, 0]);
  expect(await sizes(undefined)).toEqual([counters, 0]);
  expect(await sizes('timers')).toEqual([counters, histograms]);
  await expect(sizes('all')).rejects.toThrow(/statistics must be/);
});

test.each(['counters', 'timers'])('every way to write is counted once, at the level %s', async (statistics) => {
  const db = await openForTest({ statistics });
  for (let round = 0; round < 40; round++) await db.put('k', 'v');
  // A batch has a header of 12 bytes, and an entry has its kind and two lengths.
  expect(db.metrics().counters['rocksdb.bytes.written']).toBe(40 * (12 + 3 + 2));
  await Promise.all([db.put('a', '1'), db.delete('b', { sync: true })]);
  db.putSync('c', '2', { sync: true });
  db.putSync('large', Buffer.alloc(1 << 20));
  await db.batch().put('d', '3').deleteRange('x', 'y').commit();
  db.batch().put('e', '4').commitSync();
  let attempts = 0;
  await db.transaction((transaction) => {
    transaction.get('a');
    if (attempts++ === 0) db.putSync('a', 'conflict');
    transaction.put('f', '5');
  });
  await expect(db.put('refused', 5)).rejects.toThrow();
  expect(db.metrics().counters).toMatchObject({
    'rocksdb.number.keys.written': 49,
    'rocksdb.wal.synced': 2,
    'shaledb.txn.conflicts': 1,
  });
  if (statistics === 'timers') {
    expect(counts(db)).toMatchObject({ 'rocksdb.db.write.micros': 48, 'rocksdb.wal.file.sync.micros': 2 });
  }
});

test('what the engine commits or waits for by itself is not timed as a write', async () => {
  const options = { statistics: 'timers', writeBufferSize: 64 << 10, maxWriteBuffers: 2 };
  const db = await openForTest({ ...options, columnFamilies: { other: {} } });
  await db.deletePrefix(Buffer.of(0xff));
  expect(counts(db)['rocksdb.db.write.micros']).toBe(1);
  // A flush now waits for a sync of the log, so none ends before the event loop turns, and the third put stalls.
  await db.columnFamily('other').put('key', 'value');
  const writes = ['a', 'b', 'c'].map((key) => db.put(key, Buffer.alloc(1 << 20)));
  await Promise.all([...writes, db.flush()]);
  expect(db.stats().stalls.count).toBeGreaterThan(0);
  expect(counts(db)['rocksdb.db.write.micros']).toBe(5);
});

test('every way to read is counted once, in bytes as stored', async () => {
  const db = await openForTest({ statistics: 'timers', mergeOperator: mergeOperators.stringAppend(',') });
  const text = textTable(db);
  for (const key of ['a', 'deleted']) await text.put(key, 'é');
  await text.merge('merged', 'x');
  await db.flush();
  await text.merge('merged', 'y');
  await text.delete('deleted');
  expect(await text.getManyAsync(['a', 'none'])).toEqual(['é', undefined]);
  expect([text.get('merged'), text.has('a'), ...text.getMany(['a', 'deleted'])]).toEqual(['x,y', true, 'é', undefined]);
  expect([...text.values()]).toEqual(['é', 'x,y']);
  const { counters } = db.metrics();
  expect(counters).toMatchObject({
    'rocksdb.number.keys.read': 6,
    'shaledb.number.keys.found': 4,
    'rocksdb.bytes.read': 9,
    'rocksdb.number.db.seek': 1,
    'rocksdb.block.cache.miss': 1,
  });
  expect(counters['rocksdb.number.iter.skip']).toBeGreaterThanOrEqual(2);
  expect(counts(db)).toMatchObject({ 'rocksdb.db.get.micros': 6, 'rocksdb.db.seek.micros': 1 });
});

test('background work is timed as often as it is done, and told on the channels', async () => {
  const directory = temporaryDirectory();
  const heard = [];
  for (const name of ['open', 'flush', 'compaction', 'stall', 'close']) {
    const subscriber = ({ path, event }) => path === directory && heard.push([name, event]);
    diagnostics.subscribe(`shaledb:${name}`, subscriber);
    onTestFinished(() => void diagnostics.unsubscribe(`shaledb:${name}`, subscriber));
  }
  const db = await open(directory, { statistics: 'timers', writeBufferSize: 4 << 10 });
  await fill(db, 1000);
  await db.compactRange();
  await db.waitForCompaction();
  expect([...db.keys()].at(-1)).toEqual(Buffer.from(keyOf(999)));
  const [{ flushes, compactions, moves, stalls }, { counters, histograms }] = [db.stats(), db.metrics()];
  await db.close();
  expect(Math.min(flushes.count, compactions.count, stalls.count)).toBeGreaterThan(0);
  expect(histograms).toMatchObject({
    'rocksdb.db.flush.micros': { count: flushes.count, sum: expect.closeTo(1000 * flushes.milliseconds) },
    'rocksdb.compaction.times.micros': { count: compactions.count },
    'rocksdb.db.write.stall': { count: stalls.count, sum: counters['rocksdb.stall.micros'] },
    'rocksdb.db.seek.micros': { count: 1 },
  });
  const events = (name) => heard.filter(([its]) => its === name).map(([, event]) => event);
  expect([heard[0][1] === db, heard.at(-1)[0]]).toEqual([true, 'close']);
  expect(['flush', 'compaction', 'stall'].map((name) => events(name).length)).toEqual([
    flushes.count,
    compactions.count + moves.count,
    stalls.count,
  ]);
  expect(events('flush').reduce((sum, { outputBytes }) => sum + outputBytes, 0)).toBe(
    counters['rocksdb.flush.write.bytes'],
  );
});

test('a histogram agrees with its sorted samples', () => {
  const random = new Random(3);
  const timer = new Timer();
  expect(timer.read()).toMatchObject({ count: 0, p50: 0, p99: 0, max: 0 });
  const samples = [0, 1, 2, 1e12, ...Array.from({ length: 996 }, () => 10 ** (7 * random.fraction()))];
  for (const micros of samples) timer.add(micros / 1000);
  const histogram = timer.read();
  samples.sort((a, b) => a - b);
  for (const percent of [50, 95, 99]) {
    const ratio = histogram[`p${percent}`] / samples[10 * percent - 1];
    expect(ratio).toBeGreaterThanOrEqual(1);
    expect(ratio).toBeLessThanOrEqual(2 ** (1 / 8));
  }
  const bounds = Array.from({ length: 31 }, (_, index) => 2 ** (index - 2));
  expect(histogram.buckets).toEqual(bounds.map((bound) => [bound, samples.filter((micros) => micros <= bound).length]));
  expect(histogram).toMatchObject({ count: 1000, max: 1e12 });
});

test("the names that claim to be RocksDB's are among db_bench's statistics", ({ skip }) => {
  const flags = [`--db=${temporaryDirectory()}`, '--benchmarks=fillseq', '--num=1', '--statistics'];
  const { error, stdout } = spawnSync('db_bench', flags, { encoding: 'utf8' });
  skip(error?.code === 'ENOENT', 'db_bench is not installed');
  const missing = (kind, mark) =>
    Object.keys(kind).filter((name) => name.startsWith('rocksdb.') && !stdout.includes(`\n${name} ${mark} `));
  expect([...missing(COUNTERS, 'COUNT'), ...missing(HISTOGRAMS, 'P50')]).toEqual([]);
});
