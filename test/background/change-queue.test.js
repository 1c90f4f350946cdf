import { describe, expect, test } from 'vitest';
import { sst } from '../support/trees.js';
import { familyOf, startScheduler } from './support.js';

describe('a flush', () => {
  test('is a job that writes one SST and takes nothing for the oldest entry of its key', async () => {
    const rig = await startScheduler();
    rig.flush(11);
    rig.flush(12);
    const { job } = rig.jobs[0];
    expect(job).toMatchObject({ runs: [], grandparents: [], targetSize: Number.POSITIVE_INFINITY });
    expect(job.olderRanges).toEqual([{}]);
    expect(job.flush).toEqual({ memory: rig.setup.memory, memtables: ['a memtable of family 0'], sstNumber: 500 });
    expect(rig.jobs[1].job.flush.sstNumber).toBe(501);
  });

  test('records its SST and its counters, and reports what it did', async () => {
    const rig = await startScheduler();
    const id = rig.flush(11);
    rig.time += 30;
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect([rig.answerTo(id), rig.levels()]).toEqual(['done', { 0: [500] }]);
    expect(rig.recorded).toMatchObject({ lastSequence: 1100, recordedMinLogToKeep: 11 });
    expect(rig.recorded.families.get(0).logNumber).toBe(11);
    const sizes = { inputFiles: 0, inputBytes: 0, outputFiles: 1, outputBytes: 100 };
    expect(rig.events[0].reports).toStrictEqual([
      { type: 'flush', family: 'default', fromLevel: undefined, toLevel: 0, ...sizes, milliseconds: 30 },
    ]);
  });

  test('of several families is one atomic group, which waits for all of their jobs', async () => {
    const rig = await startScheduler([{}, {}]);
    const id = rig.flush(11, [0, 1]);
    rig.jobs[1].finish(sst(501, 'a-z'));
    expect(rig.answerTo(id)).toBe('waiting');
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect([rig.levels(0), rig.levels(1)]).toEqual([{ 0: [500] }, { 0: [501] }]);
    const group = rig.events[0].edits.map((edit) => [edit.family, edit.remainingInGroup, edit.minLogToKeep]);
    expect(group).toEqual([
      [0, 1, undefined],
      [1, 0, 11],
    ]);
  });

  test('of no memtables only raises the log number', async () => {
    const rig = await startScheduler();
    rig.flush(11, [], { families: [{ id: 0, memtables: [] }] });
    expect([rig.jobs, rig.events[0].reports, rig.recorded.families.get(0).logNumber]).toEqual([[], [], 11]);
  });

  test('gets the next epoch in a family that has epochs', async () => {
    const rig = await startScheduler([{ 3: [sst(1, 'a-z', { epoch: 4 })] }]);
    rig.flush(11);
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect(rig.recorded.families.get(0).levels[0][0].epoch).toBe(5);
  });

  test('frees the WALs that no family needs, and only once it is recorded', async () => {
    const rig = await startScheduler([{}, {}]);
    rig.flush(12, [0], { minLogToKeep: 10 });
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect(rig.files('.log')).toEqual([10, 11, 12]);
    rig.flush(11, [1]);
    rig.disk.trace.length = 0;
    rig.jobs[1].finish(sst(502, 'a-z'));
    expect(rig.files('.log')).toEqual([11, 12]);
    const steps = rig.disk.trace.map(({ name }) => name).filter((name) => /^(write|sync|remove)$/.test(name));
    expect(steps).toEqual(['write', 'sync', 'remove']);
  });

  test('that could outlive earlier writes of other families waits until their WALs are synced', async () => {
    const rig = await startScheduler();
    const id = rig.flush(12, [0], { awaitsWals: true });
    rig.jobs[0].finish(sst(500, 'a-z'));
    rig.send('walsSynced', { below: 11 });
    rig.send('cancel', { request: id });
    expect(rig.answerTo(id)).toBe('waiting');
    rig.send('walsSynced', { below: 12 });
    expect(rig.answerTo(id)).toBe('done');
  });

  test('does not wait for WALs that were synced before, whatever is reported later', async () => {
    const rig = await startScheduler();
    for (const below of [12, 11]) rig.send('walsSynced', { below });
    expect(rig.answerTo(rig.flush(12, [], { awaitsWals: true }))).toBe('done');
  });

  test('of a family that is dropped first leaves no SST, and still records its counters', async () => {
    const rig = await startScheduler([{}, {}]);
    rig.flush(11, [0], { minLogToKeep: 10 });
    rig.send('dropFamily', { family: 1 });
    const id = rig.flush(11, [1], { lastSequence: 2000 });
    rig.jobs[1].finish(sst(501, 'a-z'));
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect([rig.answerTo(id), rig.files('.sst')]).toEqual(['done', [500]]);
    expect(rig.recorded).toMatchObject({ lastSequence: 2000, recordedMinLogToKeep: 11 });
  });
});

test('changes are recorded in the order that they were asked for, whichever job ends first', async () => {
  const rig = await startScheduler();
  const ids = [rig.flush(11), rig.flush(12), rig.send('createFamily', { family: familyOf(1), logNumber: 12 })];
  rig.jobs[1].finish(sst(501, 'a-z'));
  expect([rig.events, rig.files('.log')]).toEqual([[], [10, 11, 12]]);
  rig.jobs[0].finish(sst(500, 'a-z'));
  expect(rig.events.map(({ id }) => id)).toEqual(ids);
});

test('no change is recorded after one that failed, and their SSTs are removed', async () => {
  const rig = await startScheduler();
  const ids = [rig.flush(11), rig.flush(12)];
  rig.jobs[1].finish(sst(501, 'a-z'));
  rig.jobs[0].fail('IO');
  expect(ids.map((id) => rig.answerTo(id))).toEqual(['IO', 'IO']);
  expect([rig.levels(), rig.files('.sst'), rig.files('.log')]).toEqual([{}, [], [10, 11, 12]]);
});

test('a new family is recorded with its order and its log number, and can be flushed', async () => {
  const rig = await startScheduler();
  rig.send('createFamily', { family: familyOf(4, { order: -1 }), logNumber: 12 });
  expect(rig.recorded.families.get(4)).toMatchObject({ name: 'family4', order: -1, logNumber: 12 });
  expect(rig.events[0].edits[0].highestFamily).toBe(4);
  rig.flush(12, [4], { minLogToKeep: 10 });
  expect(rig.jobs[0].job.family.name).toBe('family4');
});

test('a dropped family keeps its id from being used again, and is flushed no more', async () => {
  const rig = await startScheduler([{}, {}, {}]);
  rig.send('dropFamily', { family: 1 });
  expect([...rig.recorded.families.keys()]).toEqual([0, 2]);
  expect(rig.events[0].edits[0].highestFamily).toBe(2);
  expect([rig.answerTo(rig.flush(11, [1], { minLogToKeep: 10 })), rig.jobs]).toEqual(['done', []]);
});

test.each([
  [4, [5, 6]],
  [undefined, [undefined, undefined]],
])('ingested SSTs go to level 0, the later ones as newer, after the epoch %s', async (epoch, epochs) => {
  const rig = await startScheduler([{}, { 3: [sst(1, 'a-z', { epoch })] }]);
  const id = rig.send('ingest', { family: 1, ssts: [sst(20, 'a-z'), sst(21, 'a-z')], lastSequence: 21 });
  expect([rig.answerTo(id), rig.levels(1), rig.recorded.lastSequence]).toEqual(['done', { 0: [21, 20], 3: [1] }, 21]);
  expect(rig.events[0].edits[0].added.map((placed) => placed.sst.epoch)).toEqual(epochs);
});
