import { describe, expect, test, vi } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { contextOf } from '#dist/api/table.js';
import { ReadView } from '#dist/state/read-view.js';
import { keyOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';
import { World } from '../support/simulation/world.js';

const COUNT = 1000;

function takeSnapshots(db) {
  return Array.from({ length: COUNT }, (_, at) => {
    db.putSync('key', String(at));
    return db.snapshot();
  });
}

test.each([
  ['oldest first', (step) => step],
  ['newest first', (step) => COUNT - 1 - step],
  ['in no order', (step) => (step * 7919) % COUNT],
])('the scheduler is told of each snapshot twice, when they are released %s', async (_order, position) => {
  const db = await openForTest();
  const notify = vi.spyOn(contextOf(db).engine.background, 'notify');
  const snapshots = takeSnapshots(db);
  await db.flush();
  for (let step = 0; step < COUNT; step++) {
    const at = position(step);
    expect(textTable(db).get('key', { snapshot: snapshots[at] })).toBe(String(at));
    snapshots[at].release();
    if (step % 250 === 0) await db.compactRange();
    else if (step % 2 === 0) await undefined;
  }
  await db.compactRange();
  const notices = notify.mock.calls.filter(([{ type }]) => type === 'snapshots').map(([notice]) => notice);
  expect(notices.flatMap((notice) => Object.values(notice).filter(Array.isArray).flat())).toHaveLength(2 * COUNT);
});

test('a snapshot that is released and taken again at one sequence keeps its row', async () => {
  const db = await openForTest();
  await db.put('key', 'old');
  const first = db.snapshot();
  await db.flush();
  first.release();
  const snapshot = db.snapshot();
  db.putSync('key', 'new');
  await db.compactRange();
  expect(textTable(db).get('key', { snapshot })).toBe('old');
});

test("a secondary's snapshots share the views that a catch-up pins", async () => {
  const writer = await openForTest();
  await writer.put('key', 'old');
  const reader = await openForTest({ readOnly: true }, writer.path);
  const snapshots = [];
  for (let row = 0; row < 20; row++) {
    await writer.put(keyOf(row), 'v');
    await reader.catchUp();
    snapshots.push(reader.snapshot());
  }
  await writer.put('key', 'new');
  await writer.compactRange();
  const retain = vi.spyOn(ReadView.prototype, 'retain');
  await reader.catchUp();
  expect(retain).toHaveBeenCalledTimes(1);
  retain.mockRestore();
  for (const [row, snapshot] of snapshots.entries()) {
    expect(reader.stats().memtables.pinnedBytes).toBeGreaterThan(0);
    expect([...reader.keys({ snapshot })]).toHaveLength(row + 2);
    snapshot.release();
  }
  expect(reader.stats().memtables.pinnedBytes).toBe(0);
});

test('stats gives the number of snapshots and iterators, and the age of the oldest of each', async () => {
  const world = new World(1);
  let time = 1000;
  const db = await world.finish(openIn({ ...world.environment, now: () => time }, '/db'));
  const readers = () => {
    const { snapshots, oldestSnapshotMilliseconds, iterators, oldestIteratorMilliseconds } = db.stats();
    return [snapshots, oldestSnapshotMilliseconds, iterators, oldestIteratorMilliseconds];
  };
  const [first, cursor, second, keys] = ['snapshot', 'cursor', 'snapshot', 'keys'].map((call) => {
    time += 10;
    return db[call]();
  });
  time += 10;
  expect(readers()).toEqual([2, 40, 2, 30]);
  first.release();
  cursor.close();
  expect(readers()).toEqual([1, 20, 1, 10]);
  second.release();
  keys.return();
  expect(readers()).toEqual([0, 0, 0, 0]);
  await world.finish(db.close());
});

describe('a closed database that is dropped with a snapshot', () => {
  const run = (body) => {
    const preamble = `
      const turn = () => new Promise((resolve) => setTimeout(resolve, 20));
      const collect = async () => { for (let round = 0; round < 5; round++) await turn().then(() => gc()); };`;
    const { stdout, stderr } = runProgram(temporaryDirectory(), preamble + body, ['--expose-gc']);
    return (stdout + stderr).trim();
  };

  test('leaves the finalizers of other databases running', () => {
    const output = run(`
      const kept = await shaledb.open(directory + '/kept');
      kept.putSync('key', 'value');
      const dropped = { db: await shaledb.open(directory + '/dropped') };
      dropped.snapshot = dropped.db.snapshot();
      await dropped.db.close();
      await collect();
      // The first collection makes the snapshot's finalizer due, and the second comes before that has run.
      delete dropped.snapshot;
      gc();
      delete dropped.db;
      gc();
      await turn();
      (() => [kept.keys().next(), kept.snapshot()])();
      await collect();
      console.log(kept.stats().iterators, kept.stats().snapshots);
      await kept.close();`);
    expect(output).toBe('0 0');
  });

  test('is collected even if it refers to the snapshot', () => {
    const output = run(`
      const watched = await (async () => {
        const db = await shaledb.open(directory);
        const snapshot = db.snapshot();
        db.on('flush', () => snapshot.release());
        await db.close();
        return new WeakRef(snapshot);
      })();
      await collect();
      console.log(watched.deref() === undefined);`);
    expect(output).toBe('true');
  });
});
