// The number of SSTs, and the rows in them, over many short runs and over time in which nothing is written.
import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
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

  test('stay for every read of a snapshot, and leave the disk when it is released', async () => {
    const simulated = await withRows();
    await simulated.flush();
    const { db } = simulated;
    const snapshot = db.snapshot();
    await simulated.idle(2000, 40);
    expect([simulated.compactions.length, rowsOf(db), db.stats().iterators]).toEqual([1, 0, 0]);
    const key = keyOf(3);
    const found = [
      db.get(key, { snapshot }),
      ...db.getMany([key], { snapshot }),
      await simulated.world.finish(db.getAsync(key, { snapshot })),
      ...db.values({ snapshot }),
    ];
    expect(found.map(String)).toEqual(Array(13).fill('event'));
    snapshot.release();
    await simulated.idle(1);
    expect(simulated.sstCount).toBe(0);
  });

  test('stay for a transaction', async () => {
    const simulated = await withRows();
    await simulated.flush();
    let resume;
    const seen = simulated.db.transaction(async (tx) => {
      await new Promise((resolve) => (resume = resolve));
      return [String(tx.get(keyOf(3))), rowsOf(tx), rowsOf(simulated.db)];
    });
    await simulated.idle(200, 4);
    resume();
    expect(await simulated.world.finish(seen)).toEqual(['event', 10, 0]);
  });

  test('stay for a snapshot that also sees a memtable, which its flush frees', async () => {
    const simulated = await withRows();
    const { db } = simulated;
    await simulated.flush();
    await simulated.idle(90);
    db.putSync('later', 'seen');
    const snapshot = db.snapshot();
    await simulated.idle(20);
    db.putSync('later', 'unseen');
    await simulated.flush();
    expect([rowsOf(db), engineOf(db).store.pinned.memtableBytes]).toEqual([1, 0]);
    await simulated.idle(2000, 40);
    expect([...db.values({ snapshot })].map(String)).toEqual([...Array(10).fill('event'), 'seen']);
  });

  test.each([false, true])('go although snapshots always overlap, where writes go on: %s', async (writes) => {
    const simulated = await withRows();
    const { db } = simulated;
    const held = [];
    for (let round = 0; round < 60; round++) {
      if (writes) db.putSync(keyOf(100 + round), 'event');
      held.push({ snapshot: db.snapshot(), keys: [...db.keys()] });
      if (round % 2 === 0) await simulated.flush();
      await simulated.idle(10);
      for (const { snapshot, keys } of held) expect([...db.keys({ snapshot })]).toEqual(keys);
      if (held.length > 3) held.shift().snapshot.release();
    }
    await simulated.idle(1);
    expect(rowsOf(db)).toBeLessThanOrEqual(writes ? 16 : 0);
    expect(simulated.sstCount).toBeLessThanOrEqual(writes ? 12 : 0);
  });

  test('that compactRange spares for a snapshot go soon after', async () => {
    const simulated = await withRows();
    const snapshot = simulated.db.snapshot();
    simulated.world.skip(1000);
    await simulated.world.finish(simulated.db.compactRange());
    await simulated.idle(2);
    expect([rowsOf(simulated.db), [...simulated.db.keys({ snapshot })].length]).toEqual([0, 10]);
  });

  test('on both sides of a snapshot are rewritten once while it lives', async () => {
    const simulated = await withRows();
    const snapshot = simulated.db.snapshot();
    simulated.db.putSync('later', 'event');
    await simulated.flush();
    await simulated.idle(2000, 40);
    expect([simulated.compactions.length, [...simulated.db.keys({ snapshot })].length]).toEqual([1, 10]);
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
