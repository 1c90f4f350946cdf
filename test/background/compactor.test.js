import { describe, expect, test } from 'vitest';
import { pile, sst } from '../support/trees.js';
import { startScheduler } from './support.js';

/** A family whose level 0 is due: `count` SSTs over the same keys, numbered up from `first`. */
const due = (first, count = 4) => ({ 0: Array.from({ length: count }, (_, at) => sst(first + at, 'a-z')) });
/** A family that a manual compaction rewrites in two slices. */
const TWO_SLICES = { 3: [sst(1, 'a-c', { size: 800 }), sst(2, 'x-z', { size: 900 })] };
const marked = (number, keys) => sst(number, keys, { needsCompaction: true });
const inputsOf = (rig) => rig.jobs.map(({ inputs }) => inputs);

describe('an automatic compaction', () => {
  test('replaces its inputs on both levels, reports that, and leaves their files to the readers', async () => {
    const rig = await startScheduler([{ 0: pile(4, 'a-m'), 3: [sst(1, 'a-c', { size: 50 }), sst(2, 'x-z')] }]);
    rig.send('settle');
    expect(rig.jobs[0].job).toMatchObject({ directory: '/db', targetSize: 100, olderRanges: [] });
    expect(rig.jobs[0].job.flush).toBeUndefined();
    rig.time += 30;
    rig.jobs[0].finish(sst(500, 'a-f'), sst(501, 'g-m'));
    expect(rig.levels()).toEqual({ 3: [500, 501, 2] });
    expect(rig.files('.sst')).toEqual([1, 2, 51, 52, 53, 54, 500, 501]);
    const sizes = { inputFiles: 5, inputBytes: 450, outputFiles: 2, outputBytes: 200 };
    expect(rig.events[0].reports).toEqual([
      { type: 'compaction', family: 'default', fromLevel: 0, toLevel: 3, ...sizes, milliseconds: 30 },
    ]);
  });

  test('moves SSTs with no job where it can, and goes on to the next', async () => {
    const rig = await startScheduler([{ 1: [sst(1, 'a-c')] }]);
    const id = rig.send('settle');
    expect([rig.answerTo(id), rig.jobs, rig.levels()]).toEqual(['done', [], { 3: [1] }]);
    const reports = rig.eventsOf('committed').flatMap((event) => event.reports);
    expect(reports).toMatchObject([
      { type: 'move', toLevel: 2, milliseconds: 0 },
      { type: 'move', toLevel: 3 },
    ]);
  });

  test('goes to the family with the highest score first, as far as there are slots', async () => {
    const rig = await startScheduler([due(10, 5), due(20, 4), due(30, 6)]);
    rig.send('settle');
    expect(rig.jobs.map(({ job }) => job.family.id)).toEqual([2, 0]);
    rig.jobs[0].finish();
    expect(rig.jobs.map(({ job }) => job.family.id)).toEqual([2, 0, 1]);
  });

  test('never takes the inputs of one that is running', async () => {
    const rig = await startScheduler([due(10)]);
    rig.send('settle');
    rig.send('settle');
    expect([inputsOf(rig), rig.jobs[0].isCancelled]).toEqual([[[13, 12, 11, 10]], false]);
  });

  test('of the last level waits until the oldest snapshot is past the marked SST', async () => {
    const rig = await startScheduler([{ 3: [marked(5, 'a-z')] }]);
    rig.send('snapshots', { released: [], taken: [4, 9] });
    expect(rig.jobs).toEqual([]);
    rig.send('snapshots', { released: [4], taken: [] });
    expect(rig.jobs[0].job.snapshots).toEqual([9]);
  });

  test.each([
    [[7, 6, 5, 4], 3, 3],
    [[7, 6, 5, 4], undefined, undefined],
  ])('of the epochs %j and %s gives its outputs the epoch %s', async (upper, lower, expected) => {
    const level0 = upper.map((epoch) => sst(10 + epoch, 'a-z', { epoch }));
    const rig = await startScheduler([{ 0: level0, 3: [sst(1, 'a-z', { epoch: lower })] }]);
    rig.send('settle');
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect(rig.events[0].edits[0].added[0].sst.epoch).toBe(expected);
  });

  test('does not mark an output for covering the inputs that it replaces', async () => {
    const rig = await startScheduler([{ ...due(10), 3: [sst(1, 'f-m')] }]);
    rig.send('settle');
    rig.jobs[0].finish(sst(500, 'a-z', { deletes: ['a-z'] }));
    expect(rig.events[0].edits[0].added[0].sst.needsCompaction).toBe(false);
  });

  test('that failed is started again after a resume, and never recorded as one with no outputs', async () => {
    const rig = await startScheduler([due(10)]);
    rig.send('settle');
    rig.jobs[0].fail('IO');
    rig.send('resume');
    rig.send('settle');
    expect([rig.levels(), rig.jobs[1].inputs]).toEqual([{ 0: [13, 12, 11, 10] }, [13, 12, 11, 10]]);
  });

  test('of a family that is dropped is cancelled, and what it wrote is removed', async () => {
    const rig = await startScheduler([{}, due(10)]);
    const settling = rig.send('settle');
    rig.send('dropFamily', { family: 1 });
    expect([rig.jobs[0].isCancelled, rig.answerTo(settling)]).toEqual([true, 'waiting']);
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect([rig.answerTo(settling), rig.files('.sst')]).toEqual(['done', [10, 11, 12, 13]]);
  });
});

