// The checks and the order of the engine's flush and manual compaction, and of its reads and writes.
import { getEventListeners } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { ShaleError } from '#dist/util/errors.js';
import { batch, engineOf, failure, HandMade, keysOf, link, logOf, newFamily, put } from '../support/hand-made.js';

const HALTED = new ShaleError('IO', 'halted');
/** Under these options, two large writes fill both memtables, and the next write stalls. */
const TINY = { writeBufferSize: 256, maxWriteBuffers: 2 };

async function start(options, directory = HandMade.with(newFamily(1, 'one'))) {
  const db = await directory.open(options);
  const sstCounts = () => [...directory.recorded.families.values()].map(({ ssts }) => ssts.size);
  return { directory, db, engine: engineOf(db), sstCounts, finish: (promise) => directory.finish(promise) };
}

function stall(db) {
  for (const key of 'ab') db.putSync(key, Buffer.alloc(300));
  return db.put('c', '');
}

describe.each([
  ['a put', (table) => table.putSync('a', '')],
  ['a flush', (table) => table.flush()],
  ['a compaction', (table) => table.compactRange()],
  ['a batch', (_, prepared) => prepared.commit()],
])('%s is refused', (_, operation) => {
  async function attempt(spoil, options) {
    const rig = await start(options);
    const table = rig.db.columnFamily('one');
    const prepared = table.batch().put('a', '');
    await spoil(rig);
    return rig.finish((async () => operation(table, prepared))());
  }

  test('by a read-only handle', async () => {
    await expect(attempt(() => {}, { readOnly: true })).rejects.toEqual(failure('READ_ONLY'));
  });

  test('in a dropped family', async () => {
    const drop = ({ db, finish }) => finish(db.dropColumnFamily('one'));
    await expect(attempt(drop)).rejects.toEqual(failure('INVALID_ARGUMENT', 'was dropped'));
  });
});

test("a read first applies the scheduler's events, and is refused in a dropped family", async () => {
  const { db, engine, finish } = await start();
  const table = db.columnFamily('one');
  await finish(db.dropColumnFamily('one'));
  const poll = vi.spyOn(engine.background, 'poll');
  expect(() => table.get('a')).toThrow(failure('INVALID_ARGUMENT', 'was dropped'));
  expect(poll).toHaveBeenCalledOnce();
});

test("WALs are linked, except in LevelDB's directory", async () => {
  const secondWalIn = async (directory) => {
    const { db, engine } = await start({}, directory);
    db.putSync('a', 'a');
    engine.wals.roll();
    db.putSync('b', 'b');
    return directory.read(`0000${engine.wals.number}.log`);
  };
  const [first, second] = [batch(101, put('a')), batch(102, put('b'))];
  expect(await secondWalIn(HandMade.with())).toEqual(logOf(batch(102, link(20, logOf(first).length)), second));
  expect(await secondWalIn(new HandMade().recordAsLevelDb())).toEqual(logOf(second));
});

describe('a batch', () => {
  test('is committed once', async () => {
    const { db, finish } = await start();
    const prepared = db.batch().put('a', '');
    await finish(prepared.commit());
    await expect(prepared.commit()).rejects.toEqual(failure('INVALID_ARGUMENT', 'already committed'));
    expect(keysOf(db)).toBe('a');
  });

  test.each([
    ['a prefix that no key ends', () => HandMade.with(), (db) => db.deletePrefixSync(''), 2],
    ["a range in LevelDB's directory", () => new HandMade().recordAsLevelDb(), (db) => db.deleteRangeSync('a', 'z'), 3],
    ['any other range', () => HandMade.with(), (db) => db.deleteRangeSync('a', 'z'), 1],
  ])('deletes %s, with the writes that were queued before it', async (_, make, remove, entries) => {
    const { db, engine, finish } = await start({}, make());
    const written = Promise.all([...'abc'].map((key) => db.put(key, '')));
    remove(db);
    await finish(written);
    expect([keysOf(db), engine.store.lastSequence]).toEqual(['', 103 + entries]);
  });
});

describe('a flush', () => {
  test('takes only the family that it is asked for', async () => {
    const { db, sstCounts, finish } = await start();
    for (const table of [db, db.columnFamily('one')]) table.putSync('a', '');
    await finish(db.columnFamily('one').flush());
    expect(sstCounts()).toEqual([0, 1]);
  });

  test('includes a write that was stalled when it was called', async () => {
    const { directory, db, finish } = await start(TINY);
    await finish(Promise.all([stall(db), db.flush()]));
    expect(directory.recorded.lastSequence).toBe(103);
  });

  test('fails if committing the queued writes does, and writes no SST', async () => {
    const { directory, db, finish, sstCounts } = await start();
    db.putSync('a', '');
    directory.failNext('write', /\.log/);
    const written = db.put('b', '').catch(() => undefined);
    await expect(finish(db.flush())).rejects.toEqual(failure('IO', 'writes have stopped'));
    await written;
    expect(sstCounts()).toEqual([0, 0]);
  });

  test('of nothing still notices that the directory is lost', async () => {
    const { directory, db, finish } = await start();
    directory.write('CURRENT', 'MANIFEST-000099\n');
    await expect(finish(db.flush())).rejects.toEqual(failure('IO', 'no longer ours'));
  });
});

