// The checks that someone else's database must pass. Its content is the rows of each family, in hex.
import assert from 'node:assert/strict';
import path from 'node:path';
import { open, SstReader } from '#dist/index.js';
import { copyDatabase, fingerprint, formatOfTable, optionEntries, tablesIn } from './directories.js';

const bytes = (hex) => Buffer.from(hex, 'hex');
const hexOf = (text) => Buffer.from(text).toString('hex');
const rowsOf = (entries) => Array.from(entries, (row) => row.map((part) => part.toString('hex')));

export async function withDatabase(directory, options, use) {
  const db = await open(directory, options);
  try {
    return await use(db);
  } finally {
    await db.close();
  }
}

export const contentOf = (db) =>
  Object.fromEntries(db.columnFamilyNames().map((name) => [name, rowsOf(db.columnFamily(name).entries())]));

/** Every key that a table mentions. Those that were deleted since are the ones that a lookup may get wrong. */
function keysInTables(directory) {
  return tablesIn(directory).flatMap((name) => {
    const reader = new SstReader(path.join(directory, name));
    try {
      return Array.from(reader.entries(), ({ key }) => key.toString('hex'));
    } finally {
      reader.close();
    }
  });
}

/** Scans both ways, and looks up every key, a neighbour of each, and `otherKeys`. */
export function assertHolds(db, content, otherKeys = []) {
  assert.deepEqual(contentOf(db), content);
  for (const [name, rows] of Object.entries(content)) {
    const [family, values] = [db.columnFamily(name), new Map(rows)];
    assert.deepEqual(rowsOf(family.entries({ reverse: true })), rows.toReversed());
    for (const key of new Set([...rows.flatMap(([key]) => [key, `${key}00`]), ...otherKeys])) {
      assert.equal(family.get(bytes(key))?.toString('hex'), values.get(key), `the key ${key} of ${name}`);
    }
  }
}

export async function checkReading(directory, content, options) {
  const before = fingerprint(directory);
  const keys = keysInTables(directory);
  await withDatabase(directory, { ...options, readOnly: true }, (db) => assertHolds(db, content, keys));
  assert.deepEqual(fingerprint(directory), before);
}

/** Makes every kind of write that any family takes, and returns the rows that it should then hold. */
async function change(family, rows, round, isReversed) {
  const values = new Map(rows);
  const batch = family.batch();
  for (const [place, [key]] of rows.entries()) {
    if (place % 9 === round) {
      batch.delete(bytes(key));
      values.delete(key);
    } else if (place % 9 === round + 3) {
      for (const written of [key, `${key}2b`]) {
        values.set(written, hexOf(`changed in round ${round} `.repeat(3)));
        batch.put(bytes(written), bytes(values.get(written)));
      }
    }
  }
  const sorted = [...values].sort(([a], [b]) => (a < b === isReversed ? 1 : -1));
  const start = sorted.length >> (1 + round);
  if (start + 4 < sorted.length) {
    batch.deleteRange(bytes(sorted[start][0]), bytes(sorted[start + 4][0]));
    sorted.splice(start, 4);
  }
  await batch.commit();
  return sorted;
}

/** The owner works on a copy: it reads, writes and compacts, and we read the result. */
async function checkOwner(owner, copy, content, options) {
  assert.deepEqual(await owner.scan(copy), content);
  const next = structuredClone(content);
  for (const [name, rows] of Object.entries(next)) {
    if (rows.length === 0) continue;
    const found = await owner.lookUp(copy, name, [...rows.map(([key]) => key), `${rows[0][0]}00`]);
    assert.deepEqual(found, [...rows.map(([, value]) => value), undefined]);
    rows[0][1] = hexOf('from its owner');
    await owner.putAndCompact(copy, name, ...rows[0]);
  }
  await checkReading(copy, next, options);
}

/**
 * Writes to the database, and gives it to its owner at two points: as a crash would leave it, with tables of both and
 * our log, and closed after a compaction. `writes` is what `formatOfTable` must say of our tables.
 */
export async function checkWriting(directory, original, { owner, writes, options, dropsEntries = /^$/ }) {
  const [oldTables, oldEntries] = [new Set(tablesIn(directory)), optionEntries(directory)];
  const keys = keysInTables(directory);
  const [content, copy] = [{ ...original }, `${directory}-copy`];
  const crashed = await withDatabase(directory, options, async (db) => {
    const changeAll = async (round) => {
      for (const [name, rows] of Object.entries(content)) {
        content[name] = await change(db.columnFamily(name), rows, round, rows[0]?.[0] > rows[1]?.[0]);
      }
      assertHolds(db, content, keys);
    };
    await changeAll(0);
    await db.flush();
    await changeAll(1);
    await db.waitForCompaction();
    copyDatabase(directory, copy);
    const atCopy = { ...content };
    for (const name of Object.keys(content)) await db.columnFamily(name).compactRange();
    await changeAll(2);
    return atCopy;
  });
  await checkReading(directory, content, options);

  const newSsts = tablesIn(directory).filter((name) => !oldTables.has(name));
  assert.notEqual(newSsts.length, 0);
  for (const name of newSsts) assert.deepEqual(formatOfTable(path.join(directory, name)), writes);
  const entries = new Set(optionEntries(directory));
  assert.deepEqual(
    oldEntries.filter((entry) => !entries.has(entry) && !dropsEntries.test(entry)),
    [],
  );
  if (!owner) return;
  await checkOwner(owner, copy, crashed, options);
  await checkOwner(owner, copyDatabase(directory, copy), content, options);
}

/** `feature` is matched against the message. */
export async function checkRefusal(directory, feature, options) {
  const before = fingerprint(directory);
  await assert.rejects(
    withDatabase(directory, options, () => {}),
    { code: 'NOT_SUPPORTED', message: feature },
  );
  assert.deepEqual(fingerprint(directory), before);
}
