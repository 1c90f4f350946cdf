// Taking writes again after a failure.
import { expect, test } from 'vitest';
import { ShaleError } from '#dist/util/errors.js';
import { batch, engineOf, failure, HandMade, keysOf, logOf } from '../support/hand-made.js';

/** A database that has `a` in WAL 20, where the write of `x` has reached the file and then failed to sync. */
async function afterFailedSync(options) {
  const directory = HandMade.with();
  const db = await directory.open(options);
  db.putSync('a', '');
  directory.failNext('sync', /20\.log/);
  expect(() => db.putSync('x', '', { sync: true })).toThrow(failure('IO', 'EIO'));
  return { directory, db, engine: engineOf(db), resume: () => directory.finish(db.resume()) };
}

test('without a failure, a resume does nothing', async () => {
  const directory = HandMade.with();
  const db = await directory.open();
  db.putSync('a', '');
  await directory.finish(db.resume());
  expect([directory.numbers('wal'), engineOf(db).background.isStarted]).toEqual([[20], false]);
});

test('a resume flushes all that readers see, and trusts no old WAL', async () => {
  const { directory, db, engine, resume } = await afterFailedSync();
  await resume();
  expect([directory.numbers('wal'), directory.recorded.lastSequence]).toEqual([[], 102]);
  expect(engine.store.walEnds).toEqual([{ below: engine.wals.number, lastSequence: 102 }]);
  db.putSync('b', '', { sync: true });
  expect(directory.disk.appendedAfterFailure).toBe(false);
  expect(keysOf(await directory.afterKill().open())).toBe('abx');
});

test.each([{ walTtlSeconds: 1 }, { walSizeLimit: 1 << 20 }])(
  'with %j, a new WAL marks the boundary',
  async (options) => {
    const { directory, resume } = await afterFailedSync(options);
    await resume();
    const archived = directory
      .numbers('wal', '/db/archive')
      .map((number) => directory.read(`archive/0000${number}.log`));
    expect(archived.slice(1)).toEqual([logOf(batch(103))]);
  },
);

test('writes stay stopped while the flush is under way, and if it fails', async () => {
  const { directory, db, engine, resume } = await afterFailedSync();
  let during;
  directory.before('create', /sst/, () => {
    during = engine.store.failure;
    return 'ENOSPC';
  });
  await expect(resume()).rejects.toEqual(failure('IO', 'ENOSPC'));
  expect([during, directory.numbers('wal')]).toEqual([failure('IO', 'EIO'), [20]]);
  expect(() => db.putSync('b', '')).toThrow(/writes have stopped.*ENOSPC/);
  await resume();
  db.putSync('b', '');
  expect(keysOf(db)).toBe('abx');
});

test('a write that was queued before the failure is refused, and not committed by the resume', async () => {
  const directory = HandMade.with();
  const db = await directory.open();
  const engine = engineOf(db);
  const written = db.put('x', Buffer.alloc(100_000)).catch((error) => error);
  engine.halt(new ShaleError('IO', 'halted'));
  await directory.finish(db.resume());
  expect([await directory.finish(written), keysOf(db)]).toEqual([failure('IO', 'halted'), '']);
});

test('a resume waits for a sync that is in flight', async () => {
  const directory = HandMade.with();
  const db = await directory.open();
  const { wals, background } = engineOf(db);
  db.putSync('a', '');
  wals.sync(() => undefined);
  engineOf(db).halt(new ShaleError('IO', 'halted'));
  const resumed = db.resume();
  await new Promise(setImmediate);
  expect(background.isStarted).toBe(false);
  await directory.finish(resumed);
});

test('a fatal failure, or the loss of the directory, cannot be resumed from', async () => {
  const { directory, engine, resume } = await afterFailedSync();
  engine.background.fatal = new ShaleError('IO', 'a memtable holds half a batch');
  await expect(resume()).rejects.toBe(engine.background.fatal);
  directory.write('CURRENT', 'MANIFEST-000099\n');
  await expect(resume()).rejects.toEqual(failure('IO', 'no longer ours'));
  expect(directory.numbers('sst')).toEqual([]);
});

test('a family whose creation failed leaves OPTIONS only after a new MANIFEST', async () => {
  const directory = HandMade.with();
  const db = await directory.open();
  directory.failNext('sync', /MANIFEST/);
  await expect(directory.finish(db.createColumnFamily('doubtful'))).rejects.toEqual(failure('IO'));
  directory.failNext('sync', /MANIFEST/);
  await expect(directory.finish(db.resume())).rejects.toEqual(failure('IO'));
  expect(directory.optionsText).toContain('doubtful');
  await directory.finish(db.resume());
  expect(directory.optionsText).not.toContain('doubtful');
});

test('a resume waits for an ingestion that has paused writes', async () => {
  const { directory, db, engine } = await afterFailedSync();
  const endPause = engine.writer.pause(0);
  const resumed = db.resume();
  await new Promise(setImmediate);
  expect(engine.background.isStarted).toBe(false);
  endPause();
  await directory.finish(resumed);
});
