// What a close finishes, what it leaves for the next open, and what it releases.
import { expect, test, vi } from 'vitest';
import { ShaleError } from '#dist/util/errors.js';
import { engineOf, failure, HandMade, keysOf, newFamily } from '../support/hand-made.js';

async function start(options) {
  const directory = HandMade.with(newFamily(1, 'one'));
  const db = await directory.open(options);
  return { directory, db, engine: engineOf(db), close: () => directory.finish(db.close()) };
}

const takeAway = (directory) => directory.write('CURRENT', 'MANIFEST-000099\n');

test('a close commits and flushes queued writes, and releases every file and the lock', async () => {
  const { directory, db, engine, close } = await start();
  const written = db.put('a', '');
  await close();
  await written;
  expect([directory.numbers('wal'), directory.disk.openFiles, engine.store.state]).toEqual([[], [], 'closed']);
  expect([engine.background.isStarted, keysOf(await directory.open())]).toEqual([false, 'a']);
});

test('a close refuses new work at once, and tells watchers and listeners once', async () => {
  const { directory, db, engine } = await start();
  const [watcher, listener] = [vi.fn(), vi.fn()];
  engine.store.watchers.add(watcher);
  db.on('close', listener);
  const closed = Promise.all([db.close(), db.close()]);
  expect(() => db.get('a')).toThrow(failure('CLOSED'));
  await expect(db.resume()).rejects.toEqual(failure('CLOSED'));
  await directory.finish(closed);
  expect([watcher.mock.calls.length, listener.mock.calls.length]).toEqual([1, 1]);
});

test('a close waits for accepted operations, and for those that they start', async () => {
  const { directory, engine, close } = await start();
  const states = [];
  const later = (then) => new Promise(directory.world.environment.defer).then(then);
  const step = (next) => {
    states.push(engine.store.state);
    if (next) engine.track(later(next));
  };
  engine.exclusively(() => later(() => step(() => step())));
  await close();
  expect(states).toEqual(['closing', 'closing']);
});

test('exclusive operations run one after another, even after one has failed', async () => {
  const { directory, engine } = await start();
  const ended = [];
  const first = engine.exclusively(async () => {
    await new Promise(directory.world.environment.defer);
    ended.push('first');
    throw new Error('failed');
  });
  await directory.finish(Promise.allSettled([first, engine.exclusively(async () => ended.push('second'))]));
  expect(ended).toEqual(['first', 'second']);
});

test('after a failure, a close succeeds and leaves the WALs and orphans to the next open', async () => {
  const { directory, db, engine, close } = await start();
  db.putSync('a', '');
  engine.background.start();
  const refused = db.put('x', '').catch((error) => error);
  engine.halt(new ShaleError('IO', 'halted'));
  directory.write('000099.sst');
  await close();
  expect([directory.numbers('wal'), directory.numbers('sst'), directory.disk.openFiles]).toEqual([[20], [99], []]);
  expect([await refused, keysOf(await directory.open())]).toEqual([failure('IO', 'halted'), 'a']);
});

test('a close whose flush fails says so, releases everything, and loses nothing', async () => {
  const { directory, db, close } = await start();
  db.putSync('a', '');
  directory.failNext('create', /sst/);
  await expect(close()).rejects.toEqual(failure('IO', 'EIO'));
  expect([directory.disk.openFiles, keysOf(await directory.open())]).toEqual([[], 'a']);
});

test.each([
  [true, []],
  [false, [99]],
])('a close deletes orphans only if background work has run: %s', async (hasRun, left) => {
  const { directory, engine, close } = await start();
  if (hasRun) engine.background.start();
  directory.write('000099.sst');
  await close();
  expect(directory.numbers('sst')).toEqual(left);
});

test('a close notes in OPTIONS that a WAL directory holds no writes, only if it has flushed them', async () => {
  const [clean, failed] = [await start({ walDirectory: '/wals' }), await start({ walDirectory: '/wals' })];
  failed.engine.halt(new ShaleError('IO', 'halted'));
  for (const { close } of [clean, failed]) await close();
  expect([clean, failed].map(({ directory }) => directory.optionsText.includes('logsInUse'))).toEqual([false, true]);
});

