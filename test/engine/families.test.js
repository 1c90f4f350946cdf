import { expect, test } from 'vitest';
import { failureOf, filesIn, fill, openForTest, tableCount, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';

test('families are created, listed, kept and dropped', async () => {
  const db = await openForTest({ columnFamilies: { first: {} } });
  const [second] = await Promise.all([db.createColumnFamily('second'), db.createColumnFamily('zwölf # : "')]);
  await second.put('a', '1');
  await second.flush();
  expect((await failureOf(() => db.createColumnFamily('first'))).message).toContain('already exists');
  await db.dropColumnFamily('second');
  await db.createColumnFamily('second');
  await db.close();
  expect(filesIn(db.path, '.sst')).toEqual([]);

  const again = await openForTest({}, db.path);
  expect(again.columnFamilyNames()).toEqual(['default', 'first', 'zwölf # : "', 'second']);
  expect(again.columnFamily('second').get('a')).toBeUndefined();
  expect(await failureOf(() => again.columnFamily('third'))).toMatchObject({ code: 'NOT_FOUND' });
  expect(await failureOf(() => again.dropColumnFamily('default'))).toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('a batch that names a dropped family is refused whole, and open iterators go on', async () => {
  const db = await openForTest({ columnFamilies: { doomed: {} } });
  const doomed = textTable(db, 'doomed');
  await doomed.put('kept', 'for the iterator');
  await doomed.flush();
  const rows = doomed.entries();
  const batch = db.batch().put('a', '1').in(doomed).put('b', '2');
  await db.dropColumnFamily('doomed');
  for (const call of [
    () => batch.commit(),
    () => doomed.get('kept'),
    () => doomed.put('c', '3'),
    () => doomed.flush(),
  ]) {
    expect(await failureOf(call)).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('dropped'),
    });
  }
  expect(db.get('a')).toBeUndefined();
  expect([...rows]).toEqual([['kept', 'for the iterator']]);
  await db.put('a', '1');
});

test('a quiet family does not pin the WAL', async () => {
  const db = await openForTest({
    writeBufferSize: 32 << 10,
    maxTotalWalSize: 128 << 10,
    columnFamilies: { quiet: {} },
  });
  await db.columnFamily('quiet').put('only', 'write');
  await fill(db, 10_000);
  await db.waitForCompaction();
  expect(tableCount(db, 'quiet')).toBe(1);
  expect(db.stats().wal.bytes).toBeLessThan(160 << 10);
  expect(filesIn(db.path, '.log')).toHaveLength(db.stats().wal.files);
});

test('memtables of all families together stay within dbWriteBufferSize', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const bound = 256 << 10;
  const db = await openForTest({
    dbWriteBufferSize: bound,
    columnFamilies: Object.fromEntries(names.map((name) => [name, {}])),
  });
  let most = 0;
  for (let number = 0; number < 6000; number++) {
    db.columnFamily(names[number % names.length]).putSync(`key${number}`, 'v'.repeat(300));
    most = Math.max(
      most,
      Object.values(db.stats().columnFamilies).reduce((sum, family) => sum + family.memtableBytes, 0),
    );
  }
  expect(most).toBeLessThan(1.1 * bound);
});

test('100 idle families take under 10 MiB', () => {
  const { stdout, stderr } = runProgram(
    temporaryDirectory(),
    `await shaledb.open(directory + '/first');
     const before = process.memoryUsage().rss;
     const columnFamilies = Object.fromEntries(Array.from({ length: 100 }, (_, n) => ['family' + n, {}]));
     const db = await shaledb.open(directory + '/second', { columnFamilies });
     for (const name of db.columnFamilyNames()) db.columnFamily(name).putSync('one', 'row');
     console.log(process.memoryUsage().rss - before);`,
  );
  expect(stderr).toBe('');
  expect(Number.parseInt(stdout, 10)).toBeLessThan(10 << 20);
});

test('the WALs stay bounded after the family that kept the oldest is dropped', async () => {
  const db = await openForTest({ maxTotalWalSize: 1 << 20, columnFamilies: { doomed: {} } });
  await db.columnFamily('doomed').put('a', '1');
  await db.put('a', '1');
  await db.columnFamily('default').flush();
  await db.dropColumnFamily('doomed');
  for (let number = 0; number < 40; number++) {
    await db.put(`key${number}`, Buffer.alloc(100 << 10));
    await db.waitForCompaction();
  }
  expect(db.stats().wal.bytes).toBeLessThan(2 << 20);
  expect([...(await openForTest({ readOnly: true }, db.path)).keys()]).toHaveLength(41);
});

test('the WALs stay bounded when all that they hold is for dropped families', async () => {
  const db = await openForTest({ maxTotalWalSize: 1 << 20 });
  const writes = Array(20_000).fill({ type: 'delete', family: undefined, key: 'a' });
  for (let round = 0; round < 20; round++) {
    await db.apply({ writes });
    await db.waitForCompaction();
  }
  expect(db.stats().wal.bytes).toBeLessThan(2 << 20);
  await db.close();
  expect((await openForTest({}, db.path)).stats().sequence).toBe(400_000);
});