test('a halt fails stalled writes at once, without waiting for the background', async () => {
  const { db, engine } = await start(TINY);
  const outcome = stall(db).catch((error) => error);
  await new Promise(setImmediate);
  engine.halt(HALTED);
  expect(await Promise.race([outcome, new Promise(setImmediate)])).toEqual(failure('IO', 'halted'));
});

test('waiting for compaction waits for a flush, starts no scheduler, and is refused after a failure', async () => {
  const { db, engine, finish, sstCounts } = await start(TINY);
  await finish(db.waitForCompaction());
  expect(engine.background.isStarted).toBe(false);
  db.putSync('a', Buffer.alloc(300));
  await finish(db.waitForCompaction());
  expect(sstCounts()).toEqual([1, 0]);
  engine.halt(HALTED);
  await expect(db.waitForCompaction()).rejects.toEqual(failure('IO', 'writes have stopped'));
});

describe('a manual compaction', () => {
  /** Starts one in family 1, and returns once it has made its request, which the test must answer. */
  async function requested(options) {
    const rig = await start();
    const { background } = rig.engine;
    const request = vi.spyOn(background, 'request').mockReturnValue(77);
    const notify = vi.spyOn(background, 'notify');
    const outcome = rig.db
      .columnFamily('one')
      .compactRange(options)
      .catch((error) => error);
    await new Promise(setImmediate);
    const [command, done, report] = request.mock.lastCall;
    return { command, done, report, outcome, notices: () => notify.mock.calls.flat() };
  }
  const CANCEL = { type: 'cancel', request: 77 };

  test('first flushes its own family', async () => {
    const { directory, db, finish, sstCounts } = await start();
    for (const table of [db, db.columnFamily('one')]) table.putSync('a', '');
    await expect(finish(db.columnFamily('one').compactRange())).resolves.toBeUndefined();
    expect([sstCounts(), directory.recorded.families.get(1).levels[0]]).toEqual([[0, 1], []]);
  });

  test('does nothing once its signal is aborted, before the flush or during it', async () => {
    const { directory, db, finish, sstCounts } = await start();
    db.putSync('a', '');
    await expect(finish(db.compactRange({ signal: AbortSignal.abort() }))).rejects.toThrow();
    expect(sstCounts()).toEqual([0, 0]);
    const controller = new AbortController();
    directory.before('create', /sst/, () => controller.abort());
    await expect(finish(db.compactRange({ signal: controller.signal }))).rejects.toThrow();
    expect(directory.recorded.families.get(0).levels[0]).toHaveLength(1);
  });

  test('is refused if the database starts to close during the flush', async () => {
    const { db, engine, finish } = await start();
    const request = vi.spyOn(engine.background, 'request');
    db.putSync('a', '');
    const outcome = db.compactRange().catch((error) => error);
    await finish(db.close());
    expect(await outcome).toEqual(failure('CLOSED'));
    expect(request.mock.calls.map(([{ type }]) => type)).toEqual(['flush', 'compactBacklog', 'close']);
  });

  test("names its family and bounds, and ends with the scheduler's answer", async () => {
    const { command, done, outcome } = await requested({ start: 'a' });
    expect(command).toMatchObject({ type: 'compact', family: 1, bounds: expect.any(Object) });
    done(HALTED);
    expect(await outcome).toBe(HALTED);
  });

  test('is cancelled by a signal while it runs, and stops listening at its end', async () => {
    const controller = new AbortController();
    const { done, outcome, notices } = await requested({ signal: controller.signal });
    controller.abort();
    done();
    await outcome;
    expect([notices(), getEventListeners(controller.signal, 'abort')]).toEqual([[CANCEL], []]);
  });

  test('is cancelled by a progress callback that throws, which is not called again', async () => {
    const thrown = new Error('from the callback');
    const onProgress = vi.fn(() => {
      throw thrown;
    });
    const { done, report, outcome, notices } = await requested({ onProgress });
    for (const progress of ['first', 'second']) report(progress);
    done(HALTED);
    expect([await outcome, onProgress.mock.calls, notices()]).toEqual([thrown, [['first']], [CANCEL]]);
  });
});

test('a transaction commits through the engine', async () => {
  const { db, finish } = await start();
  await finish(db.transaction((transaction) => transaction.put('a', '')));
  expect(keysOf(db)).toBe('a');
});

test('with timers, writes and syncs are timed', async () => {
  const { db, engine } = await start({ statistics: 'timers' });
  const added = ['write', 'walSync'].map((name) => vi.spyOn(engine.store.meter.timers[name], 'add'));
  db.putSync('a', '', { sync: true });
  expect(added.map(({ mock }) => mock.calls.length)).toEqual([1, 1]);
});

test('the entries that scans step over are counted towards an early flush', async () => {
  const { engine } = await start();
  const family = engine.store.families.get(0);
  engine.reader.onSkipped(family, 5);
  expect(family.skippedByScans).toBe(5);
});