describe('compacting the backlog', () => {
  /** The allowance of these families is 400 bytes, or 4,000 to catch up. */
  const large = (count) => ({ 0: pile(count, 'a-z', { size: 101 }) });

  test('waits for a compaction within the allowance, and cancels one beyond it', async () => {
    const rig = await startScheduler([due(10), large(4)]);
    rig.send('settle');
    const id = rig.send('compactBacklog', { catchesUp: true });
    expect(rig.jobs.map(({ isCancelled }) => isCancelled)).toEqual([false, true]);
    rig.jobs[1].fail('ABORTED');
    expect(rig.answerTo(id)).toBe('waiting');
    rig.jobs[0].finish(sst(500, 'a-z'));
    expect([rig.answerTo(id), rig.jobs.length]).toEqual(['done', 2]);
    rig.send('settle');
    expect(rig.jobs[2].job.family.id).toBe(1);
  });

  test('ends when the allowance is spent', async () => {
    const rig = await startScheduler([
      { 3: ['a', 'b', 'c', 'd', 'e'].map((key, at) => marked(at + 1, `${key}-${key}`)) },
    ]);
    const id = rig.send('compactBacklog', { catchesUp: false });
    for (const at of [0, 1, 2, 3]) rig.jobs[at].finish();
    expect([rig.answerTo(id), rig.levels()]).toEqual(['done', { 3: [5] }]);
  });

  test.each([
    [8, true, 'waiting'],
    [8, false, 'done'],
    [7, true, 'done'],
  ])('with %i SSTs on level 0 from the start and catchesUp %s is %s', async (count, catchesUp, answer) => {
    const rig = await startScheduler([large(count)]);
    expect(rig.answerTo(rig.send('compactBacklog', { catchesUp }))).toBe(answer);
  });

  test('does not wait for a manual compaction', async () => {
    const rig = await startScheduler([TWO_SLICES]);
    rig.compact();
    expect(rig.answerTo(rig.send('compactBacklog', { catchesUp: true }))).toBe('done');
  });

  test('ends with the error of a compaction that fails', async () => {
    const rig = await startScheduler([due(10)]);
    const id = rig.send('compactBacklog', { catchesUp: false });
    rig.jobs[0].fail('IO');
    expect(rig.answerTo(id)).toBe('IO');
  });
});

test("no compaction starts before recovery's flush is committed", async () => {
  const rig = await startScheduler([due(10)]);
  rig.flush(11, [0], { isRecovery: true });
  expect(rig.jobs).toHaveLength(1);
  rig.jobs[0].finish(sst(500, 'a-z'));
  expect(rig.jobs[1].inputs).toEqual([500, 13, 12, 11, 10]);
});

