import { expect, onTestFinished, test, vi } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { MemoryBudget } from '#dist/index.js';
import { WriteController } from '#dist/write/write-controller.js';
import { keyOf, openForTest } from '../support/databases.js';
import { World } from '../support/simulation/world.js';

const KiB = 2 ** 10;
const LIMIT = 256 * KiB;
/** The limit, its tolerance and one write. */
const MOST = LIMIT + LIMIT / 32 + 2 * KiB;
const VALUE = 'v'.repeat(KiB);

const memtableBytes = (db) =>
  Object.values(db.stats().columnFamilies).reduce((sum, family) => sum + family.memtableBytes, 0);

/** Simulated databases, which share a budget and one process. */
function sharing(dbWriteBufferSize = LIMIT) {
  const memoryBudget = new MemoryBudget({ dbWriteBufferSize });
  const world = new World(1);
  const open = async (name, options) => {
    const db = await world.finish(openIn(world.environment, `/${name}`, { memoryBudget, ...options }));
    onTestFinished(() => world.finish(db.close()));
    return db;
  };
  /** Writes rows without yielding, and returns the most that all memtables held. */
  const load = (table, count, value = VALUE) => {
    let most = 0;
    for (let number = 0; number < count; number++) {
      table.putSync(keyOf(number), value);
      most = Math.max(most, memoryBudget.stats().memtables.bytes);
    }
    return most;
  };
  return { memoryBudget, world, open, load };
}

test('a busy database takes the room of idle ones, in a loop that never yields', async () => {
  const { open, load } = sharing();
  const dbs = [];
  for (let count = 0; count < 12; count++) dbs.push(await open(count, { columnFamilies: { other: {} } }));
  for (const db of dbs) {
    // With a second family, a flush of the first waits for a sync of the WAL.
    db.columnFamily('other').putSync('key', 'value');
    expect(load(db, 30)).toBeLessThan(MOST);
  }
  const [busy, ...idle] = dbs;
  expect(load(busy, 1500)).toBeLessThan(MOST);
  expect(idle.map(memtableBytes)).toEqual(idle.map(() => 0));
  expect(busy.stats().flushes.count).toBeLessThan(20);
  for (const db of idle) expect([...db.keys()].length).toBe(30);
});

test('so it does with real threads', async () => {
  const memoryBudget = new MemoryBudget({ dbWriteBufferSize: LIMIT });
  const dbs = await Promise.all([1, 2, 3].map(() => openForTest({ memoryBudget })));
  for (const db of dbs) {
    for (let number = 0; number < 600; number++) {
      db.putSync(keyOf(number), VALUE);
      expect(memoryBudget.stats().memtables.bytes).toBeLessThan(MOST);
    }
  }
  expect(dbs.slice(0, 2).map(memtableBytes)).toEqual([0, 0]);
});

test("an awaited write that stalls goes on after another database's flush", async () => {
  const { world, open, load } = sharing();
  const [first, second] = [await open('first'), await open('second')];
  load(first, 170);
  const writing = (async () => {
    for (let number = 0; number < 100; number++) await second.put(keyOf(number), VALUE);
  })();
  // Nothing runs in the background yet, so the writer must come to a stall.
  await new Promise(setImmediate);
  expect([...second.keys()].length).toBeLessThan(100);
  await world.finish(writing);
  expect(second.stats()).toMatchObject({ stalls: { count: 1 }, flushes: { count: 0 } });
});

test('a database whose flush fails does not stop the others', async () => {
  const { world, open, load, memoryBudget } = sharing();
  const [failing, healthy] = [await open('failing'), await open('healthy')];
  load(failing, 100);
  world.disk.hook = (name, path) => (name === 'create' && path.startsWith('/failing/') ? 'ENOSPC' : undefined);
  expect(load(healthy, 1000)).toBeLessThan(MOST);
  expect(failing.stats().error.message).toMatch('ENOSPC');
  expect([[...failing.keys()].length, [...healthy.keys()].length]).toEqual([100, 1000]);
  world.disk.hook = undefined;
  await world.finish(failing.resume());
  expect(memoryBudget.stats().memtables.bytes).toBe(memtableBytes(healthy));
});

