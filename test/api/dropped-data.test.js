// What a user of Level, lmdb, Map or RocksDB might type. Each call does all that it says, or is refused.
import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import vm from 'node:vm';
import { describe, expect, test } from 'vitest';
import { codecs, mergeOperators, open, SstReader, SstWriter } from '#dist/index.js';
import { proto } from '#dist/ozone/index.js';
import { shaleLdb } from '../cli/ldb/support.js';
import { failureOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const INVALID = { name: 'ShaleError', code: 'INVALID_ARGUMENT' };
const callback = () => undefined;
const openTwoFamilies = () =>
  openForTest({ mergeOperator: mergeOperators.stringAppend(), columnFamilies: { other: {} } });
const newWriter = () => new SstWriter(path.join(temporaryDirectory(), 'table.sst'));

function detached() {
  const bytes = Uint8Array.of(1, 2, 3);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

/** A case is named by its own text. */
const named = (calls) => calls.map((call) => [String(call).replace(/^.*?=>\s*/s, ''), call]);

test("Level's array of operations is refused, with the way out", async () => {
  const db = await openForTest();
  const error = await failureOf(() => db.batch([{ type: 'put', key: 'a', value: '1' }]));
  expect(error).toMatchObject({ ...INVALID, message: expect.stringMatching(/batch\(\)\.put.*shaledb\/level/) });
});

test.each(
  named([
    (db) => db.batch(callback),
    (db) => db.batch({ sync: true }),
    (db) => db.batch({ type: 'put', key: 'a', value: '1' }),
    (db) => db.batch(new Map([['a', '1']])),
    (db) => db.put('a', '1', callback),
    (db) => db.put('a', '1', {}, callback),
    (db) => db.put('a', '1', { ttl: 5 }),
    (db) => db.put('a', '1', { valueEncoding: 'hex' }),
    (db) => db.put('a', '1', new Date()),
    (db) => db.put('a', '1', db.columnFamily('other')),
    (db) => db.put('a', '1', db.batch()),
    (db) => db.put('other', 'a', '1'),
    (db) => db.put('a'),
    (db) => db.putSync('a', '1', undefined, 7),
    (db) => db.merge('a', '1', '2'),
    (db) => db.merge('a', '1', undefined, '2'),
    (db) => db.mergeSync('a', '1', {}, '2'),
    (db) => db.delete('a', 'b'),
    (db) => db.delete('a', {}, callback),
    (db) => db.deleteSync('a', undefined, 'b'),
    (db) => db.deleteRange('b', 'a'),
    (db) => db.deleteRange('a'),
    (db) => db.deleteRange('a', 'b', {}, callback),
    (db) => db.deleteRangeSync('a', 'b', {}, callback),
    (db) => db.deletePrefix('a', {}, 'b'),
    (db) => db.deletePrefixSync('a', {}, 'b'),
    (db) => db.batch().put('a', '1').commit({}, callback),
    (db) => db.batch().put('a', '1').commitSync(undefined, callback),
    (db) => db.batch().commit([{ type: 'put', key: 'a', value: '1' }]),
    (db) => db.batch().in(db, callback),
    (db) => db.get('a', db.columnFamily('other')),
    (db) => db.entries(/^a/),
    (db) => db.compactRange(AbortSignal.abort()),
    (db) => db.columnFamily('other', { ttl: 5 }),
    (db) => db.table('other', { key: codecs.utf8, value: codecs.utf8 }, { ttl: 5 }),
    (db) => db.dropColumnFamily('other', 'another'),
    (db) => db.apply({ writes: [{ type: 'put', key: 'a', value: '1' }] }),
    (db) => db.apply({ writes: [{ type: 'put', family: 'default', key: 'a', value: detached() }] }),
    (db) => db.transaction((tx) => tx.in(db, callback)),
    (db) => db.transaction((tx) => tx.get('a', { snapshot: db.snapshot() })),
    (db) => db.transaction((tx) => tx.has('a', 'b')),
    (db) =>
      db.transaction(function* (tx) {
        yield tx.put('a', '1');
      }),
    (db) =>
      db.transaction(async function* (tx) {
        yield tx.put('a', '1');
      }),
    (db) => db.put('a', detached()),
    (db) => db.table('other', { key: codecs.utf8, value: { encode: detached, decode: String } }).put('a', '1'),
    (db) => db.put('a', new Float64Array(1)),
    (db) => db.put('a', new DataView(new ArrayBuffer(1))),
    (db) => db.table('other', { key: codecs.tuple(codecs.bytes), value: codecs.utf8 }).put([detached()], '1'),
    (db) =>
      db.table('other', { key: codecs.utf8, value: { encode: async (text) => text, decode: String } }).put('a', '1'),
  ]),
)('%s is refused and changes nothing', async (_text, call) => {
  const db = await openTwoFamilies();
  expect(await failureOf(() => call(db))).toMatchObject(INVALID);
  await db.flush();
  expect([db.stats().sequence, db.columnFamilyNames()]).toEqual([0, ['default', 'other']]);
});

/** Each lets `write` add to a set of writes, and then applies them. */
const COLLECTORS = {
  async 'a batch'(db, write) {
    const batch = db.batch();
    await write(batch);
    await batch.commit();
  },
  'a transaction': (db, write) => db.transaction(write),
  async 'an SstWriter'(db, write) {
    const writer = newWriter();
    writer.deleteRange('0', '1');
    await write(writer);
    await db.ingest([writer.finish().path]);
  },
};

describe.each(Object.entries(COLLECTORS))('%s', (_name, collect) => {
  async function rowsAfter(write) {
    const db = await openTwoFamilies();
    await db.batch().put('x', 'old').put('y', 'old').commit();
    await collect(db, (writes) => write(writes, db));
    return Object.fromEntries(textTable(db).entries());
  }

  test.each(
    named([
      (writes) => writes.put('a', '1', { sync: true }),
      (writes) => writes.put('a', '1', { ttl: 5 }),
      (writes, db) => writes.put('a', '1', { sublevel: db.columnFamily('other') }),
      (writes, db) => writes.put('a', '1', db.columnFamily('other')),
      (writes) => writes.put('other', 'a', '1'),
      (writes) => writes.put('a', '1', 7),
      (writes) => writes.put('a', '1', {}, callback),
      (writes) => writes.put('a', '\ud800'),
      (writes) => writes.put('a', detached()),
      (writes) => writes.merge('a', '1', '2'),
      (writes) => writes.merge('a', '1', ['2']),
      (writes) => writes.merge('a', '1', Buffer.from('2')),
      (writes) => writes.delete('x', 'y'),
      (writes) => writes.delete('x', 7),
      (writes) => writes.delete('x', {}, callback),
      (writes) => writes.delete(detached()),
      (writes) => writes.deleteRange('x', 'y', { inclusive: true }),
      (writes) => writes.deleteRange('x', 'y\udc00'),
    ]),
  )('refuses %s, and adds nothing', async (_text, call) => {
    const refused = async (writes, db) => expect(await failureOf(() => call(writes, db))).toMatchObject(INVALID);
    expect(await rowsAfter(refused)).toEqual({ x: 'old', y: 'old' });
  });

  test.each(
    named([
      (writes) => ['x', 'y'].forEach(writes.delete, writes),
      (writes) => new Set(['x', 'y']).forEach(writes.delete, writes),
      (writes) =>
        new Map([
          [1, 'x'],
          [2, 'y'],
        ]).forEach(writes.delete, writes),
      (writes) => Array.from(['x', 'y'], writes.delete, writes),
      (writes) => [writes.delete('x', null), writes.delete('y', {})],
      (writes) => writes.deleteRange('x', 'z', { sync: false, sublevel: undefined }),
    ]),
  )('takes %s, which loses nothing', async (_text, call) => {
    expect(await rowsAfter(call)).toEqual({});
  });

  test("takes a set's forEach for put", async () => {
    expect(await rowsAfter((writes) => new Set('xy').forEach(writes.put, writes))).toEqual({ x: 'x', y: 'y' });
  });
});

test('a second prefix is refused', async () => {
  const db = await openForTest();
  expect(await failureOf(() => db.batch().deletePrefix('a', 'b'))).toMatchObject(INVALID);
  expect(await failureOf(() => db.transaction((tx) => tx.deletePrefix('a', 'b')))).toMatchObject(INVALID);
});

test('methods of one argument serve as callbacks of map', async () => {
  const db = await openTwoFamilies();
  const tables = db.columnFamilyNames().map(db.columnFamily, db);
  const batch = db.batch();
  for (const writes of tables.map(batch.in, batch)) writes.put('a', '1');
  await batch.commit();
  expect(await tables[1].transaction((tx) => ['a', 'b'].map(tx.has, tx))).toEqual([true, false]);
});

test('options may be of any class or realm, and empty bytes are ordinary', async () => {
  class Unset {
    describe() {}
  }
  class Durable {
    get sync() {
      return true;
    }
  }
  const db = await openForTest();
  const options = [new Unset(), new Durable(), Object.create(null), Object.create({}), vm.runInNewContext('({})')];
  for (const given of options) await db.put(new Uint8Array(0), Buffer.alloc(0), given);
  expect(db.stats().sequence).toBe(options.length);
});

test('a write that comes too late is an error', async () => {
  const db = await openTwoFamilies();
  const batch = db.batch().put('a', '1');
  const other = batch.in(db.columnFamily('other'));
  await batch.commit();
  const fresh = db.batch();
  for (const call of [() => batch.put('b', '2'), () => other.delete('b'), () => other.commit()]) {
    expect(await failureOf(call)).toMatchObject({ ...INVALID, message: 'the batch was already committed' });
  }
  expect(fresh.length).toBe(0);

  let late;
  await db.transaction((tx) => {
    tx.put('c', '3');
    const calls = [() => tx.put('d', '4'), () => tx.delete('c'), () => tx.deletePrefix('c')];
    late = setImmediate().then(() => Promise.all(calls.map(failureOf)));
  });
  expect((await late).map(({ code }) => code)).toEqual(['CLOSED', 'CLOSED', 'CLOSED']);
  expect([...textTable(db).keys()]).toEqual(['a', 'c']);
});

test('an SST that was never finished does not pass for one', async () => {
  const [db, writer] = [await openForTest(), newWriter()];
  for (let number = 0; number < 3000; number++) writer.put(String(number).padStart(5, '0'), String(number ** 5));
  expect(await failureOf(() => db.ingest([writer.path]))).toMatchObject({ code: 'CORRUPTION' });
  expect(await failureOf(() => new SstReader(writer.path))).toMatchObject({ code: 'CORRUPTION' });
  writer.abort();
  expect(fs.existsSync(writer.path)).toBe(false);
});

test("a leader's write to a dropped family is skipped, even if its transport left the family out", async () => {
  const db = await openForTest();
  await db.apply({ sequence: 1, lastSequence: 1, writes: [{ type: 'put', key: 'a', value: '1' }] });
  expect([db.get('a'), db.stats().sequence]).toEqual([undefined, 1]);
});

test('what is not a message is not stored as an empty one', async () => {
  const Inner = proto.message('Inner', { name: proto.optional(1, 'string') });
  const Outer = proto.message('Outer', { inner: proto.optional(1, Inner) });
  const table = (await openForTest()).table('default', { key: codecs.utf8, value: Outer });
  for (const value of [Promise.resolve({ inner: {} }), { inner: new Map([['name', 'a']]) }, { inner: new Date() }]) {
    expect(await failureOf(() => table.put('a', value))).toMatchObject(INVALID);
  }
  await table.put('a', { inner: Object.create(null) });
  expect(table.get('a')).toEqual({ inner: {} });
});

test('ldb query says which writes it did not understand, and fails', async () => {
  const db = await openForTest();
  await db.close();
  const input = 'put a two words\nput b 2\nPUT c 3\ndelete b c\n';
  const { status, stderr } = await shaleLdb([`--db=${db.path}`, 'query'], { input });
  expect([status, stderr.match(/line \d wrote nothing/g).map((line) => line[5])]).toEqual([1, ['1', '3', '4']]);
  expect([...textTable(await openForTest({}, db.path)).keys()]).toEqual(['b']);
});

test.each(
  named([
    () => open(temporaryDirectory(), {}, ['a', 'b']),
    () => codecs.json(callback),
    (db) => db.createColumnFamily('new', {}, { key: codecs.utf8 }),
    (db) => db.close(callback),
    (db) => db.flush(callback),
    (db) => db.columnFamily('other').flush({}, callback),
    (db) => db.ingest([], {}, callback),
    (db) => db.transaction(callback, {}, callback),
    (db) => db.keys({ gte: 'a' }, { lt: 'b' }),
    (db) => db.entries({}, callback),
    (db) => db.transaction((transaction) => transaction.values({ gte: 'a' }, { lt: 'b' })),
  ]),
)('%s names its surplus argument', async (_, call) => {
  const db = await openTwoFamilies();
  expect(await failureOf(() => call(db))).toMatchObject({ ...INVALID, message: expect.stringContaining('no more') });
  expect(db.columnFamilyNames()).toEqual(['default', 'other']);
});

test('close may be the listener of a signal', async () => {
  const db = await openForTest();
  await db.close('SIGINT', 2);
  expect(() => db.get('a')).toThrow('is closed');
});

test("a second key that is a number is not taken for an iterator's index", async () => {
  const table = (await openForTest()).table('default', { key: codecs.uint32, value: codecs.utf8 });
  const deleteAll = (writes) => {
    writes.put(7, 'v').put(8, 'v').put(9, 'v').put(10, 'v');
    expect(() => writes.delete(1, 2)).toThrow('no more arguments');
    Array.from(new Set([7, 8, 9]), writes.delete, writes);
    return writes;
  };
  await deleteAll(table.batch()).commit();
  await table.transaction((transaction) => void deleteAll(transaction));
  expect([...table.keys()]).toEqual([10]);
});

test('no range is deleted by the order of a counter', async () => {
  const { counter, tuple, utf8 } = codecs;
  const db = await openTwoFamilies();
  const plain = db.table('default', { key: counter, value: utf8 });
  const mixed = db.table('other', { key: tuple(utf8, counter, utf8), value: utf8 });
  await plain.put(256n, 'v');
  for (const key of [
    ['a', 1n, 'x'],
    ['b', 1n, 'x'],
    ['b', 1n, 'y'],
    ['b', 256n, 'x'],
  ])
    await mixed.put(key, 'v');
  for (const call of [
    () => plain.deleteRange(0n, 2n),
    () => plain.transaction((transaction) => transaction.deleteRange(0n, 2n)),
    () => mixed.deleteRange(['b', 0n], ['b', 2n]),
    () => mixed.deleteRange(['a'], ['b', 2n]),
  ]) {
    expect(await failureOf(call)).toMatchObject({ ...INVALID, message: expect.stringContaining('codecs.counter') });
  }
  await mixed.deleteRange(['a'], ['b']);
  await mixed.deleteRange(['b', 1n, 'x'], ['b', 1n, 'y']);
  expect([...plain.keys(), ...mixed.keys()]).toEqual([256n, ['b', 256n, 'x'], ['b', 1n, 'y']]);
});

test('json refuses an instance whose data it cannot see, and takes one that has none', () => {
  const amounts = new WeakMap();
  class Private {
    #amount = 1;
    amount() {
      return this.#amount;
    }
  }
  class Mapped {
    get amount() {
      return amounts.get(this);
    }
  }
  class Cart {
    get total() {
      return this.items?.length ?? 0;
    }
  }
  const { encode } = codecs.json();
  for (const value of [new Private(), new (class extends Private {})(), new Mapped()]) {
    expect(() => encode({ value })).toThrow('give it a toJSON');
  }
  expect(encode({ cart: new Cart() })).toBe('{"cart":{}}');
});
