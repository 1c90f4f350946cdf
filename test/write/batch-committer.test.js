// The order of a commit, and what a failure at each stage leaves.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { WriteBatch } from '#dist/wal/write-batch.js';
import { BatchCommitter } from '#dist/write/batch-committer.js';
import { IdleSorter } from '#dist/write/idle-sorter.js';
import { batch, engineOf, failure, HandMade, keysOf, logOf, put } from '../support/hand-made.js';

/** A committer on a real store and real WALs, whose other partners only record what they are told. */
async function start(options) {
  const directory = HandMade.with();
  const db = await directory.open(options);
  const { store, wals } = engineOf(db);
  const [controller, background] = [{ countWritten: vi.fn() }, {}];
  const halt = vi.fn((error) => error);
  const committer = new BatchCommitter(store, wals, controller, background, halt);
  return { directory, db, store, family: store.families.get(0), controller, background, halt, committer };
}

function batchOf(keys, family = 0) {
  const pending = new WriteBatch();
  for (const key of keys) pending.add(family, Kind.Put, key, key);
  return pending;
}

function commitAsBatch({ committer }, key) {
  const error = committer.commit(batchOf([key]));
  if (error) throw error;
}

describe.each([
  ['in a batch', commitAsBatch],
  ['by itself', ({ committer, family }, key) => committer.commitOne(family, Kind.Put, key, key)],
])('a write %s', (_, commit) => {
  test('takes the next sequence, in the WAL and for readers', async () => {
    const rig = await start();
    for (const key of 'ab') commit(rig, key);
    expect(rig.directory.read('000020.log')).toEqual(logOf(batch(101, put('a')), batch(102, put('b'))));
    expect([keysOf(rig.db), rig.store.lastSequence, rig.family.active.firstWal]).toEqual(['ab', 102, 20]);
  });

  test('is in the WAL before the memtable, and is visible before watchers hear of it', async () => {
    const rig = await start();
    const seen = [];
    const look = () => seen.push([rig.family.active.count, rig.store.lastSequence]);
    rig.directory.before('write', /20\.log/, look);
    rig.store.watchers.add(look);
    commit(rig, 'a');
    expect(seen).toEqual([
      [0, 100],
      [1, 101],
    ]);
  });

  test("counts against the limits by the memtable's growth, and in the statistics by its size", async () => {
    const rig = await start();
    commit(rig, 'a');
    expect(rig.controller.countWritten.mock.calls).toEqual([[rig.family.active.size]]);
    commit(rig, 'b');
    expect(rig.store.meter).toMatchObject({ keysWritten: 2, bytesWritten: 2 * batch(0, put('a')).length });
  });

  test('takes no new memory for its record after the first', async () => {
    const rig = await start();
    commit(rig, 'a');
    const allocate = vi.spyOn(rig.store.arena, 'allocate');
    onTestFinished(() => allocate.mockRestore());
    commit(rig, 'b');
    expect(allocate).not.toHaveBeenCalled();
  });

  test('has the memtables sorted in idle time', async () => {
    const rig = await start();
    const schedule = vi.spyOn(IdleSorter.prototype, 'schedule');
    onTestFinished(() => schedule.mockRestore());
    commit(rig, 'a');
    expect(schedule).toHaveBeenCalledOnce();
  });

  test('needs no statistics', async () => {
    const rig = await start({ statistics: 'off' });
    commit(rig, 'a');
    expect(keysOf(rig.db)).toBe('a');
  });

  test('that the WAL refuses reaches no memtable, and stops writes until a resume', async () => {
    const rig = await start();
    rig.directory.failNext('write', /20\.log/);
    expect(() => commit(rig, 'a')).toThrow(failure('IO', 'EIO'));
    expect([rig.family.active.count, rig.store.lastSequence, rig.background.fatal]).toEqual([0, 100, undefined]);
    expect(rig.halt).toHaveBeenCalledOnce();
  });

  test('that a memtable refuses is not published, and stops writes for good', async () => {
    const rig = await start();
    vi.spyOn(rig.family, 'add').mockImplementation(() => {
      throw new RangeError('out of memory');
    });
    expect(() => commit(rig, 'a')).toThrow(failure('IO', 'memory is full'));
    expect([rig.store.lastSequence, rig.halt.mock.calls]).toEqual([100, [[rig.background.fatal]]]);
  });
});

test('a batch is one WAL record, and an empty batch is none', async () => {
  const { committer, directory, store } = await start();
  for (const keys of ['', 'abc', '']) expect(committer.commit(batchOf(keys))).toBeUndefined();
  expect(directory.read('000020.log')).toEqual(logOf(batch(101, put('a'), put('b'), put('c'))));
  expect([store.lastSequence, store.meter.keysWritten]).toEqual([103, 3]);
});

test('a batch that reaches no memtable still counts against the limits by its size in the WAL', async () => {
  const { committer, controller } = await start();
  const pending = batchOf('abc', 2 ** 31 - 1);
  committer.commit(pending);
  expect(controller.countWritten.mock.calls).toEqual([[pending.size]]);
});