test('a close waits for a sync that is in flight', async () => {
  const { directory, db, engine, close } = await start();
  db.putSync('a', '');
  const done = vi.fn();
  engine.wals.sync(done);
  engine.halt(new ShaleError('IO', 'halted'));
  await close();
  expect([done.mock.calls, directory.disk.openFiles]).toEqual([[[undefined]], []]);
});

test.each([
  ['an active memtable', ({ db }) => db.putSync('a', '')],
  [
    'an immutable memtable',
    async ({ directory, db }) => {
      db.putSync('a', '');
      await expect(directory.failNext('create', /sst/).finish(db.flush())).rejects.toEqual(failure('IO'));
    },
  ],
])('a close reports the loss of the directory if writes were only in a WAL and %s', async (_, write) => {
  const rig = await start();
  await write(rig);
  takeAway(rig.directory);
  expect(() => rig.engine.checkDirectory()).toThrow('no longer ours');
  await expect(rig.close()).rejects.toEqual(failure('IO', 'no longer ours'));
});

test('a close that is the first to find the directory lost writes nothing more there', async () => {
  const { directory, db, engine, close } = await start();
  db.putSync('a', '');
  takeAway(directory);
  const request = vi.spyOn(engine.background, 'request');
  await expect(close()).rejects.toEqual(failure('IO', 'no longer ours'));
  expect(request).not.toHaveBeenCalled();
  expect([engine.store.failure, engine.wals.count]).toEqual([failure('IO', 'no longer ours'), 0]);
  expect(directory.numbers('sst')).toEqual([]);
});

test('a close with nothing unflushed does not mind that the directory is lost', async () => {
  const { directory, engine, close } = await start();
  takeAway(directory);
  await close();
  expect(engine.store.state).toBe('closed');
});

test('the memory is not reused while a lost thread may be reading it', async () => {
  for (const isLost of [false, true]) {
    const { engine, close } = await start();
    vi.spyOn(engine.background, 'isLost', 'get').mockReturnValue(isLost);
    const release = vi.spyOn(engine.store.arena, 'release');
    await close();
    expect(release).toHaveBeenCalledTimes(isLost ? 0 : 1);
    release.mockRestore();
  }
});

test('a close after a failure does not look for a further one', async () => {
  const { directory, db, engine, close } = await start();
  db.putSync('a', '');
  engine.halt(new ShaleError('IO', 'halted'));
  takeAway(directory);
  await close();
  expect(directory.numbers('wal')).toEqual([20]);
});

test('a failure that a waiting write meets during a close is reported by that write', async () => {
  const { directory, db, close } = await start({ writeBufferSize: 256, maxWriteBuffers: 2 });
  for (const key of 'ab') db.putSync(key, Buffer.alloc(300));
  const stalled = db.put('c', '').catch((error) => error);
  directory.failNext('create', /sst/);
  await close();
  expect([await stalled, keysOf(await directory.open())]).toEqual([failure('IO', 'EIO'), 'ab']);
});

test('a close lets stalled writes through, and flushes them', async () => {
  const { directory, db, close } = await start({ writeBufferSize: 256, maxWriteBuffers: 2 });
  for (const key of 'ab') db.putSync(key, Buffer.alloc(300));
  const stalled = db.put('c', '');
  await close();
  await stalled;
  expect([directory.numbers('wal'), keysOf(await directory.open())]).toEqual([[], 'abc']);
});

test.each(['close', 'abandon'])('%s ends only once the lock is released', async (method) => {
  const directory = HandMade.with();
  const lock = directory.disk.lock.bind(directory.disk);
  directory.disk.lock = async (path) => {
    const held = await lock(path);
    return { ...held, release: () => new Promise(directory.world.environment.defer).then(held.release) };
  };
  const engine = engineOf(await directory.open());
  await directory.finish(engine[method]());
  await expect(lock('/db')).resolves.toBeDefined();
});
