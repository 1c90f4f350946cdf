// RocksDB cancels a single delete against the one put under it, so its results depend on every entry that we keep.
import { expect, test } from 'vitest';
import { ownedDirectory, readTables, visit } from '../../support/foreign/visits.js';

const options = 'disable_auto_compactions=true';
const OLD_AT_THE_BOTTOM = ['put k OLD', 'flush', 'compact-newest 1 6'];
const newestEntries = (directory) =>
  readTables(directory, (table) => Array.from(table.entries(), ({ key, kind, value }) => `${kind} ${key} ${value}`)).at(
    -1,
  );

test('one that a put hides still cancels the value under it', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options });
  rocks(...OLD_AT_THE_BOTTOM, 'single-delete k', 'put k NEW');
  await visit(directory);
  expect(rocks('single-delete k', 'flush', 'compact-newest 2 1', 'get k')).toEqual([undefined]);
});

test('one stays a single delete, so that the next does not break the contract', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options });
  rocks(...OLD_AT_THE_BOTTOM, 'single-delete k');
  await visit(directory);
  expect(rocks('single-delete k', 'flush', 'compact', 'put x y', 'get x', 'get k')).toEqual(['y', undefined]);
});

test('each keeps the put that it cancels, without the value, and other hidden entries go', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options });
  rocks('put a 1', 'put a 2', 'put k 1', 'single-delete k', 'put k 2', 'single-delete k', 'put k 3', 'put z 1');
  await visit(directory);
  expect(newestEntries(directory)).toEqual([
    'put a 2',
    ...['put k 3', 'singleDelete k ', 'put k ', 'singleDelete k ', 'put k '],
    'put z 1',
  ]);
  await visit(directory, (db) => db.compactRange());
  expect(newestEntries(directory)).toEqual(['put a 2', 'put k 3', 'put z 1']);
});

test('a compaction above the last level keeps them as a flush does', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options });
  rocks('fill a 500', ...OLD_AT_THE_BOTTOM);
  rocks('single-delete k', 'flush', 'put k NEW', 'flush');
  const compactLevel0 = { autoCompaction: true, level0CompactionTrigger: 2, maxBytesForLevelBase: 10_000 };
  await visit(directory, (db) => db.waitForCompaction(), compactLevel0);
  expect(rocks('levels')).toEqual([[0, 0, 0, 0, 0, 1, 1]]);
  expect(readTables(directory, (table) => Array.from(table.entries(), ({ kind }) => kind)).flat()).toContain(
    'singleDelete',
  );
  expect(rocks('single-delete k', 'flush', 'compact', 'get k')).toEqual([undefined]);
});

test('one under merges outlasts their folding', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options, delimiter: ',' });
  rocks(...OLD_AT_THE_BOTTOM, 'single-delete k', 'merge k a', 'merge k b');
  await visit(directory);
  expect(newestEntries(directory)).toEqual(['put k a,b', 'singleDelete k ']);
  expect(rocks('get k')).toEqual(['a,b']);
});

test('over two puts, against the contract, it still hides both from us', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options });
  rocks(...OLD_AT_THE_BOTTOM, 'put k NEW', 'single-delete k');
  await visit(directory, async (db) => {
    expect(db.get('k')).toBeUndefined();
    await db.compactRange();
    expect(db.get('k')).toBeUndefined();
  });
});
