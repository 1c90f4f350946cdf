import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { failureOf, filesIn, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { cloneModels, rowsOf } from '../support/model/model.js';
import { ModelRun } from '../support/model/model-run.js';
import { programArguments } from '../support/programs.js';

test('a read-only handle catches up through flushes, compactions and changes of families', async () => {
  const run = new ModelRun({ seed: 12, directory: temporaryDirectory() });
  await run.open();
  const reader = await openForTest({ readOnly: true, maxOpenFiles: 5000 }, run.directory);
  for (let round = 0; round < 30; round++) {
    const before = cloneModels(run.models);
    const snapshot = reader.snapshot();
    await run.steps(round % 3 === 0 ? 60 : 3);
    run.checkAll(reader, before);
    await reader.catchUp();
    run.checkAll(reader);
    expect(rowsOf(reader.columnFamily('lists'), { snapshot })).toEqual(before.get('lists').entries());
    snapshot.release();
  }
  await run.close();
});

test('beside a busy writer in another process, a reader only ever sees whole batches, and never goes back', async () => {
  const directory = temporaryDirectory();
  const body = `
    const options = { writeBufferSize: 16 << 10, level0CompactionTrigger: 2, maxManifestSize: 4096, columnFamilies: { other: {} } };
    const db = await shaledb.open(directory, options);
    console.log('open');
    for (let n = 0; ; n++) db.batch().put('n', String(n)).put('pad' + (n % 500), 'x'.repeat(100)).in(db.columnFamily('other')).put('n', String(n)).commitSync();`;
  const writer = spawn(process.execPath, programArguments(directory, body), { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(writer, 'exit');
  onTestFinished(() => writer.kill('SIGKILL') && exited);
  await once(writer.stdout, 'data');
  const reader = await openForTest({ readOnly: true }, directory);
  for (let seen = -1; seen < 10_000; await new Promise((resolve) => setTimeout(resolve, 5))) {
    await reader.catchUp();
    const [first, second] = ['default', 'other'].map((name) => Number(textTable(reader, name).get('n') ?? -1));
    expect(first).toBe(second);
    expect(first).toBeGreaterThanOrEqual(seen);
    expect([...reader.keys({ prefix: 'pad' })]).toHaveLength(Math.min(first + 1, 500));
    seen = first;
  }
});

test('a snapshot reads a family that was created after an earlier one of the same sequence', async () => {
  const writer = await openForTest();
  const reader = await openForTest({ readOnly: true }, writer.path);
  const earlier = reader.snapshot();
  const added = await writer.createColumnFamily('added');
  await reader.catchUp();
  const snapshot = reader.snapshot();
  await added.put('a', '1');
  await added.flush();
  await reader.catchUp();
  expect(snapshot.sequence).toBe(earlier.sequence);
  expect(reader.columnFamily('added').get('a', { snapshot })).toBeUndefined();
  expect(String(reader.columnFamily('added').get('a'))).toBe('1');
});

test('catching up with a drop does not change what an open iterator of that family sees', async () => {
  const writer = await openForTest({ columnFamilies: { gone: { mergeOperator: mergeOperators.stringAppend(',') } } });
  await writer.put('keeps', 'the WAL');
  const gone = writer.columnFamily('gone');
  await gone.merge('z', 'once');
  for (let at = 0; at < 100; at++) await gone.put(`k${at}`, 'v');
  const reader = await openForTest({ readOnly: true }, writer.path);
  const rows = reader.columnFamily('gone').entries();
  rows.next();
  await writer.dropColumnFamily('gone');
  await reader.catchUp();
  expect([...rows].at(-1).map(String)).toEqual(['z', 'once']);
});

test('a catch-up that fails leaves a family that the writer has dropped as it was', async () => {
  const options = { columnFamilies: { dropped: { mergeOperator: mergeOperators.stringAppend(',') } } };
  const writer = await openForTest(options);
  await textTable(writer, 'dropped').merge('key', 'once');
  const reader = await openForTest({ ...options, readOnly: true }, writer.path);
  await writer.dropColumnFamily('dropped');
  await writer.put('first', 'damaged');
  await writer.put('second', 'x'.repeat(70_000));
  const wal = path.join(writer.path, filesIn(writer.path, '.log').at(-1));
  const bytes = fs.readFileSync(wal);
  bytes[bytes.indexOf('damaged')] ^= 1;
  fs.writeFileSync(wal, bytes);
  expect((await failureOf(() => reader.catchUp())).code).toBe('CORRUPTION');
  expect(textTable(reader, 'dropped').get('key')).toBe('once');
});
