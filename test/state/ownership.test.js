// Who keeps a memtable and an SST alive, and what happens to code that gets the counts wrong.
import { expect, test } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { ReadView, SstSet } from '#dist/state/read-view.js';
import { filesIn, openForTest } from '../support/databases.js';
import { isFreed } from '../support/memtables.js';

async function openFamily() {
  const db = await openForTest({ autoCompaction: false });
  const { engine, family } = contextOf(db);
  return { db, engine, family, store: engine.store };
}

test('a flush frees a memtable that nobody is reading', async () => {
  const { db, family } = await openFamily();
  await db.put('a', '1');
  const memtable = family.active;
  expect(String(db.get('a'))).toBe('1');
  await db.flush();
  expect(isFreed(memtable)).toBe(true);
});

test('a read view keeps a flushed memtable until its last release', async () => {
  const { db, family } = await openFamily();
  await db.put('a', '1');
  const [memtable, view] = [family.active, family.view.retain()];
  await db.flush();
  expect(isFreed(memtable)).toBe(false);
  view.release();
  expect(isFreed(memtable)).toBe(true);
});

test('a read view keeps an obsolete SST until its last release', async () => {
  const { db, family } = await openFamily();
  await db.put('a', '1');
  await db.flush();
  const [obsolete] = filesIn(db.path, '.sst');
  const view = family.view.retain();
  await db.compactRange();
  await db.waitForCompaction();
  expect(filesIn(db.path, '.sst')).toContain(obsolete);
  view.release();
  await db.waitForCompaction();
  expect(filesIn(db.path, '.sst')).not.toContain(obsolete);
});

test.for(['retain', 'release'])('to %s a dead read view or SST set fails an assertion', async (call) => {
  const { store } = await openFamily();
  const ssts = new SstSet(store.ssts, 1, [[]]);
  const view = new ReadView(store.arena, 1, [], ssts);
  ssts.release();
  view.release();
  expect(() => view[call]()).toThrow(/assertion failed: a read view/);
  expect(() => ssts[call]()).toThrow(/assertion failed: an SST set/);
});

test('to switch an empty memtable, or add a family twice, fails an assertion', async () => {
  const { store, family } = await openFamily();
  expect(() => family.switchMemtable()).toThrow('only a memtable with entries is switched');
  expect(() => store.addFamily(family.describe(), family.rules)).toThrow('a family is added once');
});

test('the scheduler stops, and keeps the file, when it is told to delete a live SST', async () => {
  const { db, engine } = await openFamily();
  await db.put('a', '1');
  await db.flush();
  const live = filesIn(db.path, '.sst');
  engine.background.notify({ type: 'release', sst: Number.parseInt(live[0], 10) });
  await expect(db.waitForCompaction()).rejects.toThrow('a live SST is never deleted');
  expect(filesIn(db.path, '.sst')).toEqual(live);
});
