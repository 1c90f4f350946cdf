// What the flusher asks of the background scheduler, and what it releases when the test answers.
import { describe, expect, test, vi } from 'vitest';
import { ShaleError } from '#dist/util/errors.js';
import { Flusher } from '#dist/write/flusher.js';
import { engineOf, failure, HandMade, keysOf, newFamily } from '../support/hand-made.js';
import { isFreed } from '../support/memtables.js';

const FAILURE = new ShaleError('IO', 'the flush failed');

/** A flusher on a real store with the families `a` and `b`. The first write goes to WAL 20, with sequence 101. */
async function start() {
  const directory = HandMade.with(newFamily(1, 'one'));
  const db = await directory.open();
  const { store, wals } = engineOf(db);
  const requests = [];
  const request = (sent, finish) => requests.push({ ...sent, finish });
  const background = { request, notify: vi.fn(), halt: vi.fn(), isLost: false };
  const flusher = new Flusher(store, wals, background);
  const write = (family, key) => db.columnFamily(family.name).putSync(key, '');
  const [a, b] = store.families.values();
  return { directory, db, store, wals, requests, background, flusher, write, a, b };
}

/** The number of entries in each memtable of a request, by family. */
const countsIn = ({ families }) =>
  Object.fromEntries(families.map(({ id, memtables }) => [id, memtables.map(({ count }) => count)]));

test('a flush takes the families that have writes, and frees every WAL so far if it leaves none behind', async () => {
  const { db, flusher, requests, wals, write, a, b } = await start();
  for (const key of 'xy') write(a, key);
  flusher.flush([a, b]);
  expect(wals.number).toBeGreaterThan(20);
  const counters = { logNumber: wals.number, minLogToKeep: wals.number, lastSequence: 102 };
  expect(requests).toMatchObject([{ type: 'flush', ...counters, awaitsWals: false }]);
  expect([countsIn(requests[0]), a.active.size, keysOf(db)]).toEqual([{ 0: [2] }, 0, 'xy']);
});

test('a flush of nothing asks for nothing, and reports only an earlier failure', async () => {
  const { flusher, requests, store, a } = await start();
  const done = vi.fn();
  flusher.flush([a]);
  flusher.flush([a], done);
  store.failure = FAILURE;
  flusher.flush([a], done);
  expect([requests, done.mock.calls]).toEqual([[], [[undefined], [FAILURE]]]);
});

test('a caller waits for the latest flush, even one that it did not start', async () => {
  const { flusher, requests, write, a } = await start();
  const ended = [];
  for (const name of ['first', 'second']) {
    write(a, name);
    flusher.flush([a], () => ended.push(name));
  }
  requests[0].finish();
  flusher.flush([a], () => ended.push('third'));
  expect(ended).toEqual(['first']);
  requests[1].finish();
  flusher.flush([a], () => ended.push('fourth'));
  expect(ended).toEqual(['first', 'second', 'third', 'fourth']);
});

describe('when a flush ends', () => {
  async function flushing() {
    const rig = await start();
    rig.write(rig.a, 'x');
    const memtable = rig.a.active;
    rig.flusher.flush([rig.a]);
    return { ...rig, memtable, finish: rig.requests[0].finish };
  }

  test('its memtable is freed, and its WAL is closed', async () => {
    const { memtable, finish, wals, a } = await flushing();
    finish();
    expect([a.immutable, isFreed(memtable), wals.count]).toEqual([[], true, 0]);
  });

  test('in failure, both stay, and only the pin is released', async () => {
    const { memtable, finish, flusher, wals, store, a } = await flushing();
    const done = vi.fn();
    flusher.flush([a], done);
    finish(FAILURE);
    expect([a.immutable.length, isFreed(memtable), wals.count, done.mock.calls]).toEqual([1, false, 1, [[FAILURE]]]);
    store.removeFamily(a);
    expect(isFreed(memtable)).toBe(true);
  });

  test.each([false, true])(
    "a dropped family's memtable is freed then, unless the scheduler is lost: %s",
    async (isLost) => {
      const { memtable, finish, background, store, a } = await flushing();
      store.removeFamily(a);
      expect(isFreed(memtable)).toBe(false);
      background.isLost = isLost;
      finish(isLost ? FAILURE : undefined);
      expect(isFreed(memtable)).toBe(!isLost);
    },
  );
});

test('flushing everything takes the memtables of failed flushes too, newest first', async () => {
  const { flusher, requests, write, a } = await start();
  write(a, 'x');
  flusher.flush([a]);
  requests[0].finish(FAILURE);
  for (const key of 'yz') write(a, key);
  const done = vi.fn();
  flusher.flushEverything(done);
  expect([countsIn(requests[1]), done.mock.calls]).toEqual([{ 0: [2, 1], 1: [] }, []]);
  requests[1].finish();
  expect([a.immutable, done.mock.calls]).toEqual([[], [[undefined]]]);
});

test('releasing WALs is an empty flush, which is not asked for during another', async () => {
  const { flusher, requests } = await start();
  for (let count = 0; count < 2; count++) flusher.releaseWals();
  expect(requests).toMatchObject([{ families: [] }]);
});

describe('a flush that leaves writes of another family in a WAL', () => {
  async function flushingOne(prepare = () => {}) {
    const rig = await start();
    rig.write(rig.b, 'earlier');
    rig.write(rig.a, 'later');
    prepare(rig);
    rig.flusher.flush([rig.a]);
    const notices = () => rig.background.notify.mock.calls.flat();
    return { ...rig, notices, synced: { type: 'walsSynced', below: rig.wals.number } };
  }

  test('keeps that WAL, and does not wait if it is durable', async () => {
    const { requests, wals, background, notices } = await flushingOne((rig) => rig.wals.syncNow());
    expect(requests).toMatchObject([{ minLogToKeep: 20, logNumber: wals.number, awaitsWals: false }]);
    requests[0].finish();
    background.beforeWait();
    expect([wals.count, notices()]).toEqual([1, []]);
  });

  test('otherwise waits, and is told once that the WAL has been synced', async () => {
    const { directory, requests, wals, background, notices, synced } = await flushingOne();
    expect([requests[0].awaitsWals, notices()]).toEqual([true, []]);
    await directory.finish(wals.idle());
    background.beforeWait();
    expect([notices(), wals.isUnsyncedFrom(0)]).toEqual([[synced], false]);
  });

  test('is told before this thread blocks, without a sync of later WALs', async () => {
    const { directory, background, notices, synced, write, a } = await flushingOne();
    write(a, 'newest');
    for (let count = 0; count < 2; count++) background.beforeWait();
    expect([notices(), directory.operations(/^sync .*log/)]).toEqual([[synced], ['sync /db/000020.log']]);
  });

  test("still has its sync done before a block when an earlier flush's sync has ended", async () => {
    const { directory, flusher, wals, background, notices, synced, write, a } = await flushingOne();
    write(a, 'newest');
    flusher.flush([a]);
    await directory.world.pass(1);
    background.beforeWait();
    expect(notices()).toEqual([synced, { type: 'walsSynced', below: wals.number }]);
  });

  test.each(['syncAsync', 'sync'])('is never told if the %s fails, which stops writes', async (operation) => {
    const { directory, wals, background, notices } = await flushingOne();
    directory.failNext(operation, /log/);
    if (operation === 'sync') background.beforeWait();
    else await directory.finish(wals.idle());
    expect([notices(), background.halt.mock.calls]).toEqual([[], [[failure('IO', 'EIO')]]]);
  });
});
