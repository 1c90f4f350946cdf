import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { codecs, mergeOperators, SstWriter } from '#dist/index.js';
import { ozoneCodecs } from '#dist/ozone/index.js';
import { failureOf, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';

const { utf8, bytes, json, uint32, int32, uint64, int64, counter, float64, uuid, tuple } = codecs;
const { uint64Add, max, put } = mergeOperators;
const append = mergeOperators.stringAppend(',');
const [LOW_ID, HIGH_ID] = ['0fffffff', 'a0000000'].map((head) => `${head}-0000-0000-0000-000000000000`);

async function tableOf(mergeOperator, value) {
  const db = await openForTest({ mergeOperator });
  return { db, table: db.table('default', { key: utf8, value }) };
}

/** A user's codec of eight bytes, through Buffer's methods for one form, such as `DoubleLE`. */
function eightBytes(form, toStored = (value) => value, fromStored = (value) => value) {
  return {
    encode(value) {
      const stored = Buffer.alloc(8);
      stored[`write${form}`](toStored(value));
      return stored;
    },
    decode: (stored) => fromStored(stored[`read${form}`]()),
  };
}

const WAYS_TO_MERGE = [
  (_db, table, operand) => table.merge('key', operand),
  (_db, table, operand) => table.mergeSync('key', operand),
  (_db, table, operand) => table.batch().merge('key', operand).commit(),
  (db, table, operand) => db.batch().in(table).merge('key', operand).commitSync(),
  (_db, table, operand) => table.transaction((tx) => tx.merge('key', operand)),
  (db, table, operand) => db.transaction((tx) => tx.in(table).merge('key', operand)),
];

const SAMPLES = {
  utf8: [utf8, '12345678'],
  bytes: [bytes, Buffer.alloc(8, 1)],
  json: [json(), 12345678],
  uint32: [uint32, 1],
  int32: [int32, 1],
  uint64: [uint64, 1n],
  int64: [int64, 1n],
  counter: [counter, 1n],
  float64: [float64, 1],
  uuid: [uuid, LOW_ID],
  tuple: [tuple(uint32, uint32), [1, 2]],
};

describe.each([
  ['uint64Add', uint64Add, ['bytes', 'counter'], 'codecs.counter'],
  ['max', max, ['utf8', 'bytes', 'uint32', 'int32', 'uint64', 'int64', 'float64', 'uuid', 'tuple'], 'codecs.int64'],
  ['stringAppend', append, ['utf8', 'bytes'], 'codecs.utf8'],
])('%s', (operatorName, operator, fitting, wayOut) => {
  const misfits = Object.keys(SAMPLES).filter((name) => !fitting.includes(name));

  test.each(misfits)('refuses every way to merge through %s, which still puts and gets', async (name) => {
    const [codec, value] = SAMPLES[name];
    const { db, table } = await tableOf(operator, codec);
    await table.put('key', value);
    for (const merge of WAYS_TO_MERGE) {
      expect(await failureOf(() => merge(db, table, value))).toMatchObject({
        code: 'INVALID_ARGUMENT',
        message: expect.stringMatching(`"default".*${operatorName}.*codecs.${name}.*${wayOut}`),
      });
    }
    expect([table.get('key'), db.stats().sequence]).toEqual([value, 1]);
  });

  test.each(fitting)('takes every way to merge through %s', async (name) => {
    const [codec, value] = SAMPLES[name];
    const { db, table } = await tableOf(operator, codec);
    for (const merge of WAYS_TO_MERGE) await merge(db, table, value);
    expect(db.stats().sequence).toBe(WAYS_TO_MERGE.length);
  });
});

const hundredths = eightBytes(
  'BigInt64LE',
  (amount) => BigInt(amount * 100),
  (stored) => Number(stored) / 100,
);
const jsonList = { encode: json().encode, decode: (stored) => JSON.parse(`[${stored}]`) };
const descending = { encode: (value) => int32.encode(-value), decode: (stored) => -int32.decode(stored) };

test.each([
  ['300 increments', uint64Add, counter, Array(300).fill(1n), 300n],
  ['a count below zero', uint64Add, counter, [2n ** 32n, -(2n ** 32n), -5n], -5n],
  ['a count that wraps', uint64Add, counter, [2n ** 63n - 1n, 1n], -(2n ** 63n)],
  ['a count in a tuple', uint64Add, tuple(counter), [[255n], [1n]], [256n]],
  ["a user's little-endian count", uint64Add, eightBytes('BigUInt64LE'), [255n, 0n, 2n ** 56n], 2n ** 56n + 255n],
  ["a user's amounts in hundredths", uint64Add, hundredths, [2.5, 0, -1, 300], 301.5],
  ['raw bytes and their text', uint64Add, bytes, [counter.encode(1n), 'é\0\0\0\0\0\0'], counter.encode(0xa9c4n)],
  ['the greatest int32', max, int32, [-1, 256, 255], 256],
  ['the greatest int64', max, int64, [-1n, 256n, 255n], 256n],
  ['the greatest float', max, float64, [-10, -0.5, -2], -0.5],
  ['the greatest UUID', max, uuid, [HIGH_ID, LOW_ID], HIGH_ID],
  [
    'the latest payload',
    max,
    tuple(uint32, json()),
    [
      [256, { a: 1 }],
      [255, { a: 2 }],
    ],
    [256, { a: 1 }],
  ],
  ["the least, by a user's order", max, descending, [3, -2, 7], -2],
  ['joined text', append, utf8, ['a', 'é'], 'a,é'],
  ["a user's list of JSON", append, jsonList, [{ a: 1 }, 2], [{ a: 1 }, 2]],
  ...Object.entries(SAMPLES).map(([name, [codec, value]]) => [`the newest ${name}`, put, codec, [value, value], value]),
])('%s is right, before and after compaction', async (_name, operator, codec, operands, expected) => {
  const { db, table } = await tableOf(operator, codec);
  for (const operand of operands) await table.merge('key', operand);
  expect(table.get('key')).toEqual(expected);
  await db.compactRange();
  expect(table.get('key')).toEqual(expected);
});

const wrapped = (codec) => ({ encode: (value) => codec.encode(value), decode: (stored) => codec.decode(stored) });
const padded = { encode: (value) => String(value).padStart(8, '0'), decode: Number };

test.each([
  ['a 1-byte operand', uint64Add, bytes, '1'],
  ['a 0-byte operand', uint64Add, bytes, ''],
  ['a 9-byte operand', uint64Add, bytes, '1234567é'],
  ['a 4-byte operand', uint64Add, bytes, Buffer.of(1, 0, 0, 0)],
  ['a 4-byte operand', uint64Add, ozoneCodecs.integer, 1],
  ['big-endian integers', uint64Add, ozoneCodecs.long, -2n],
  ['big-endian integers', uint64Add, eightBytes('BigUInt64BE', BigInt, Number), 1],
  ['big-endian integers', uint64Add, wrapped(int64), 0n],
  ['floating point', uint64Add, eightBytes('DoubleLE'), 1],
  ['floating point', uint64Add, eightBytes('DoubleBE'), 0.5],
  ['floating point', uint64Add, wrapped(float64), -3],
  ['as text', uint64Add, padded, 7],
  ['codecs.uint64', uint64Add, { ...uint64, name: 'a copy' }, 0n],
  ['codecs.tuple(bytes)', uint64Add, tuple(bytes), ['123456']],
  ['codecs.tuple(json, uint32)', max, tuple(json(), uint32), [9, 1]],
  ['codecs.tuple(utf8, tuple(counter))', max, tuple(utf8, tuple(counter)), ['a', [1n]]],
])('a merge is refused for %s (%#)', async (cause, operator, codec, operand) => {
  const { db, table } = await tableOf(operator, codec);
  for (const merge of WAYS_TO_MERGE) {
    const error = await failureOf(() => merge(db, table, operand));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(cause) });
  }
  expect(db.stats().sequence).toBe(0);
});

