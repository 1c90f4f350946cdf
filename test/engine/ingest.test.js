import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SstWriter } from '#dist/index.js';
import { failureOf, filesIn, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { ldb, needsRocksDbTools, runTool } from '../support/rocksdb-tools.js';

function externalFile(rows, options) {
  const writer = new SstWriter(path.join(temporaryDirectory(), 'external.sst'), options);
  for (const [key, value] of Object.entries(rows)) writer.put(key, value);
  return writer.finish().path;
}

const contentOf = (db, range) => Object.fromEntries(textTable(db).entries(range));

test('ingested entries are newer than all before, and older than all after', async () => {
  const db = await openForTest();
  db.put('a', 'before');
  db.put('kept', 'before');
  const ingested = db.ingest([externalFile({ a: 'first', b: 'first', c: 'first' }), externalFile({ b: 'second' })]);
  const snapshots = [];
  // Any read may find that the ingestion has ended, so each is checked before a snapshot is paired with it.
  for (let content = contentOf(db); db.stats().sequence < 4; content = contentOf(db)) {
    snapshots.push([db.snapshot(), content]);
    await setImmediate();
  }
  await ingested;
  await db.put('c', 'after');
  await db.compactRange();
  for (const [snapshot, content] of snapshots) expect(contentOf(db, { snapshot })).toEqual(content);
  await db.close();
  expect(contentOf(await openForTest({}, db.path))).toEqual({ a: 'first', b: 'second', c: 'after', kept: 'before' });
});

test('a transaction that read before an ingestion runs again', async () => {
  const db = await openForTest();
  let attempts = 0;
  await db.transaction(async (transaction) => {
    transaction.put('copy', transaction.get('a') ?? 'missing');
    if (++attempts === 1) await db.ingest([externalFile({ a: 'ingested' })]);
  });
  expect(contentOf(db).copy).toBe('ingested');
});

test('one bad file refuses them all, by its own name, and leaves nothing', async () => {
  const source = await openForTest();
  await source.put('a', '1');
  await source.close();
  const damaged = externalFile({ a: '1' });
  fs.writeFileSync(damaged, fs.readFileSync(damaged).fill(7, 3, 4));
  const db = await openForTest();
  const cases = [
    [damaged, 'CORRUPTION'],
    [externalFile({ a: '1' }, { comparator: 'reverse' }), 'INVALID_ARGUMENT'],
    [path.join(source.path, filesIn(source.path, '.sst')[0]), 'INVALID_ARGUMENT'],
    [source.path, 'INVALID_ARGUMENT'],
    [path.join(source.path, 'missing'), 'NOT_FOUND'],
  ];
  for (const [file, code] of cases) {
    expect(await failureOf(() => db.ingest([externalFile({ good: '1' }), file]))).toMatchObject({
      code,
      message: expect.stringContaining(file),
    });
  }
  expect(await failureOf(() => db.ingest([externalFile({ a: '1' })], { signal: AbortSignal.abort() }))).toMatchObject({
    code: 'ABORTED',
  });
  expect(filesIn(db.path, '.sst')).toEqual([]);
  expect(db.stats()).toMatchObject({ sequence: 0, error: undefined });
});

test("we ingest ldb's file, ldb ingests ours, and each reads what the other ingested", async (context) => {
  needsRocksDbTools(context);
  const theirs = path.join(temporaryDirectory(), 'theirs.sst');
  runTool(
    'ldb',
    [`--db=${temporaryDirectory()}`, '--create_if_missing', 'write_extern_sst', theirs],
    'a ==> theirs\nb ==> theirs\n',
  );
  const db = await openForTest();
  await db.put('a', 'old');
  await db.ingest([theirs]);
  await db.close();
  ldb(db.path, 'ingest_extern_sst', externalFile({ b: 'ours', c: 'ours' }));
  expect(ldb(db.path, 'scan')).toBe('a : theirs\nb : ours\nc : ours\n');
  expect(contentOf(await openForTest({}, db.path))).toEqual({ a: 'theirs', b: 'ours', c: 'ours' });
});

test.each([
  ['running', false],
  ['starting', true],
])('a transaction that is %s while files are recorded does not overwrite them unseen', async (_, startsLate) => {
  const db = await openForTest();
  await db.put('a', 'old');
  // What is written during the copy is in an immutable memtable from the moment that writes start to wait.
  const ingested = db.ingest([externalFile({ a: 'ingested' })], { onProgress: () => db.putSync('b', 'during') });
  const hasBegun = ({ sequence, columnFamilies }) =>
    sequence > 2 || (sequence === 2 && columnFamilies.default.frozenMemtables > 0);
  const recording = async () => {
    while (!hasBegun(db.stats())) await setImmediate();
  };
  if (startsLate) await recording();
  await db.transaction(
    async (transaction) => {
      transaction.put('a', `${transaction.get('a')}, changed`);
      await recording();
    },
    { maxAttempts: 2 },
  );
  await ingested;
  expect(contentOf(db).a).toBe('ingested, changed');
});

test('a large file is checked in slices, between which a signal stops it', async () => {
  const db = await openForTest();
  const file = externalFile(Object.fromEntries(Array.from({ length: 20_000 }, (_, number) => [keyOf(number), ''])));
  const controller = new AbortController();
  // It is copied in one piece, so the signal fires after the copy last looked at it.
  const onProgress = () => queueMicrotask(() => controller.abort());
  const failure = await failureOf(() => db.ingest([file], { signal: controller.signal, onProgress }));
  expect(failure.code).toBe('ABORTED');
  expect(filesIn(db.path, '.sst')).toEqual([]);
  await db.ingest([file]);
  expect([...db.keys()]).toHaveLength(20_000);
});

test('a family with a ttl refuses files, whose values have no write time', async () => {
  const db = await openForTest({ ttl: 3600 });
  expect(await failureOf(() => db.ingest([externalFile({ a: 'whole value' })]))).toMatchObject({
    code: 'NOT_SUPPORTED',
    message: expect.stringContaining('ttl'),
  });
});
