// When WALs are created, synced and closed. The test says when each asynchronous sync takes place.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Scratch } from '#dist/kernels/scratch.js';
import { LiveWals } from '#dist/wal/live-wals.js';
import { batch, failure, link, logOf, put } from '../support/hand-made.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { temporaryArena } from '../support/ssts.js';

const RECORD = batch(101, put('a'));
const SIZE = logOf(RECORD).length;
const EIO = failure('IO', 'EIO');

/** WALs that are numbered from 1. */
function start(options) {
  const [tasks, arena] = [[], temporaryArena()];
  const disk = new SimulatedDisk({ schedule: (task) => tasks.push(task) });
  let number = 1;
  const wals = new LiveWals(disk, arena, 1, { directory: '/', newNumber: () => ++number, linksWals: true, ...options });
  const record = new Scratch(arena).hold(RECORD);
  const append = () => wals.append(record, RECORD.length, 101);
  return {
    arena,
    disk,
    wals,
    append,
    /** Appends to `count` WALs, and leaves the last current. */
    fill(count) {
      for (let left = count; left > 0; left--) {
        append();
        if (left > 1) wals.roll();
      }
    },
    runOne: () => tasks.shift()(),
    runAll() {
      while (tasks.length > 0) tasks.shift()();
    },
    /** The syncs so far, each as a WAL's number or as `/` for the directory. */
    syncs: () =>
      disk.trace.flatMap(({ name, path }) => (name.startsWith('sync') ? Number(/\d+/.exec(path)) || path : [])),
    failNext(operation) {
      disk.hook = (name) => {
        if (name !== operation) return undefined;
        disk.hook = undefined;
        return 'EIO';
      };
    },
  };
}

test('a WAL is created by its first append, and only a WAL that exists is rolled', () => {
  const { disk, wals, append } = start();
  wals.roll();
  expect([wals.number, wals.oldest, wals.count, disk.list('/')]).toEqual([1, 1, 0, []]);
  for (const step of [append, append, () => wals.roll(), () => wals.roll()]) step();
  expect([wals.number, wals.oldest, wals.count, wals.size]).toEqual([2, 1, 1, 2 * SIZE]);
  expect(disk.readFile('/000001.log')).toEqual(logOf(RECORD, RECORD));
});

test('a WAL begins with a link to the one before it, and neither is synced for that', () => {
  const { disk, wals, fill, syncs } = start();
  fill(3);
  const [second, third] = ['/000002.log', '/000003.log'].map((file) => disk.readFile(file));
  expect(second).toEqual(logOf(batch(101, link(1, SIZE)), RECORD));
  expect(third).toEqual(logOf(batch(101, link(2, second.length)), RECORD));
  expect([wals.size, syncs()]).toEqual([SIZE + second.length + third.length, []]);
});

test('without links, a WAL is created only once the one before it is durable', () => {
  const { disk, fill } = start({ linksWals: false });
  fill(2);
  expect(disk.trace.map(({ name }) => name).join()).toBe('create,write,sync,syncDirectory,create,write');
  expect(disk.readFile('/000002.log')).toEqual(logOf(RECORD));
});

test('a WAL that is begun holds an empty batch with the next sequence, and is durable', () => {
  const { disk, wals, syncs } = start();
  wals.begin(7);
  const expected = logOf(batch(7));
  expect([disk.readFile('/000001.log'), wals.size, syncs()]).toEqual([expected, expected.length, [1, '/']]);
});

test('closing the WALs below a number leaves the others, and their size', () => {
  const { disk, wals, fill, append } = start();
  fill(3);
  append();
  wals.closeBelow(3);
  expect([disk.openFiles, wals.oldest, wals.size]).toEqual([['/000003.log'], 3, disk.readFile('/000003.log').length]);
});

test('a WAL is unsynced from its first append until a sync covers its last', () => {
  const { wals, fill, append } = start();
  fill(2);
  wals.syncNow(2);
  expect([1, 2, 3].map((first) => wals.isUnsyncedFrom(first))).toEqual([true, true, false]);
  wals.syncNow();
  expect(wals.isUnsyncedFrom(1)).toBe(false);
  append();
  expect(wals.isUnsyncedFrom(1)).toBe(true);
});

function syncInBackground({ wals, runAll }) {
  const done = vi.fn();
  wals.sync(done);
  runAll();
  expect(done).toHaveBeenCalledOnce();
  if (done.mock.lastCall[0]) throw done.mock.lastCall[0];
}

