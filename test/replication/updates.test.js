import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import vm from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { ShaleError, SstWriter } from '#dist/index.js';
import { nodeEnvironment } from '#dist/state/environment.js';
import { failureOf, filesIn, fill, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { ModelRun, TINY_OPTIONS } from '../support/model/model-run.js';
import { OPERATIONS } from '../support/model/operations.js';

async function collect(updates) {
  const all = [];
  for await (const update of updates) all.push(update);
  return all;
}

const bytes = (text) => Buffer.from(text);

test('gives the writes after a sequence, by batch and by family', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  await db.put('a', '1');
  await db.batch().delete('a').in(db.columnFamily('other')).deleteRange('b', 'c').commit();
  const range = { type: 'deleteRange', family: 'other', key: bytes('b'), end: bytes('c') };
  expect(await collect(db.updatesSince(0))).toEqual([
    { sequence: 1, lastSequence: 1, writes: [{ type: 'put', family: 'default', key: bytes('a'), value: bytes('1') }] },
    { sequence: 2, lastSequence: 3, writes: [{ type: 'delete', family: 'default', key: bytes('a') }, range] },
  ]);
  expect(await collect(db.updatesSince(2))).toEqual([{ sequence: 3, lastSequence: 3, writes: [range] }]);
  expect(await collect(db.updatesSince(3))).toEqual([]);
  expect(() => db.updatesSince(4)).toThrow(/after the database's last write/);
});

test('a sequence whose WAL is gone is an error, never an empty stream', async () => {
  const db = await openForTest();
  await db.put('a', '1');
  await db.flush();
  await db.waitForCompaction();
  for (const _ of ['with no log', 'with a later log']) {
    expect(await failureOf(() => collect(db.updatesSince(0)))).toMatchObject({
      code: 'NOT_FOUND',
      message: expect.stringContaining('sequence 1 '),
    });
    await db.put('b', '2');
  }
  expect(await collect(db.updatesSince(1))).toHaveLength(2);
});

test('the archive keeps to its size, and to its age', async () => {
  const db = await openForTest({ writeBufferSize: 16 << 10, walSizeLimit: 100 << 10, walTtlSeconds: 3600 });
  const archive = path.join(db.path, 'archive');
  const archived = () => filesIn(archive, '.log').map((name) => path.join(archive, name));
  await fill(db, 5000);
  await db.flush();
  await db.waitForCompaction();
  const size = archived().reduce((sum, file) => sum + fs.statSync(file).size, 0);
  expect(size).toBeGreaterThan(50 << 10);
  expect(size).toBeLessThanOrEqual(100 << 10);
  expect((await collect(db.updatesSince(4600))).at(-1).lastSequence).toBe(5000);
  for (const file of archived()) fs.utimesSync(file, 0, 0);
  await db.put('one', 'more');
  await db.flush();
  await db.waitForCompaction();
  expect(archived()).toHaveLength(1);
});

test('following waits for writes, and ends with an error at an abort or a close', async () => {
  const db = await openForTest();
  const controller = new AbortController();
  const [aborted, closed] = [{ signal: controller.signal }, {}].map((options) =>
    db.updatesSince(0, { follow: true, ...options }),
  );
  const firsts = Promise.all([aborted.next(), closed.next()]);
  await db.put('a', '1');
  expect((await firsts).map(({ value }) => value.sequence)).toEqual([1, 1]);
  const ends = Promise.all([aborted, closed].map((updates) => failureOf(() => updates.next())));
  controller.abort();
  await new Promise(setImmediate);
  await db.close();
  expect((await ends).map(({ code }) => code)).toEqual(['ABORTED', 'CLOSED']);
});

test('a checkpoint that applies the updates stays equal to its leader, sequence for sequence', async () => {
  const { createOrDropFamily, ingest, checkpoint, ...operations } = OPERATIONS;
  const options = { ...TINY_OPTIONS, walSizeLimit: 1 << 30 };
  const run = new ModelRun({ seed: 11, directory: temporaryDirectory(), options, operations });
  await run.open();
  await run.steps(100);
  const copy = path.join(temporaryDirectory(), 'follower');
  await run.db.checkpoint(copy);
  const follower = await openForTest({}, copy);
  for (let round = 0; round < 3; round++) {
    await run.steps(150);
    for await (const update of run.db.updatesSince(follower.stats().sequence))
      await follower.apply(structuredClone(update));
    expect(follower.stats().sequence).toBe(run.db.stats().sequence);
    run.checkAll(follower);
  }
  await run.close();
});

test('writes to a family that was dropped since keep their place in the sequence', async () => {
  const leader = await openForTest({ columnFamilies: { gone: {}, kept: {} } });
  await leader
    .batch()
    .in(leader.columnFamily('gone'))
    .put('a', '1')
    .in(leader.columnFamily('kept'))
    .put('b', '2')
    .commit();
  await leader.dropColumnFamily('gone');
  const [update] = await collect(leader.updatesSince(0));
  const follower = await openForTest();
  expect(await failureOf(() => follower.apply(update))).toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringContaining('"kept"'),
  });
  expect(await failureOf(() => follower.apply({ writes: [{ type: 'put', family: 'default', key: 1 }] }))).toMatchObject(
    { code: 'INVALID_ARGUMENT' },
  );
  await follower.createColumnFamily('kept');
  await follower.apply(update);
  expect([follower.stats().sequence, textTable(follower, 'kept').get('b')]).toEqual([2, '2']);
});

