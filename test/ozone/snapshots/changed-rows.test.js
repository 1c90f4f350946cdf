import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { changedRows } from '#dist/ozone/snapshots/changed-rows.js';
import { temporaryDirectory } from '../../support/directories.js';
import { Random } from '../../support/random.js';

const ROWS = 3000;
const keyAt = (index) => `/b/${String(index).padStart(5, '0')}`;

async function filled(options) {
  const root = temporaryDirectory();
  const track = async (opening) => {
    const db = await opening;
    onTestFinished(() => db.close());
    return db;
  };
  const db = await track(open(path.join(root, 'live'), { compression: 'none', targetFileSize: 16 << 10, ...options }));
  const batch = db.batch();
  for (let index = 0; index < ROWS; index++) batch.put(keyAt(index), `value ${index}`.repeat(3));
  await batch.commit();
  await db.compactRange();
  let count = 0;
  const checkpoint = async () => {
    const directory = path.join(root, String(count++));
    await db.checkpoint(directory);
    return track(open(directory, { readOnly: true }));
  };
  return { db, checkpoint };
}

const changes = async (from, to) =>
  (await changedRows(from, to, 'default', '/b/')).map(({ key, before, after }) => `${key} ${before} ${after}`).sort();

function bruteForce(from, to) {
  const [before, after] = [from, to].map(
    (db) => new Map([...db.entries({ prefix: '/b/' })].map((row) => row.map(String))),
  );
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((key) => before.get(key) !== after.get(key))
    .map((key) => `${key} ${before.get(key)} ${after.get(key)}`)
    .sort();
}

test('a file that both have is not read, unless a changed key is in it', async () => {
  const { db, checkpoint } = await filled();
  const from = await checkpoint();
  await db
    .batch()
    .put(keyAt(1), 'new')
    .delete(keyAt(ROWS - 1))
    .put('/c/elsewhere', '')
    .commit();
  const to = await checkpoint();
  const middle = from.liveFiles().slice(1, -1);
  expect(middle.length).toBeGreaterThan(3);
  for (const { name } of middle) {
    const file = fs.openSync(path.join(from.path, name), 'r+');
    fs.writeSync(file, 'damage', 10);
    fs.closeSync(file);
  }
  expect((await changes(from, to)).map((line) => line.slice(0, 8))).toEqual([keyAt(1), keyAt(ROWS - 1)]);
  expect(() => bruteForce(from, to)).toThrow('damaged');
});

test('rows that are only in a log count', async () => {
  const { db, checkpoint } = await filled();
  const from = await checkpoint();
  await db.put(keyAt(7), 'new');
  expect(await changes(from, db)).toEqual([`${keyAt(7)} ${'value 7'.repeat(3)} new`]);
});

test.each([1, 2, 3])('it agrees with a full comparison through deletes and compactions, seed %i', async (seed) => {
  const random = new Random(seed);
  const { db, checkpoint } = await filled({ level0CompactionTrigger: 3 });
  const taken = [await checkpoint()];
  for (let round = 0; round < 8; round++) {
    for (let count = random.pick([1, 20, 600]); count > 0; count--) {
      const at = random.below(ROWS);
      if (random.chance(0.03)) db.deleteRangeSync(keyAt(at), keyAt(at + 40));
      else if (random.chance(0.4)) db.deleteSync(keyAt(at));
      else db.putSync(random.pick([keyAt(at), keyAt(at), '/a/', '/b0']), String(random.below(3)));
    }
    const start = random.below(ROWS);
    if (random.chance(0.4)) await db.compactRange({ start: keyAt(start), end: keyAt(start + 900) });
    const to = await checkpoint();
    for (const from of [taken.at(-1), random.pick(taken)])
      expect(await changes(from, to)).toEqual(bruteForce(from, to));
    taken.push(to);
  }
});