test('a database that is closing does not stop the others', async () => {
  const { open, load } = sharing();
  const [closing, busy] = [await open('closing'), await open('busy')];
  load(closing, 170);
  void closing.close();
  expect(load(busy, 1000)).toBeLessThan(MOST);
});

test('a read-only database that fills the budget leaves the writers a quarter of it', async () => {
  const { open, load, memoryBudget } = sharing();
  const writer = await open('large', { memoryBudget: undefined });
  load(writer, 400);
  const secondary = await open('large', { readOnly: true });
  const fixed = memoryBudget.stats().memtables.bytes;
  expect(fixed).toBeGreaterThan(LIMIT);
  const busy = await open('busy');
  expect(load(busy, 300) - fixed).toBeLessThan(MOST / 4 + 2 * KiB);
  expect(busy.stats().flushes.count).toBeLessThan(20);
  expect([...secondary.keys()].length).toBe(400);
});

test('writes that are not awaited pile up to one limit in all the databases together', async () => {
  const { world, open } = sharing();
  const dbs = [];
  for (let count = 0; count < 4; count++) dbs.push(await open(count, { compression: 'none' }));
  const value = Buffer.alloc(512 * KiB);
  const writes = [];
  for (let number = 0; number < 25; number++) for (const db of dbs) writes.push(db.put(keyOf(number), value));
  const committed = dbs.reduce((sum, db) => sum + db.stats().sequence, 0);
  expect((writes.length - committed) * value.length).toBeLessThanOrEqual(32 << 20);
  await world.finish(Promise.all(writes));
});

test('range tombstones count towards the limit', async () => {
  const { open, memoryBudget } = sharing();
  const db = await open('db');
  for (let number = 0; number < 3000; number++) {
    db.deleteRangeSync(keyOf(2 * number), keyOf(2 * number + 1));
    expect(memoryBudget.stats().memtables.bytes).toBeLessThan(MOST);
  }
  expect(db.stats().flushes.count).toBeGreaterThan(0);
});

test('range deletes that are not awaited are grouped by the memory that they will take', async () => {
  const { open, world, memoryBudget } = sharing();
  const db = await open('db');
  const writes = Array.from({ length: 4000 }, (_, number) => db.deleteRange(keyOf(2 * number), keyOf(2 * number + 1)));
  const { bytes } = memoryBudget.stats().memtables;
  expect(bytes).toBeGreaterThan(0);
  expect(bytes).toBeLessThan(MOST + (1 << 20));
  await world.finish(Promise.all(writes));
});

const familiesOf = (count) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`family${at}`, {}]));

test('many small memtables are flushed together, and not one for each few writes', async () => {
  const { open, memoryBudget } = sharing();
  const db = await open('db', { columnFamilies: familiesOf(50), autoCompaction: false });
  const tables = db.columnFamilyNames().map((name) => db.columnFamily(name));
  const flushes = vi.spyOn(WriteController.prototype, 'flushLargest');
  onTestFinished(() => flushes.mockRestore());
  for (let number = 0; number < 20; number++) {
    for (const table of tables) table.putSync(keyOf(number), VALUE);
    expect(memoryBudget.stats().memtables.bytes).toBeLessThan(MOST);
  }
  expect(flushes.mock.calls.length).toBeLessThanOrEqual(16);
});

test("a family's first row costs little, and writes do not visit every family", async () => {
  const { open, memoryBudget } = sharing(64 << 20);
  const columnFamilies = { ...familiesOf(300), tiny: { writeBufferSize: 256 } };
  const db = await open('db', { columnFamilies });
  const before = memoryBudget.stats().bytes;
  for (const name of Object.keys(columnFamilies)) db.columnFamily(name).putSync('key', 'value');
  expect((memoryBudget.stats().bytes - before) / 300).toBeLessThan(4 * KiB);

  const visits = vi.spyOn(WriteController.prototype, 'measure');
  onTestFinished(() => visits.mockRestore());
  for (let number = 0; number < 1000; number++) db.putSync(keyOf(number), VALUE);
  expect(visits).not.toHaveBeenCalled();
});