test("a user's operator takes any codec", async () => {
  const source = 'export default (key, base, operands) => String(operands.reduce((sum, n) => sum + +n, +(base ?? 0)))';
  const { table } = await tableOf(
    mergeOperators.module('Sum', `data:text/javascript,${encodeURIComponent(source)}`),
    json(),
  );
  await table.batch().merge('key', 9).merge('key', 10).commit();
  expect(table.get('key')).toBe(19);
});

test('a follower takes whatever operands its leader has logged', async () => {
  const { db, table } = await tableOf(uint64Add, counter);
  const merge = (value) => ({ type: 'merge', family: 'default', key: 'key', value });
  await db.apply({ writes: [merge('short'), merge(counter.encode(2n))] });
  expect([table.get('key'), db.stats().sequence]).toEqual([2n, 2]);
});

test("RocksDB's uint64add makes the same sums of counters", async (context) => {
  needsRocksDbTools(context);
  const { db, table } = await tableOf(uint64Add, counter);
  const operands = [255n, 2n ** 40n, -1000n, -(2n ** 41n)];
  await table.put('key', 45n);
  await db.close();
  // RocksDB ingests each operand and folds them all, so no sum here is ours.
  for (const operand of operands) {
    const writer = new SstWriter(path.join(temporaryDirectory(), 'operand.sst'));
    writer.merge('key', counter.encode(operand));
    ldb(db.path, '--try_load_options', 'ingest_extern_sst', writer.finish().path);
  }
  const sum = operands.reduce((total, operand) => total + operand, 45n);
  const printed = ldb(db.path, '--try_load_options', '--value_hex', 'get', 'key').trim();
  expect(counter.decode(Buffer.from(printed.slice(2), 'hex'))).toBe(sum);
  ldb(db.path, '--try_load_options', 'compact');
  const again = await openForTest({}, db.path);
  expect(again.table('default', { key: utf8, value: counter }).get('key')).toBe(sum);
});

test('the advice to use codecs.counter says what to do about stored values', async () => {
  const { table } = await tableOf(uint64Add, uint64);
  await expect(table.merge('key', 1n)).rejects.toThrow('rewrite the values that are stored');
});
