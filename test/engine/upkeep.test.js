// The number of SSTs, and the rows in them, over many short runs and over time in which nothing is written.
import { randomBytes } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import { keyOf, tableCount, textTable } from '../support/databases.js';
import { engineOf } from '../support/hand-made.js';
import { SimulatedDatabase } from '../support/simulated-database.js';

const DAY = 24 * 60 * 60;
const ORDERS = { rising: (row) => row, falling: (row) => 1000 - row, scattered: (row) => (row * 7919) % 1000 };
const rowsOf = (db) => [...db.keys()].length;

describe('small SSTs', () => {
  test.each(Object.keys(ORDERS))('of runs that add a row and close stay few, with %s keys', async (order) => {
    const simulated = new SimulatedDatabase();
    for (let row = 0; row < 40; row++) {
      (await simulated.open()).putSync(keyOf(ORDERS[order](row)), 'event');
      await simulated.close();
      expect(simulated.sstCount).toBeLessThanOrEqual(7);
    }
    expect(rowsOf(await simulated.open())).toBe(40);
  });

  test.each([false, true])('of runs that never close stay few, where a run flushes: %s', async (flushes) => {
    const simulated = new SimulatedDatabase();
    for (let row = 0; row < 50; row++) {
      (await simulated.open()).putSync(keyOf(row), 'event');
      if (flushes) await simulated.flush();
      await simulated.kill();
      expect(simulated.sstCount).toBeLessThanOrEqual(20);
    }
    expect(rowsOf(await simulated.open())).toBe(50);
  });

  test('of runs that only delete go, in every family', async () => {
    const simulated = new SimulatedDatabase({ columnFamilies: { other: {} } });
    for (let row = 0; row < 16; row++) {
      const db = await simulated.open();
      for (const name of ['default', 'other']) textTable(db, name).deleteSync(keyOf(row));
      await simulated.close();
    }
    expect(simulated.sstCount).toBe(0);
  });

  test('are merged with each byte rewritten a logarithmic number of times', async () => {
    const simulated = await SimulatedDatabase.open();
    for (let row = 0; row < 128; row++) {
      simulated.db.putSync(keyOf(row), randomBytes(4000));
      await simulated.flush();
      await simulated.settle();
    }
    expect(tableCount(simulated.db)).toBeLessThanOrEqual(Math.log2(128));
    expect(simulated.bytesRewritten).toBeLessThan(Math.log2(128) * 128 * 4000);
  });

  test('with scattered keys do not get a large SST rewritten', async () => {
    const simulated = await SimulatedDatabase.open();
    for (let row = 0; row < 1000; row++) simulated.db.putSync(keyOf(row), randomBytes(500));
    await simulated.world.finish(simulated.db.compactRange());
    simulated.compactions.length = 0;
    for (let row = 0; row < 30; row++) {
      simulated.db.putSync(keyOf((row % 5) * 200), `version ${row}`);
      simulated.db.deleteSync(keyOf(1 + row * 30));
      await simulated.flush();
      await simulated.settle();
    }
    expect(simulated.bytesRewritten).toBeLessThan(100_000);
    expect([tableCount(simulated.db) <= 4, rowsOf(simulated.db), String(simulated.db.get(keyOf(0)))]).toEqual([
      true,
      970,
      'version 25',
    ]);
  });

  test('stay without autoCompaction, and the first open with it merges them', async () => {
    const simulated = await SimulatedDatabase.open({ autoCompaction: false });
    for (let row = 0; row < 30; row++) {
      simulated.db.putSync(keyOf(row), 'event');
      await simulated.flush();
    }
    await simulated.close();
    expect(simulated.sstCount).toBe(30);
    const db = await simulated.open({ autoCompaction: true });
    expect([db.liveFiles().length, rowsOf(db)]).toEqual([1, 30]);
  });
});

