import { expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { failureOf, openForTest, textTable } from '../support/databases.js';

const aTurn = () => new Promise(setImmediate);

/** How often a transaction runs, when `interfere` writes during its first attempt. */
async function attemptsOf(read, interfere) {
  const table = textTable(await openForTest({ mergeOperator: mergeOperators.stringAppend(',') }));
  await table.batch().put('b1', '').put('b3', '').put('b5', '').commit();
  let attempts = 0;
  await table.transaction((transaction) => {
    read(transaction);
    if (++attempts === 1) interfere(table);
    transaction.put('result', 'written');
  });
  return attempts;
}

test.for([
  ['a key that it read', (t) => t.get('b1'), (table) => table.putSync('b1', 'x'), 2],
  ['a key that it found missing', (t) => t.has('b2'), (table) => table.putSync('b2', 'x'), 2],
  ['a key that it read, with a write still pending', (t) => t.get('b1'), (table) => table.delete('b1'), 2],
  ['a range over a key that it read', (t) => t.get('b1'), (table) => table.deletePrefixSync('b'), 2],
  ['a gap in a range that it read', (t) => [...t.keys({ prefix: 'b' })], (table) => table.putSync('b9', 'x'), 2],
  [
    'a range across one that it read',
    (t) => [...t.keys({ gte: 'b2' })],
    (table) => table.deleteRangeSync('a', 'b4'),
    2,
  ],
  ['the part of a range that it got to', (t) => [...t.keys({ limit: 2 })], (table) => table.putSync('b2', 'x'), 2],
  ['a key that it merged and then read', (t) => t.merge('b1', 'x').get('b1'), (table) => table.mergeSync('b1', 'y'), 2],
  ['the part of a range beyond its limit', (t) => [...t.keys({ limit: 2 })], (table) => table.putSync('b4', 'x'), 1],
  [
    'beyond its limit in reverse',
    (t) => [...t.keys({ limit: 1, reverse: true })],
    (table) => table.putSync('b4', 'x'),
    1,
  ],
  ['a range that ends at a key that it read', (t) => t.get('b3'), (table) => table.deleteRangeSync('a', 'b3'), 1],
  ['a key that it only wrote', (t) => t.put('b1', 'x').get('b1'), (table) => table.putSync('b1', 'y'), 1],
  ['a key that it only merged', (t) => t.merge('b1', 'x'), (table) => table.mergeSync('b1', 'y'), 1],
])('when another writes to %s', async ([, read, interfere, attempts]) => {
  expect(await attemptsOf(read, interfere)).toBe(attempts);
});

test('write skew is prevented, across families', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  const tables = [textTable(db), textTable(db, 'other')];
  await Promise.all(tables.map((table) => table.put('on call', 'yes')));
  const leave = (mine, theirs) =>
    db.transaction(async (transaction) => {
      const isCovered = transaction.in(theirs).has('on call');
      await aTurn();
      if (isCovered) transaction.in(mine).delete('on call');
      return isCovered;
    });
  expect(await Promise.all([leave(...tables), leave(...tables.toReversed())])).toEqual([true, false]);
});

test('every one of many transactions on a hot key gets through', async () => {
  const table = textTable(await openForTest());
  const increment = () =>
    table.transaction(async (transaction) => {
      const count = Number(transaction.get('count') ?? 0);
      await aTurn();
      transaction.put('count', String(count + 1));
    });
  const worker = async () => {
    for (let round = 0; round < 10; round++) await increment();
  };
  await Promise.all(Array.from({ length: 100 }, worker));
  expect(table.get('count')).toBe('1000');
});

test('transactions on different keys share a commit', async () => {
  const db = await openForTest();
  const claim = (_, number) => db.transaction((t) => t.has(`k${number}`) || t.put(`k${number}`, ''), { sync: true });
  await Promise.all(Array.from({ length: 50 }, claim));
  expect(db.stats()).toMatchObject({ sequence: 50, snapshots: 0, wal: { syncs: 1 } });
});

test('one that always conflicts gives up, and one that throws writes nothing', async () => {
  const db = await openForTest();
  const doomed = (transaction) => {
    transaction.put('result', String(transaction.get('key')));
    db.putSync('key', 'again');
  };
  expect(await failureOf(() => db.transaction(doomed, { maxAttempts: 3 }))).toMatchObject({ code: 'CONFLICT' });
  expect(db.stats().sequence).toBe(3);
  const own = new Error('my own');
  expect(
    await failureOf(() => db.transaction((transaction) => transaction.put('result', '') && Promise.reject(own))),
  ).toBe(own);
  expect(db.get('result')).toBeUndefined();
});

test('a retry that waits for another transaction does not hang', async () => {
  const db = await openForTest();
  let attempts = 0;
  await db.transaction(async (outer) => {
    outer.put('outer', String(outer.get('key')));
    if (++attempts === 1) db.putSync('key', 'changed');
    else await db.transaction((inner) => inner.put('inner', ''));
  });
  expect([...textTable(db).keys()]).toEqual(['inner', 'key', 'outer']);
});

test('a transaction and its iterators stop working when it ends', async () => {
  const db = await openForTest();
  await db.put('a', '1');
  const [transaction, rows] = await db.transaction((t) => [t, t.keys()]);
  for (const call of [() => transaction.get('a'), () => transaction.put('b', ''), () => rows.next()]) {
    expect(await failureOf(call)).toMatchObject({ code: 'CLOSED' });
  }
});

test('a transaction older than the history of writes runs again', async () => {
  const flood = (table) => {
    for (let number = 0; number < 40; number++) table.putSync(String(number).padEnd(1 << 20, 'z'), '');
  };
  expect(await attemptsOf((transaction) => transaction.get('b1'), flood)).toBe(2);
});