/** A database whose logs can be made to store a write and yet report a failure, and whose open logs are counted. */
async function watched(options, directory = temporaryDirectory()) {
  const { fs: real } = nodeEnvironment;
  const state = { failsNext: false, reading: new Set() };
  const files = Object.assign(Object.create(real), {
    create(name) {
      const file = real.create(name);
      const write = file.write.bind(file);
      file.write = (...range) => {
        const count = write(...range);
        if (!name.endsWith('.log') || !state.failsNext) return count;
        state.failsNext = false;
        throw new ShaleError('IO', 'the disk failed');
      };
      return file;
    },
    openForReading(name) {
      const file = real.openForReading(name);
      const close = file.close.bind(file);
      if (name.endsWith('.log')) state.reading.add(file);
      file.close = () => void [state.reading.delete(file), close()];
      return file;
    },
  });
  const db = await openIn({ ...nodeEnvironment, fs: files }, directory, options);
  onTestFinished(() => db.close());
  const failWrite = async () => {
    state.failsNext = true;
    await expect(db.batch().put('failed', '1').put('failed', '2').commit()).rejects.toThrow('the disk failed');
    await db.resume();
  };
  return { db, failWrite, reading: state.reading };
}

function ingestOne(db) {
  const writer = new SstWriter(path.join(temporaryDirectory(), 'one.sst'));
  writer.put('ingested', '1');
  return db.ingest([writer.finish().path]);
}

const keysSince = async (db, sequence) =>
  (await collect(db.updatesSince(sequence))).flatMap(({ writes }) => writes.map(({ key }) => String(key)));

test('a stream that is left unfinished gives up its WAL at the close', async () => {
  const { db, reading } = await watched();
  for (const key of ['a', 'b']) await db.put(key, '1');
  const updates = db.updatesSince(0);
  await updates.next();
  expect(reading.size).toBe(1);
  await db.close();
  expect(reading.size).toBe(0);
  expect(await failureOf(() => updates.next())).toMatchObject({ code: 'CLOSED' });
});

test('streams in one WAL share its descriptor, until the last of them ends', async () => {
  const { db, reading } = await watched();
  for (const key of ['a', 'b']) await db.put(key, '1');
  const streams = Array.from({ length: 20 }, () => db.updatesSince(0));
  for (const stream of streams) await stream.next();
  await db.flush();
  for (const stream of streams) {
    expect(reading.size).toBe(1);
    expect(await collect(stream)).toMatchObject([{ sequence: 2 }]);
  }
  expect(reading.size).toBe(0);
});

test('a stream that is dropped gives up its WAL when it is collected', async () => {
  v8.setFlagsFromString('--expose-gc');
  const collectGarbage = vm.runInNewContext('gc');
  const { db, reading } = await watched();
  await db.put('a', '1');
  await db.updatesSince(0).next();
  await vi.waitFor(
    () => {
      collectGarbage();
      expect(reading.size).toBe(0);
    },
    { timeout: 10_000 },
  );
});

test.each(['at once', 'after a reopening'])('a failed write does not pass for an ingestion %s', async (when) => {
  const options = { walTtlSeconds: 3600 };
  let { db, failWrite } = await watched(options);
  await db.put('a', '1');
  await failWrite();
  if (when !== 'at once') db = await db.close().then(() => openForTest(options, db.path));
  await ingestOne(db);
  await db.put('b', '2');
  expect(await failureOf(() => keysSince(db, 0))).toMatchObject({ message: expect.stringContaining('sequence 2 ') });
  expect(await keysSince(db, 2)).toEqual(['b']);
});

test('a stream goes on over a failed write, and leaves it out', async () => {
  const { db, failWrite } = await watched({ walTtlSeconds: 3600 });
  await db.put('a', '1');
  await failWrite();
  await db.put('b', '2');
  expect(await keysSince(db, 0)).toEqual(['a', 'b']);
});

test('a failed write in a WAL that a stream holds open does not pass for one whose WAL is gone', async () => {
  const { db, failWrite } = await watched();
  await db.put('a', '1');
  const updates = db.updatesSince(0, { follow: true });
  await updates.next();
  await failWrite();
  await db.put('b', '2');
  await db.flush();
  await db.waitForCompaction();
  expect(await failureOf(() => updates.next())).toMatchObject({ code: 'NOT_FOUND' });
});

test('a write that recovery left out does not pass for an ingestion', async () => {
  const options = { walTtlSeconds: 3600, columnFamilies: { other: {} } };
  const first = await openForTest(options);
  await first.put('a', '1');
  await first.columnFamily('other').put('b', '2');
  await first.columnFamily('other').flush();
  await first.put('left out', '3');
  const copy = temporaryDirectory();
  fs.cpSync(first.path, copy, { recursive: true, filter: (name) => !path.basename(name).startsWith('LOCK') });
  fs.truncateSync(path.join(copy, filesIn(copy, '.log')[0]), 0);
  const warnings = [];
  const db = await openIn({ ...nodeEnvironment, warn: (message) => warnings.push(message) }, copy, options);
  onTestFinished(() => db.close());
  expect([warnings.length, db.stats().sequence]).toEqual([1, 2]);
  await ingestOne(db);
  expect(await failureOf(() => keysSince(db, 2))).toMatchObject({ code: 'NOT_FOUND' });
});
