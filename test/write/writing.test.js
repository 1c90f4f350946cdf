import { expect, test } from 'vitest';
import { codecs, mergeOperators, open } from '#dist/index.js';
import { failureOf, openForTest, textTable } from '../support/databases.js';
import { Random } from '../support/random.js';

test('concurrent writes share one record and one sync', async () => {
  const db = await openForTest();
  await Promise.all(Array.from({ length: 64 }, (_, number) => db.put(`key${number}`, 'value', { sync: true })));
  const { wal, sequence } = db.stats();
  expect({ syncs: wal.syncs, sequence }).toEqual({ syncs: 1, sequence: 64 });
  const entryBytes = 10 * 12 + 54 * 13;
  expect(wal.bytes).toBe(7 + 12 + entryBytes);
});

test('a loop of awaited puts lets timers run', async () => {
  const db = await openForTest();
  let hasFired = false;
  setTimeout(() => {
    hasFired = true;
  }, 1);
  for (let number = 0; number < 1_000_000 && !hasFired; number++) await db.put('key', 'value');
  expect(hasFired).toBe(true);
});

test('text of every width comes back as it went in', async () => {
  const table = textTable(await openForTest());
  const texts = ['', 'é'.repeat(64), '€'.repeat(43), '😀'.repeat(5000), 'ü'.repeat(70_000), '\ufeffmark', 'plain'];
  for (const text of texts) await table.put(text, text);
  const sorted = texts.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  expect([...table.entries()]).toEqual(sorted.map((text) => [text, text]));
  expect(table.getMany(texts)).toEqual(texts);
});

test('the largest key and the largest value are stored, flushed and compacted', async () => {
  const db = await openForTest();
  const key = Buffer.alloc(1 << 20, 'k');
  const value = Buffer.alloc(256 << 20, 'a pattern');
  await db.put(key, value);
  await db.compactRange();
  expect(db.get(key).equals(value)).toBe(true);
  expect([...db.keys()].map((stored) => stored.length)).toEqual([key.length]);
});

test('bad input is refused before anything is logged', async () => {
  const db = await openForTest();
  const other = await openForTest();
  const released = db.snapshot();
  released.release();
  const committed = db.batch();
  await committed.commit();
  const broken = { encode: () => 7, decode: String };
  const calls = [
    [() => db.put(1, 'value'), /key.*number/],
    [() => db.putSync('key', undefined), /value.*undefined/],
    [() => db.put('\ud800', 'value'), /surrogate/],
    [() => db.put('key', 'value', { fsync: true }), /fsync/],
    [() => db.put('key', 'value', { sync: 1 }), /sync/],
    [() => db.put(Buffer.alloc((1 << 20) + 1), 'value'), /key.*1048576/],
    [() => db.put('é'.repeat(600_000), 'value'), /key.*1048576/],
    [() => db.put('key', Buffer.allocUnsafe((256 << 20) + 1)), /value.*268435456/],
    [() => db.deleteRange('b', 'a'), /after its end/],
    [() => db.merge('key', 'operand'), /mergeOperator/],
    [() => db.batch().in(other), /another database/],
    [() => db.batch().in('default'), /table.*string/],
    [() => committed.put('key', 'value'), /already committed/],
    [() => db.get('key', { snapshot: released }), /released/],
    [() => db.get('key', { snapshot: other.snapshot() }), /another database/],
    [() => db.getMany('key'), /array/],
    [() => db.entries({ from: 'a' }), /from/],
    [() => db.entries({ limit: -1 }), /limit/],
    [() => db.entries({ reverse: 'yes' }), /reverse/],
    [() => db.cursor({ limit: 1 }), /limit/],
    [() => db.compactRange({ start: 'b', end: 'a' }), /after its end/],
    [() => db.table('default', { key: codecs.utf8 }), /value must be a codec/],
    [() => db.table('default', { key: broken, value: broken }).put('a', 'b'), /must return/],
    [() => db.on('flushed', () => {}), /flushed/],
  ];
  for (const [call, message] of calls) {
    expect(await failureOf(call), String(call)).toMatchObject({
      name: 'ShaleError',
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(message),
    });
  }
  expect(db.stats()).toMatchObject({ sequence: 0, wal: { bytes: 0 } });
});

