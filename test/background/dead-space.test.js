// The space of a queue of large rows comes back, although its deletes are few and tiny.
import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SstContents } from '#dist/sst/sst-contents.js';
import { keyOf, tableBytes } from '../support/databases.js';
import { SimulatedDatabase } from '../support/simulated-database.js';

const ROW_SIZE = 5000;
const DELETES = {
  'point deletes'(db, from, to) {
    for (let row = from; row < to; row++) db.deleteSync(keyOf(row));
  },
  'one range': (db, from, to) => db.deleteRangeSync(keyOf(from), keyOf(to)),
  'a range for each row'(db, from, to) {
    for (let row = from; row < to; row++) db.deleteRangeSync(keyOf(row), keyOf(row + 1));
  },
};

async function queueOf(rows) {
  const simulated = await SimulatedDatabase.open();
  for (let row = 0; row < rows; row++) simulated.db.putSync(keyOf(row), randomBytes(ROW_SIZE));
  await simulated.flush();
  return simulated;
}

test.each(Object.keys(DELETES))(
  '%s: a flush that hides most of the rows frees them, and one that hides few does not',
  async (how) => {
    const simulated = await queueOf(200);
    const remove = async (from, to) => {
      DELETES[how](simulated.db, from, to);
      await simulated.flush();
      await simulated.settle();
      return Math.floor(tableBytes(simulated.db) / ROW_SIZE / 10) * 10;
    };
    expect([await remove(0, 20), await remove(20, 150), await remove(150, 200)]).toEqual([200, 50, 0]);
  },
);

test.each(Object.keys(DELETES))('%s: many flushes that each hide few rows add up', async (how) => {
  const simulated = await queueOf(200);
  for (let from = 0; from < 180; from += 5) {
    DELETES[how](simulated.db, from, from + 5);
    await simulated.flush();
    await simulated.settle();
  }
  expect(tableBytes(simulated.db)).toBeLessThan(60 * ROW_SIZE);
  expect(simulated.bytesRewritten).toBeLessThan(4 * 200 * ROW_SIZE);
});

test.each(Object.keys(DELETES))('%s: a small queue goes once it is drained', async (how) => {
  const simulated = await queueOf(4);
  DELETES[how](simulated.db, 0, 4);
  await simulated.flush();
  await simulated.settle();
  expect(simulated.db.liveFiles()).toEqual([]);
});

test('an older SST that cannot be read does not fail the flush', async () => {
  const simulated = await queueOf(200);
  const [{ name }] = simulated.db.liveFiles();
  simulated.world.disk.hook = (_, path) => (path.endsWith(name) ? 'EIO' : undefined);
  DELETES['point deletes'](simulated.db, 0, 200);
  await simulated.flush();
  await simulated.settle();
  expect([simulated.db.stats().error, simulated.compactions]).toEqual([undefined, []]);
});

test('the estimate does not read the range tombstones of the older SSTs', async () => {
  const simulated = await queueOf(200);
  const readTombstones = vi.spyOn(SstContents.prototype, 'readTombstones');
  onTestFinished(() => readTombstones.mockRestore());
  for (const from of [0, 1]) {
    for (let row = from; row < 20; row += 4) simulated.db.deleteRangeSync(keyOf(row), keyOf(row + 1));
    await simulated.flush();
  }
  expect([simulated.db.liveFiles().length, readTombstones.mock.calls.length]).toEqual([3, 0]);
});
