import { expect, onTestFinished, test, vi } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { mergeOperators } from '#dist/index.js';
import { Scan } from '#dist/read/scan.js';
import { SpanMap } from '#dist/transaction/span-map.js';
import { WriteHistory } from '#dist/transaction/write-history.js';
import { countCalls } from '../support/count-calls.js';
import { fill, keyOf, openForTest, textTable } from '../support/databases.js';

const N = 500;
const folder = (number) => `${keyOf(number)}/`;
const scan = (tx, prefix) => [...tx.keys({ prefix })];
const times = (step) => Array.from({ length: N }, (_, at) => step(at));

/** Counts the comparisons of keys, the searches of ordered maps and the rows read, for each of N steps. */
async function stepsOf(work) {
  const counts = [
    countCalls(Buffer, 'compare'),
    countCalls(Scan.prototype, 'next'),
    countCalls(SpanMap.prototype, 'firstAbove', 'lastBelow', 'hasStampAbove'),
  ];
  await work();
  return counts.reduce((sum, count) => sum + count(), 0) / N;
}

test.for([
  ['scans of prefixes', (tx, at) => tx.put(`${folder(at)}a`, `${scan(tx, folder(at))}`)],
  ['scans for the last key', (tx, at) => [...tx.put(folder(N + at), '').keys({ reverse: true, limit: 1 })]],
  ['scans left open', (tx, at) => tx.put(folder(at), '').keys().next()],
  [
    'prefix deletes',
    (tx, at) =>
      tx
        .deletePrefix(folder(at))
        .put(`${folder(at)}a`, '')
        .get(`${folder(at)}b`),
  ],
  ['pops of the first row', (tx) => tx.delete(...tx.keys({ limit: 1 }))],
  ['pops of the last row', (tx) => tx.delete(...tx.keys({ limit: 1, reverse: true }))],
  ['trims of a log', (tx, at) => [...tx.deleteRange(keyOf(0), keyOf(at + 1)).keys({ limit: 1 })]],
])('each of many %s in one transaction takes a few steps', async ([, step]) => {
  const table = textTable(await openForTest());
  await fill(table, N);
  expect(await stepsOf(() => table.transaction((tx) => times((at) => step(tx, at))))).toBeLessThan(40);
});

test.for([
  ['scans', 'puts', scan, (batch, key) => batch.put(key, '')],
  ['scans', 'prefix deletes', scan, (batch, key) => batch.deletePrefix(key)],
  ['gets', 'prefix deletes', (tx, key) => tx.get(key), (batch, key) => batch.deletePrefix(key)],
])('many %s are checked against many %s in a few steps each', async ([, , read, write]) => {
  const db = await openForTest();
  const body = (tx) => {
    const batch = db.batch();
    times((at) => [read(tx, folder(2 * at)), write(batch, folder(2 * at + 1))]);
    batch.commitSync();
    tx.put('done', '');
  };
  expect(await stepsOf(() => db.transaction(body, { maxAttempts: 1 }))).toBeLessThan(40);
});

test('many transactions in flight that scan take a few steps each, and only those that meet run again', async () => {
  const table = textTable(await openForTest());
  let attempts = 0;
  const claim = (at) =>
    table.transaction((tx) => {
      attempts++;
      const prefix = folder(at % (N - 10));
      tx.put(`${prefix}${scan(tx, prefix).length}`, '');
    });
  expect(await stepsOf(() => Promise.all(times(claim)))).toBeLessThan(60);
  expect([attempts, [...table.keys()].length]).toEqual([N + 10, N]);
});

test('a key that is merged and read gives each operand to the operator once', async () => {
  const source = `export default (key, base, operands) => {
    globalThis.operandsMerged += operands.length;
    return Buffer.from(String(Number(base ?? 0) + operands.length));
  }`;
  const mergeOperator = mergeOperators.module('count', `data:text/javascript,${encodeURIComponent(source)}`);
  const table = textTable(await openForTest({ mergeOperator }));
  vi.stubGlobal('operandsMerged', 0);
  onTestFinished(() => vi.unstubAllGlobals());
  await table.put('hits', '1000');
  const read = (tx, at) => (at % 2 ? tx.get('hits') : [...tx.values()][0]);
  const seen = await table.transaction((tx) => times((at) => read(tx.merge('hits', ''), at)));
  expect(seen).toEqual(times((at) => String(1001 + at)));
  expect(globalThis.operandsMerged).toBe(N);
});

test('writes are no longer recorded for a transaction that has outlasted the history', async () => {
  const db = await openForTest();
  const recordedAfterFlood = [];
  await db.transaction((tx) => {
    tx.put('result', `${tx.get('key')}`);
    if (recordedAfterFlood.length > 0) return;
    for (let number = 0; number < 40; number++) db.putSync(String(number).padEnd(1 << 20, 'z'), '');
    const recorded = countCalls(WriteHistory.prototype, 'added', 'addedBatch');
    db.putSync('key', 'unrecorded');
    recordedAfterFlood.push(recorded());
  });
  expect([recordedAfterFlood, `${db.get('result')}`]).toEqual([[0], 'unrecorded']);
});

test('queued writes are recorded once, however many transactions begin and end meanwhile', async () => {
  const db = await openForTest();
  const resume = contextOf(db).engine.writer.pause(0);
  const queued = db.put('key', 'value');
  const recorded = countCalls(WriteHistory.prototype, 'addedBatch');
  for (let round = 0; round < 10; round++) await db.transaction((tx) => tx.get('key'));
  resume();
  await Promise.all([queued, db.flush()]);
  expect(recorded()).toBe(1);
});
