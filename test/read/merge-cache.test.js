import { expect, test } from 'vitest';
import { mergeOperators, open } from '#dist/index.js';
import { MergeCache } from '#dist/read/merge-cache.js';
import { failureOf, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const COUNT = 1000;

/** Adds decimal numbers, refuses a negative total, and counts the operands that it applies on this thread. */
const ADD = `export default (key, base, operands) => {
  globalThis.operandsApplied += operands.length;
  const total = operands.reduce((sum, operand) => sum + Number(operand), Number(base ?? 0));
  if (total < 0) throw new Error('overdrawn');
  base?.fill(57);
  return String(total);
};`;
const mergeOperator = mergeOperators.module('add', `data:text/javascript,${encodeURIComponent(ADD)}`);

async function openCounters(options, directory) {
  const db = await openForTest({ mergeOperator, ...options }, directory);
  globalThis.operandsApplied = 0;
  return { db, table: textTable(db) };
}

test.for([
  ['get', (table, key) => table.get(key)],
  ['getMany', (table, key) => table.getMany([key])[0]],
  ['getAsync', (table, key) => table.getAsync(key)],
  ['a scan', (table, key) => [...table.values({ gte: key, limit: 1 })][0]],
  ['get with a ttl', (table, key) => table.get(key), { ttl: 3600 }],
])('%s applies only the newest operands of keys that are merged and read in turn', async ([, read, options]) => {
  const { table } = await openCounters(options);
  for (let step = 0; step < COUNT; step++) {
    table.mergeSync(keyOf(step % 4), '1');
    expect(await read(table, keyOf(step % 4))).toBe(`${(step >> 2) + 1}`);
  }
  expect(globalThis.operandsApplied).toBeLessThan(5 * COUNT);
});

test.for([
  ['rising', (step) => step],
  ['falling', (step) => COUNT - 1 - step],
  ['scattered', (step) => (step * 7919) % COUNT],
])('snapshots that are read in %s order share their work', async ([, order]) => {
  const { db, table } = await openCounters();
  const snapshots = Array.from({ length: COUNT }, () => {
    table.mergeSync('hot', '1');
    return db.snapshot();
  });
  for (let step = 0; step < COUNT; step++)
    expect(table.get('hot', { snapshot: snapshots[order(step)] })).toBe(`${order(step) + 1}`);
  expect(globalThis.operandsApplied).toBeLessThan(20 * COUNT);
});

test('a read-only handle applies the operands of the WAL once, and then those that it catches up with', async () => {
  const directory = temporaryDirectory();
  const writer = await open(directory, { mergeOperator });
  for (let step = 0; step < COUNT; step++) writer.mergeSync('hot', '1');
  const { db, table } = await openCounters({ readOnly: true }, directory);
  expect([table.get('hot'), table.get('hot'), globalThis.operandsApplied]).toEqual(['1000', '1000', COUNT]);
  writer.mergeSync('hot', '5');
  await db.catchUp();
  expect(table.get('hot')).toBe('1005');
  await writer.close();
});

test('a remembered result does not outlive a put, a delete or a range delete, or a change by its reader', async () => {
  const { db, table } = await openCounters();
  const mergeTen = () => {
    for (let step = 0; step < 10; step++) table.mergeSync('hot', '1');
    db.get('hot').fill(0);
    return table.get('hot');
  };
  const results = [mergeTen(), mergeTen()];
  for (const write of [() => table.put('hot', '100'), () => table.delete('hot'), () => table.deletePrefix('h')]) {
    await write();
    results.push(mergeTen());
  }
  expect(results).toEqual(['10', '20', '110', '10', '10']);
});

test('a result serves only its own key and read view, since a compaction may filter out its base', () => {
  const cache = new MergeCache();
  const [view, key] = [{}, Buffer.from('hot')];
  const operands = { values: Array(10).fill(Buffer.of(1)), sequences: [20, 19, 18, 17, 16, 15, 14, 13, 12, 11] };
  cache.merge(view, { merge: () => Buffer.from('merged') }, key, undefined, operands, true);
  const found = [cache.find(view, key, 20), cache.find({}, key, 20), cache.find(view, Buffer.from('cold'), 20)];
  expect(found).toEqual([Buffer.from('merged'), undefined, undefined]);
});

test('an operator that refuses part of the operands still gets them all, and its errors are not remembered', async () => {
  const { db, table } = await openCounters();
  for (let step = 0; step < 100; step++) table.mergeSync('hot', '-1');
  expect((await failureOf(() => table.get('hot'))).message).toMatch(/overdrawn/);
  table.mergeSync('hot', '150');
  const snapshot = db.snapshot();
  table.mergeSync('hot', '1');
  expect([table.get('hot', { snapshot }), table.get('hot')]).toEqual(['50', '51']);
});

test('the remembered results are counted, and stay within their bound', async () => {
  const db = await openForTest({ mergeOperator: mergeOperators.stringAppend() });
  const sizes = [];
  for (let key = 0; key < 150; key++) {
    for (let step = 0; step < 10; step++) db.mergeSync(keyOf(key), 'x'.repeat(10_000));
    db.get(keyOf(key));
    sizes.push(db.stats().readCaches.mergedValueBytes);
  }
  expect(sizes[0]).toBeGreaterThan(100_000);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(8 << 20);
});

test('the remembered results go with their read view, and those of other families stay', async () => {
  const db = await openForTest({ mergeOperator, columnFamilies: { other: { mergeOperator } } });
  const mergeAndRead = (table) => {
    for (let step = 0; step < 10; step++) table.mergeSync('hot', '1');
    table.get('hot');
    return db.stats().readCaches.mergedValueBytes;
  };
  const other = db.columnFamily('other');
  const oneResult = mergeAndRead(other);
  expect([oneResult > 0, mergeAndRead(db)]).toEqual([true, 2 * oneResult]);
  await other.flush();
  expect(db.stats().readCaches.mergedValueBytes).toBe(oneResult);
});
