import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { open } from '#dist/index.js';
import { failureOf, filesIn, fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';

const contentsOf = (directory) =>
  Object.fromEntries(
    fs
      .readdirSync(directory, { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => [name, fs.readFileSync(path.join(directory, name), 'hex')]),
  );

test('creates missing directories, unless told not to', async () => {
  const directory = path.join(temporaryDirectory(), 'a', 'b');
  expect(await failureOf(() => open(directory, { createIfMissing: false }))).toMatchObject({ code: 'NOT_FOUND' });
  expect(await failureOf(() => open(directory, { readOnly: true }))).toMatchObject({ code: 'NOT_FOUND' });
  expect(fs.existsSync(directory)).toBe(false);
  await (await open(directory, { errorIfExists: true })).close();
  expect((await failureOf(() => open(directory, { errorIfExists: true }))).message).toContain('errorIfExists');
});

test('says so when the path is a file', async () => {
  const file = path.join(temporaryDirectory(), 'file');
  fs.writeFileSync(file, '');
  expect((await failureOf(() => open(file))).message).toContain('is a file');
});

test('a second writer is refused until the first has closed', async () => {
  const db = await openForTest();
  expect(await failureOf(() => open(db.path))).toMatchObject({ code: 'LOCKED' });
  await db.close();
  await openForTest({}, db.path);
});

test('SSTs without a CURRENT file are never taken for strays', async () => {
  const db = await openForTest();
  await db.put('a', '1');
  await db.close();
  fs.rmSync(path.join(db.path, 'CURRENT'));
  const before = contentsOf(db.path);
  expect(await failureOf(() => open(db.path))).toMatchObject({ code: 'CORRUPTION' });
  expect(contentsOf(db.path)).toEqual(before);
});

test('a missing or shortened SST is named at open', async () => {
  const db = await openForTest();
  await db.put('a', '1');
  await db.close();
  const table = path.join(db.path, filesIn(db.path, '.sst')[0]);
  for (const damage of [() => fs.truncateSync(table, 100), () => fs.rmSync(table)]) {
    damage();
    expect(await failureOf(() => open(db.path))).toMatchObject({
      code: 'CORRUPTION',
      message: expect.stringContaining(table),
    });
  }
});

test('acknowledged writes survive the death of the process', async () => {
  const directory = temporaryDirectory();
  const { signal } = runProgram(
    directory,
    `const db = await shaledb.open(directory, { columnFamilies: { other: {} }, writeBufferSize: 8192 });
     for (let n = 0; n < 2000; n++) await db.batch().put('k' + n, 'v' + n).in(db.columnFamily('other')).put('k' + n, 'w').commit();
     process.kill(process.pid, 'SIGKILL');`,
  );
  expect(signal).toBe('SIGKILL');
  const db = await openForTest({}, directory);
  expect([...db.keys()]).toHaveLength(2000);
  expect([...db.columnFamily('other').keys()]).toHaveLength(2000);
  expect(textTable(db).get('k1999')).toBe('v1999');
  expect(filesIn(directory, '.log')).toEqual([]);
});

test('an idle database lets the process end, and a pending promise does not', () => {
  const { status, stdout } = runProgram(
    temporaryDirectory(),
    `const db = await shaledb.open(directory);
     db.put('a', '1', { sync: true }).then(() => db.compactRange()).then(() => console.log('compacted'));`,
  );
  expect({ status, stdout }).toEqual({ status: 0, stdout: 'compacted\n' });
});

test('a read-only handle sees the WAL of a live writer, and changes nothing', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  await db.put('flushed', '1');
  await db.flush();
  await db.columnFamily('other').put('logged', '2');
  // The writer deletes its old log after the flush has resolved.
  await db.waitForCompaction();
  const before = contentsOf(db.path);
  const reader = await openForTest({ readOnly: true }, db.path);
  expect([textTable(reader).get('flushed'), textTable(reader, 'other').get('logged')]).toEqual(['1', '2']);
  const writes = [
    () => reader.put('a', '1'),
    () => reader.flush(),
    () => reader.compactRange(),
    () => reader.createColumnFamily('x'),
  ];
  for (const write of writes) expect(await failureOf(write)).toMatchObject({ code: 'READ_ONLY' });
  await reader.close();
  expect(contentsOf(db.path)).toEqual(before);
});

test('a read-only handle keeps its view while the writer compacts it away', async () => {
  const db = await openForTest({ writeBufferSize: 64 << 10 });
  await fill(db, 3000);
  const reader = await openForTest({ readOnly: true }, db.path);
  await db.deletePrefix('key');
  await db.compactRange();
  expect([...textTable(reader).keys()]).toEqual(Array.from({ length: 3000 }, (_, number) => keyOf(number)));
});

test('close finishes the writes before it, and refuses all after it', async () => {
  const db = await openForTest();
  const rows = db.entries();
  const batch = db.batch().put('late', '1');
  const written = db.put('a', '1', { sync: true });
  const closed = db.close();
  const calls = [
    () => db.get('a'),
    () => db.put('b', '2'),
    () => rows.next(),
    () => batch.commit(),
    () => db.snapshot(),
    () => db.stats(),
  ];
  for (const call of calls) expect(await failureOf(call)).toMatchObject({ code: 'CLOSED' });
  await Promise.all([written, closed, db.close()]);
  expect([...textTable(await openForTest({}, db.path)).entries()]).toEqual([['a', '1']]);
});