describe('expired rows', () => {
  async function withRows(options) {
    const simulated = await SimulatedDatabase.open({ ttl: 100, ...options });
    for (let row = 0; row < 10; row++) simulated.db.putSync(keyOf(row), 'event');
    return simulated;
  }

  test.each([100, 28 * DAY])('leave the disk after writes stop, and not early, with a ttl of %i', async (ttl) => {
    const simulated = await withRows({ ttl });
    await simulated.flush();
    await simulated.idle(ttl - 2, 10);
    expect([simulated.sstCount, simulated.compactions]).toEqual([1, []]);
    await simulated.idle(4);
    expect([simulated.sstCount, rowsOf(simulated.db)]).toEqual([0, 0]);
  });

  test('leave a memtable that was never flushed, with its WAL', async () => {
    const simulated = await withRows();
    await simulated.idle(152);
    expect(rowsOf(simulated.db)).toBe(0);
    expect(simulated.world.disk.list('/db').filter((name) => /\.(sst|log)$/.test(name))).toEqual([]);
  });

  test.each(['close', 'kill'])('go in a later run that only opens and closes, after a %s', async (end) => {
    const simulated = await withRows();
    await simulated[end]();
    simulated.world.skip(1000);
    await simulated.open();
    await simulated.close();
    expect(simulated.sstCount).toBe(0);
  });

  test('are waited for by waitForCompaction', async () => {
    const simulated = await withRows();
    simulated.world.skip(1000);
    await simulated.settle();
    expect(rowsOf(simulated.db)).toBe(0);
  });

  test('of a trickle go within one and a half lifetimes, and no others do', async () => {
    const simulated = await SimulatedDatabase.open({ ttl: 100 });
    for (let row = 0; row < 100; row++) {
      simulated.db.putSync(keyOf(row), 'event');
      await simulated.idle(10);
      expect(rowsOf(simulated.db)).toBeLessThanOrEqual(16);
      expect(rowsOf(simulated.db)).toBeGreaterThanOrEqual(Math.min(row + 1, 9));
    }
    expect(simulated.compactions.length).toBeLessThanOrEqual(20);
  });

  test('that a snapshot sees cost no work until it is released', async () => {
    const simulated = await withRows();
    await simulated.flush();
    const snapshot = simulated.db.snapshot();
    const request = vi.spyOn(engineOf(simulated.db).background, 'request');
    await simulated.idle(2000, 40);
    expect([simulated.compactions, request.mock.calls.length, rowsOf(simulated.db)]).toEqual([[], 1, 10]);
    snapshot.release();
    await simulated.idle(1);
    expect(simulated.sstCount).toBe(0);
  });

  test('on both sides of a snapshot are rewritten once while it lives', async () => {
    const simulated = await withRows();
    const snapshot = simulated.db.snapshot();
    simulated.db.putSync('later', 'event');
    await simulated.flush();
    await simulated.idle(2000, 40);
    expect([simulated.compactions.length, rowsOf(simulated.db)]).toEqual([1, 10]);
    snapshot.release();
    await simulated.idle(1);
    expect(simulated.sstCount).toBe(0);
  });

  test('go after the clock is set back, and rows from the future are not rewritten meanwhile', async () => {
    const simulated = await withRows();
    await simulated.flush();
    await simulated.idle(200);
    simulated.db.putSync('future', 'event');
    simulated.world.skip(-DAY);
    simulated.db.putSync('present', 'event');
    await simulated.flush();
    await simulated.idle(2000, 40);
    expect([[...simulated.db.keys()].map(String), simulated.compactions.length]).toEqual([['future'], 2]);
  });

  test('stay without autoCompaction', async () => {
    const simulated = await withRows({ autoCompaction: false });
    await simulated.idle(1000);
    expect([rowsOf(simulated.db), engineOf(simulated.db).background.isStarted]).toEqual([10, false]);
  });
});

test('a delete reaches the last level after 30 days', async () => {
  const simulated = await SimulatedDatabase.open();
  for (const write of [(db) => db.putSync('a', 'row'), (db) => db.deleteSync('a')]) {
    write(simulated.db);
    await simulated.flush();
  }
  await simulated.idle(29 * DAY);
  expect(simulated.sstCount).toBe(2);
  await simulated.idle(2 * DAY);
  expect(simulated.sstCount).toBe(0);
});