describe.each([
  ['sync', ({ wals }) => wals.syncNow()],
  ['syncAsync', syncInBackground],
])('a %s', (operation, sync) => {
  test("covers each unsynced WAL, oldest first, and the directory at a WAL's first", () => {
    const rig = start();
    rig.fill(2);
    for (const step of [sync, sync, rig.append, sync]) step(rig);
    expect([rig.syncs(), rig.wals.syncCount]).toEqual([[1, '/', 2, '/', 2], 3]);
  });

  test('is timed', () => {
    let time = 100;
    const timers = { now: () => (time += 5), walSync: { add: vi.fn() } };
    const rig = start({ timers });
    rig.append();
    sync(rig);
    expect(timers.walSync.add.mock.calls).toEqual([[5]]);
  });

  test.each([operation, 'syncDirectory'])(
    'whose %s fails is never tried again, until the WALs are abandoned',
    (step) => {
      const rig = start();
      rig.fill(2);
      rig.failNext(step);
      expect(() => sync(rig)).toThrow(EIO);
      expect(() => rig.wals.syncNow()).toThrow(EIO);
      expect(() => syncInBackground(rig)).toThrow(EIO);
      expect(rig.syncs().filter(Number)).toEqual([1]);
      rig.wals.abandon();
      expect([rig.wals.count, rig.wals.size, rig.disk.openFiles]).toEqual([0, 0, []]);
      rig.append();
      sync(rig);
      expect(rig.syncs().filter(Number)).toEqual([1, rig.wals.number]);
    },
  );
});

describe('while a sync is in flight', () => {
  function syncing(count = 1) {
    const rig = start();
    const ended = [];
    const sync = (name) => rig.wals.sync((error) => ended.push(error ?? name));
    rig.fill(count);
    sync('first');
    return { ...rig, ended, sync };
  }

  test('later callers share the next round, which covers what they appended', async () => {
    const { wals, append, sync, ended, runOne, syncs } = syncing();
    wals.idle().then(() => ended.push('idle'));
    append();
    for (const name of ['second', 'third']) sync(name);
    runOne();
    await new Promise(setImmediate);
    expect([ended, wals.isUnsyncedFrom(1)]).toEqual([['first'], true]);
    runOne();
    await wals.idle();
    expect([ended, syncs()]).toEqual([
      ['first', 'second', 'third', 'idle'],
      [1, '/', 1],
    ]);
  });

  test('a single later caller gets a round too', () => {
    const { sync, ended, runAll } = syncing();
    sync('second');
    runAll();
    expect(ended).toEqual(['first', 'second']);
  });

  test('a round that a callback starts is the only one, and is waited for', async () => {
    const { wals, append, fill, runOne } = start();
    const ended = [];
    fill(1);
    wals.sync(() => {
      append();
      wals.sync(() => ended.push('second'));
    });
    wals.idle().then(() => ended.push('idle'));
    runOne();
    await new Promise(setImmediate);
    runOne();
    await wals.idle();
    expect(ended).toEqual(['second', 'idle']);
  });

  test('a blocking sync of more bytes is not undone by its end', () => {
    const { wals, append, runAll } = syncing();
    append();
    wals.syncNow();
    runAll();
    expect(wals.isUnsyncedFrom(1)).toBe(false);
  });

  test("a blocking sync's failure is its result too", () => {
    const { disk, wals, ended, runAll } = syncing();
    disk.hook = (name) => (name === 'sync' ? 'EIO' : 'ENOSPC');
    expect(() => wals.syncNow()).toThrow(EIO);
    runAll();
    expect(ended).toEqual([EIO]);
  });

  test('its WAL stays open though it becomes obsolete, and other obsolete WALs are not synced', () => {
    const { disk, wals, ended, runAll, syncs } = syncing(3);
    wals.closeBelow(3);
    expect(disk.openFiles).toEqual(['/000001.log', '/000003.log']);
    runAll();
    expect([ended, disk.openFiles, syncs()]).toEqual([['first'], ['/000003.log'], [1, 3, '/']]);
  });
});

test('abandoning gives up the number of a WAL whose creation failed', () => {
  const { wals, append, failNext } = start();
  failNext('create');
  expect(append).toThrow(EIO);
  wals.abandon();
  expect(wals.number).toBe(2);
});

test('abandoning forgets the part of a large record that was written before a failure', () => {
  const { arena, disk, wals, append } = start();
  const length = 1.5 * 2 ** 20;
  append();
  disk.hook = (name, _, count) => (name === 'write' && count > 2 ? 'EIO' : undefined);
  expect(() => wals.append(arena.allocate(length), length, 102)).toThrow(EIO);
  wals.abandon();
  expect(wals.size).toBe(0);
});

test('a WAL that has ended holds no memory', () => {
  const { arena, wals, append } = start();
  const allocate = vi.spyOn(arena, 'allocate');
  const free = vi.spyOn(arena, 'free');
  onTestFinished(() => vi.restoreAllMocks());
  append();
  wals.roll();
  expect(free.mock.calls.flat().filter(Boolean)).toEqual(allocate.mock.results.map(({ value }) => value));
  expect(allocate).toHaveBeenCalled();
});
