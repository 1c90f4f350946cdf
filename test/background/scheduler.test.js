import { describe, expect, test } from 'vitest';
import { pile, sst } from '../support/trees.js';
import { startScheduler } from './support.js';

const HALT = { error: { code: 'CORRUPTION', message: 'the WAL failed' } };
const answersOf = (rig, ids) => ids.map((id) => rig.answerTo(id));

test('an SST is removed when its last reader releases it, and that starts no work', async () => {
  const rig = await startScheduler([{ 0: pile(4, 'a-z') }]);
  rig.disk.writeFile('/db/000007.sst', '');
  rig.send('release', { sst: 7 });
  expect([rig.files('.sst'), rig.jobs, rig.events]).toEqual([[51, 52, 53, 54], [], []]);
});

test('settling waits for a flush, and for the compaction that the flush makes due', async () => {
  const rig = await startScheduler([{ 0: pile(3, 'a-z') }]);
  rig.flush(11);
  const id = rig.send('settle');
  rig.jobs[0].finish(sst(500, 'a-z'));
  expect(rig.answerTo(id)).toBe('waiting');
  rig.jobs[1].finish(sst(502, 'a-z'));
  rig.send('settle');
  expect(rig.answerTo(id)).toBe('done');
});

describe('a failure', () => {
  /** Jobs 0 and 1 are the slice of a manual compaction and a flush. */
  async function busy() {
    const rig = await startScheduler([{ 3: [sst(1, 'a-z')] }]);
    return { rig, ids: [rig.compact(), rig.flush(11), rig.send('settle')] };
  }

  test('is reported at once and cancels the other jobs, but requests fail only when no job is left', async () => {
    const { rig, ids } = await busy();
    rig.jobs[0].fail('CORRUPTION');
    expect(rig.events).toMatchObject([{ type: 'failed', error: { code: 'CORRUPTION' } }]);
    expect(rig.jobs.map(({ isCancelled }) => isCancelled)).toEqual([false, true]);
    rig.jobs[1].fail('ABORTED');
    rig.send('snapshots', { released: [], taken: [] });
    expect(answersOf(rig, ids)).toEqual(['CORRUPTION', 'CORRUPTION', 'CORRUPTION']);
    expect(rig.eventsOf('failed')).toHaveLength(1);
  });

  test('lets no job that finishes all the same be recorded, and removes its outputs', async () => {
    const { rig, ids } = await busy();
    rig.send('halt', HALT);
    rig.jobs[0].finish(sst(501, 'a-z'));
    rig.jobs[1].finish(sst(500, 'a-z'));
    expect(answersOf(rig, ids)).toEqual(['CORRUPTION', 'CORRUPTION', 'CORRUPTION']);
    expect([rig.levels(), rig.files('.sst')]).toEqual([{ 3: [1] }, [1]]);
  });

  test('of the WAL is not reported back to the thread that found it', async () => {
    const rig = await startScheduler();
    rig.send('halt', HALT);
    expect(rig.events).toEqual([]);
  });

  test('fails later requests with the first error, and starts no job for them', async () => {
    const rig = await startScheduler([{ 0: pile(4, 'a-z') }]);
    rig.send('halt', HALT);
    rig.send('halt', { error: { code: 'IO', message: 'a later error' } });
    const ids = [rig.flush(11), rig.compact(), rig.send('settle')];
    expect([answersOf(rig, ids), rig.jobs]).toEqual([['CORRUPTION', 'CORRUPTION', 'CORRUPTION'], []]);
  });

  test('to record one change cancels the jobs of the others', async () => {
    const { rig } = await busy();
    rig.failNext('sync', /MANIFEST/);
    rig.jobs[1].finish(sst(500, 'a-z'));
    expect([rig.eventsOf('failed').length, rig.jobs[0].isCancelled]).toEqual([1, true]);
  });

  test('ends with a resume, which waits for the jobs and writes a new MANIFEST', async () => {
    const { rig } = await busy();
    rig.jobs[1].fail('IO');
    const id = rig.send('resume');
    expect([rig.answerTo(id), rig.files('MANIFEST')]).toEqual(['waiting', [499]]);
    rig.jobs[0].fail('ABORTED');
    expect([rig.answerTo(id), rig.files('MANIFEST')]).toEqual(['done', [501]]);
    const ids = [rig.flush(11, []), rig.send('settle')];
    expect(answersOf(rig, [id, ...ids])).toEqual(['done', 'done', 'done']);
  });

  test('goes on if the new MANIFEST cannot be written', async () => {
    const rig = await startScheduler();
    rig.send('halt', HALT);
    rig.failNext('create', /MANIFEST/);
    expect(answersOf(rig, [rig.send('resume'), rig.flush(11, [])])).toEqual(['IO', 'IO']);
  });
});

test('a resume with no failure is answered once, and changes nothing', async () => {
  const rig = await startScheduler();
  const id = rig.send('resume');
  rig.send('settle');
  expect([rig.answerTo(id), rig.files('MANIFEST')]).toEqual(['done', [499]]);
});

test('closing cancels the jobs, fails what waits, and is answered last, with the MANIFEST closed', async () => {
  const rig = await startScheduler();
  rig.flush(10, []);
  const ids = [rig.flush(11), rig.send('close'), rig.send('resume')];
  expect([rig.jobs[0].isCancelled, answersOf(rig, ids)]).toEqual([true, ['waiting', 'waiting', 'waiting']]);
  rig.jobs[0].finish(sst(501, 'a-z'));
  expect(rig.events.at(-1).id).toBe(ids[1]);
  expect([rig.files('.sst'), rig.eventsOf('failed')]).toEqual([[], []]);
  expect(rig.disk.openFiles.filter((path) => path.includes('MANIFEST'))).toEqual([]);
  rig.send('snapshots', { released: [], taken: [] });
  expect(answersOf(rig, ids)).toEqual(['CLOSED', 'done', 'CLOSED']);
});

test('nothing is recorded or removed in a directory that is no longer ours', async () => {
  const rig = await startScheduler();
  rig.disk.writeFile('/db/000007.sst', '');
  rig.disk.writeFile('/db/CURRENT', 'MANIFEST-000900\n');
  rig.send('release', { sst: 7 });
  expect([rig.answerTo(rig.flush(11, [])), rig.files('.sst'), rig.files('MANIFEST')]).toEqual(['IO', [7], [499]]);
});
