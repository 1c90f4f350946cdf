import fs from 'node:fs';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { nodeEnvironment } from '#dist/state/environment.js';
import { countCalls } from '../support/count-calls.js';
import { fill, keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

test('an asynchronous get sees the database as of its call, and outlasts a close', async () => {
  const db = await openForTest({ blockCacheSize: 0 });
  await db.put('key', 'old');
  await db.flush();
  const key = Buffer.from('key');
  const found = db.getManyAsync([key, 'missing']);
  key.fill(0);
  db.putSync('key', 'new');
  await db.close();
  expect(await found).toEqual([Buffer.from('old'), undefined]);
});

test('asynchronous gets make no blocking read', async () => {
  let blockingReads = 0;
  const openForReading = (path) => {
    const file = nodeEnvironment.fs.openForReading(path);
    const read = file.read.bind(file);
    return Object.assign(file, { read: (...args) => ++blockingReads && read(...args) });
  };
  const db = await openIn({ ...nodeEnvironment, fs: { ...nodeEnvironment.fs, openForReading } }, temporaryDirectory(), {
    writeBufferSize: 64 << 10,
  });
  await fill(db, 3000, String);
  await db.flush();
  blockingReads = 0;
  const numbers = Array.from({ length: 3000 }, (_, number) => number);
  expect(await textTable(db).getManyAsync(numbers.map(keyOf))).toEqual(numbers.map(String));
  expect(db.stats().blockCache.misses).toBeGreaterThan(5);
  expect(blockingReads).toBe(0);
  await db.close();
});

test('many asynchronous gets in flight do not each fetch the same bytes', async () => {
  const directory = temporaryDirectory();
  const writer = await openForTest({}, directory);
  await fill(writer, 2000);
  await writer.close();
  const table = textTable(await openForTest({}, directory));
  const fetches = countCalls(fs, 'read');
  const values = await Promise.all(Array.from({ length: 2000 }, (_, number) => table.getAsync(keyOf(number))));
  expect(values).toEqual([...table.values()]);
  expect(fetches()).toBeGreaterThan(0);
  expect(fetches()).toBeLessThan(2000);
});