test('a codec may reuse one buffer for keys and values', async () => {
  const shared = Buffer.alloc(1);
  const codec = { encode: (number) => shared.fill(number), decode: (bytes) => bytes[0] };
  const table = (await openForTest()).table('default', { key: codec, value: codec });
  await table.put(1, 2);
  await table.batch().put(3, 4).commit();
  expect(table.getMany([1, 3])).toEqual([2, 4]);
});

test('a refused write leaves its batch as it was', async () => {
  const db = await openForTest();
  const batch = db.batch().put('a', '1');
  expect(() => batch.put('b', null)).toThrow();
  await batch.put('c', '3').commit();
  expect([...textTable(db).keys()]).toEqual(['a', 'c']);
});

test('a prefix that no key ends is deleted whole, within a batch too', async () => {
  const db = await openForTest();
  const high = (...bytes) => Buffer.from([0xff, ...bytes]);
  await db.batch().put('low', '1').put(high(), '1').put(high(1), '1').commit();
  await db.batch().put(high(0xff, 0xff), '1').deletePrefix(high()).put(high(2), '1').commit();
  expect([...db.keys()]).toEqual([Buffer.from('low'), high(2)]);
  await db.deletePrefix('');
  expect([...db.keys()]).toEqual([]);
});

test('merges apply once, however they are spread over memtables and levels', async () => {
  const db = await openForTest({ mergeOperator: mergeOperators.stringAppend('+') });
  const table = textTable(db);
  await table.merge('list', 'a');
  await db.compactRange();
  await table.merge('list', 'b');
  await db.flush();
  const snapshot = db.snapshot();
  table.mergeSync('list', 'c');
  await db.compactRange();
  expect([table.get('list'), table.get('list', { snapshot })]).toEqual(['a+b+c', 'a+b']);
  await db.close();
  expect([...textTable(await openForTest({}, db.path)).entries()]).toEqual([['list', 'a+b+c']]);
});

test('lone writes of every length, in bytes and in text, reach the memtable and the log', async () => {
  const db = await openForTest({ columnFamilies: { other: {} } });
  const lengths = [0, 1, 42, 43, 63, 64, 126, 127, 128, 129, 2047, 2048, 2049];
  const texts = lengths.flatMap((length) => ['a', 'é', '€'].map((letter) => letter.repeat(length)));
  const textsIn = (database, name) => database.table(name, { key: codecs.utf8, value: codecs.utf8 });
  for (const text of texts) {
    db.putSync(Buffer.from(text), Buffer.from(text));
    await textsIn(db, 'other').put(text, text);
  }
  db.putSync('gone', '€'.repeat(4092));
  db.deleteSync('gone');
  const reader = await open(db.path, { readOnly: true });
  for (const database of [db, reader]) {
    for (const name of ['default', 'other']) {
      expect(textsIn(database, name).getMany([...texts, 'gone'])).toEqual([...texts, undefined]);
    }
  }
  await reader.close();
});

test('lone writes keep their place among pending, synced and stalled ones, and transactions see them', async () => {
  const options = { mergeOperator: mergeOperators.stringAppend(''), writeBufferSize: 16 << 10, maxWriteBuffers: 2 };
  const db = await openForTest(options);
  const table = textTable(db);
  const random = new Random(1);
  const unawaited = [];
  let expected = '';
  for (let step = 0; step < 1500; step++) {
    const mark = `${step},`;
    const ways = [
      () => table.merge('order', mark),
      () => table.merge('order', mark),
      () => table.mergeSync('order', mark),
      () => void unawaited.push(table.merge('order', mark, { sync: random.chance(0.05) })),
      () => void unawaited.push(table.batch().put('filler', '.'.repeat(5000)).merge('order', mark).commit()),
      async () => {
        let attempts = 0;
        await table.transaction((transaction) => {
          transaction.get('guard');
          if (attempts++ === 0) table.putSync('guard', mark);
          transaction.merge('order', mark);
        });
        expect(attempts).toBe(2);
      },
    ];
    expected += mark;
    const waited = random.pick(ways)();
    if (waited) await waited;
  }
  await Promise.all(unawaited);
  expect(db.stats().stalls.count).toBeGreaterThan(0);
  expect(table.get('order')).toBe(expected);
  expect(textTable(await openForTest({ readOnly: true }, db.path)).get('order')).toBe(expected);
});