describe('a manual compaction', () => {
  test('runs one slice at a time, reports its progress, and ends after the last', async () => {
    const rig = await startScheduler([TWO_SLICES]);
    const id = rig.compact();
    expect(inputsOf(rig)).toEqual([[1]]);
    rig.jobs[0].finish(sst(500, 'a-c'));
    expect([inputsOf(rig), rig.answerTo(id)]).toEqual([[[1], [2]], 'waiting']);
    rig.jobs[1].finish(sst(501, 'x-z'));
    expect([rig.answerTo(id), rig.levels()]).toEqual(['done', { 3: [500, 501] }]);
    expect(rig.eventsOf('progress')).toEqual([
      { type: 'progress', id, progress: { doneBytes: 800, totalBytes: 1700 } },
      { type: 'progress', id, progress: { doneBytes: 1700, totalBytes: 1700 } },
    ]);
  });

  test('rewrites what an automatic one would move, and only in its range', async () => {
    const rig = await startScheduler([{ 2: [sst(1, 'a-c'), sst(2, 'x-z')] }], {
      familySettings: { autoCompaction: false },
    });
    rig.compact(0, 'm-');
    expect(inputsOf(rig)).toEqual([[2]]);
  });

  test('waits for the manual compactions before it', async () => {
    const rig = await startScheduler([{ 3: [sst(1, 'a-z')] }, { 3: [sst(2, 'a-z')] }]);
    const ids = [rig.compact(0), rig.compact(1)];
    expect(inputsOf(rig)).toEqual([[1]]);
    rig.jobs[0].finish();
    expect([inputsOf(rig), ids.map((id) => rig.answerTo(id))]).toEqual([
      [[1], [2]],
      ['done', 'waiting'],
    ]);
  });

  test('takes turns with automatic compactions', async () => {
    const rig = await startScheduler([TWO_SLICES, due(10, 5), due(20)], { slots: 1 });
    rig.compact();
    for (const at of [0, 1, 2]) rig.jobs[at].finish();
    expect(rig.jobs.map(({ job }) => job.family.id)).toEqual([0, 1, 0, 2]);
  });

  test('leaves the other slots to automatic compactions, even in its own family', async () => {
    const rig = await startScheduler([{ 3: [sst(1, 'a-c'), marked(2, 'm-n'), marked(3, 'x-z')] }], { slots: 4 });
    rig.compact(0, 'a-c');
    expect(inputsOf(rig)).toEqual([[1], [2], [3]]);
  });

  test('goes on at once if a slot is left after the automatic turn', async () => {
    const rig = await startScheduler([TWO_SLICES]);
    rig.compact();
    rig.jobs[0].finish(marked(500, 'a-c'));
    expect(inputsOf(rig)).toEqual([[1], [500], [2]]);
  });

  test('has the first turn when the compaction that blocked it ends', async () => {
    const rig = await startScheduler([{ 3: [TWO_SLICES[3][0], marked(2, 'x-z')] }]);
    rig.send('settle');
    const id = rig.compact();
    rig.jobs[1].finish();
    rig.jobs[0].finish(marked(500, 'x-z'));
    rig.jobs[2].finish(sst(501, 'x-z'));
    expect([inputsOf(rig), rig.answerTo(id)]).toEqual([[[2], [1], [500]], 'done']);
  });

  test('starts beside an automatic compaction', async () => {
    const rig = await startScheduler([TWO_SLICES, due(10)]);
    rig.send('settle');
    rig.compact();
    expect(rig.jobs.map(({ job }) => job.family.id)).toEqual([1, 0]);
  });

  test('that is blocked keeps new compactions out of its family, but not out of others', async () => {
    const rig = await startScheduler([{ 3: [marked(1, 'a-c'), marked(2, 'e-g'), marked(3, 'x-z')] }, {}]);
    rig.send('settle');
    rig.compact(0, 'a-c');
    rig.jobs[1].finish();
    expect(inputsOf(rig)).toEqual([[1], [2]]);
    rig.send('ingest', { family: 1, ssts: due(10)[0], lastSequence: 13 });
    expect(rig.jobs[2].job.family.id).toBe(1);
  });

  test('that is cancelled keeps the slices that were recorded, and drops the one under way', async () => {
    const rig = await startScheduler([TWO_SLICES]);
    const id = rig.compact();
    rig.jobs[0].finish(sst(500, 'a-c'));
    rig.send('cancel', { request: id });
    expect([rig.answerTo(id), rig.jobs[1].isCancelled]).toEqual(['ABORTED', true]);
    rig.jobs[1].finish(sst(501, 'x-z'));
    expect([rig.levels(), rig.files('.sst')]).toEqual([{ 3: [500, 2] }, [1, 2, 500]]);
  });

  test('whose cancelled job ends in an error does not stop the database', async () => {
    const rig = await startScheduler([TWO_SLICES]);
    rig.send('cancel', { request: rig.compact() });
    rig.jobs[0].fail('ABORTED');
    expect([rig.answerTo(rig.send('settle')), rig.levels()]).toEqual(['done', { 3: [1, 2] }]);
  });

  test('is cancelled alone, and only while it has not ended', async () => {
    const rig = await startScheduler([TWO_SLICES, due(10)]);
    const [first, second] = [rig.compact(), rig.compact()];
    rig.send('cancel', { request: second });
    rig.send('cancel', { request: second });
    expect([rig.answerTo(first), rig.answerTo(second)]).toEqual(['waiting', 'ABORTED']);
    expect(rig.jobs.map(({ isCancelled }) => isCancelled)).toEqual([false, false]);
  });

  test('fails if its family is dropped', async () => {
    const rig = await startScheduler([{}, TWO_SLICES]);
    const id = rig.compact(1);
    rig.send('dropFamily', { family: 1 });
    rig.jobs[0].fail('ABORTED');
    expect(rig.answerTo(id)).toBe('INVALID_ARGUMENT');
  });
});
