import fs from 'node:fs';
import { onTestFinished } from 'vitest';
import { codecs, open } from '#dist/index.js';
import { temporaryDirectory } from './directories.js';

/** Opens a database, by default a new one, that is closed when the running test ends. */
export async function openForTest(options, directory = temporaryDirectory()) {
  const db = await open(directory, options);
  onTestFinished(() => db.close());
  return db;
}

export const textTable = (db, name = 'default') => db.table(name, { key: codecs.utf8, value: codecs.utf8 });

/** Keys that sort as their numbers do. */
export const keyOf = (number) => `key${String(number).padStart(8, '0')}`;

/** Puts `count` rows in batches, with keys in an order that is far from sorted. */
export async function fill(table, count, makeValue = (number) => `value${number}`.padEnd(100, '.')) {
  for (let done = 0; done < count; ) {
    const batch = table.batch();
    for (const end = Math.min(done + 100, count); done < end; done++) {
      const number = (done * 7368787) % count;
      batch.put(keyOf(number), makeValue(number));
    }
    await batch.commit();
  }
}

export const filesIn = (directory, suffix) =>
  fs
    .readdirSync(directory)
    .filter((name) => name.endsWith(suffix))
    .sort();

export const levelsOf = (db, name = 'default') => db.stats().columnFamilies[name].levels;

export const tableCount = (db, name) => levelsOf(db, name).reduce((sum, { files }) => sum + files, 0);

export const tableBytes = (db, name) => levelsOf(db, name).reduce((sum, { bytes }) => sum + bytes, 0);

/** The error that a call throws or rejects with. */
export async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error('the call succeeded');
}
