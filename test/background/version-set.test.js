import { describe, expect, test } from 'vitest';
import { sst } from '../support/trees.js';
import { startScheduler } from './support.js';

test('a job is given the state of the database at its start, and a stop flag of its own', async () => {
  const rig = await startScheduler([{}], { settings: { walDirectory: '/wals', compactionReadahead: 4096 } });
  rig.send('snapshots', { released: [], taken: [3, 8] });
  rig.flush(11);
  rig.flush(12);
  const [{ job }, { job: other }] = rig.jobs;
  expect(job).toMatchObject({ directory: '/db', walDirectory: '/wals', readahead: 4096, logNumber: 10, time: 7000 });
  expect(job.snapshots).toEqual([3, 8]);
  expect(job.fileNumbers).toBe(rig.setup.fileNumbers);
  expect(job.directoryGuard).toBe(rig.setup.directoryGuard);
  job.stop[0] = 1;
  expect(other.stop[0]).toBe(0);
});

test('the first commit starts a new MANIFEST in place of the old, and later ones append to it', async () => {
  const rig = await startScheduler();
  for (const logNumber of [11, 12]) rig.flush(logNumber, []);
  expect(rig.files('MANIFEST')).toEqual([500]);
});

test('a MANIFEST that has outgrown its limit is replaced', async () => {
  const rig = await startScheduler([{}], { settings: { maxManifestSize: 1 } });
  for (let count = 0; count < 20; count++) rig.flush(11, []);
  const [number, ...others] = rig.files('MANIFEST');
  expect([number > 500, others]).toEqual([true, []]);
});

describe('after a commit that may or may not be on the disk', () => {
  /** A scheduler whose MANIFEST is open, and whose next sync of it fails. */
  async function aboutToFail(trees, options) {
    const rig = await startScheduler(trees, options);
    rig.flush(10, []);
    rig.failNext('sync', /MANIFEST/);
    return rig;
  }

  test('the new SST of a flush and its WAL both stay, until a new MANIFEST leaves the SST out', async () => {
    const rig = await aboutToFail();
    const id = rig.flush(11);
    rig.jobs[0].finish(sst(501, 'a-z'));
    expect([rig.answerTo(id), rig.files('.sst'), rig.files('.log')]).toEqual(['IO', [501], [10, 11, 12]]);
    rig.failNext('sync', /MANIFEST/);
    expect([rig.answerTo(rig.send('resume')), rig.files('.sst')]).toEqual(['IO', [501]]);
    expect([rig.answerTo(rig.send('resume')), rig.files('.sst'), rig.levels()]).toEqual(['done', [], {}]);
    expect(rig.files('MANIFEST')).toHaveLength(1);
  });

  test('the inputs and outputs of a compaction both stay, until a new MANIFEST leaves the outputs out', async () => {
    const rig = await aboutToFail([{ 3: [sst(1, 'a-z')] }]);
    const id = rig.compact();
    rig.jobs[0].finish(sst(501, 'a-z'));
    expect([rig.answerTo(id), rig.files('.sst')]).toEqual(['IO', [1, 501]]);
    rig.send('resume');
    expect([rig.files('.sst'), rig.levels()]).toEqual([[1], { 3: [1] }]);
  });

  test('an SST that was only being moved is never removed', async () => {
    const rig = await startScheduler([{ 2: [sst(1, 'a-z')] }]);
    rig.failNext('sync', /MANIFEST/);
    expect(rig.answerTo(rig.send('settle'))).toBe('IO');
    expect([rig.answerTo(rig.send('resume')), rig.files('.sst'), rig.levels()]).toEqual(['done', [1], { 2: [1] }]);
  });

  test('a change that adds no SST fails with the error of the disk', async () => {
    const rig = await aboutToFail([{}, {}]);
    rig.send('dropFamily', { family: 1 });
    expect(rig.eventsOf('failed')).toMatchObject([{ error: { systemCode: 'EIO' } }]);
  });
});

describe('a new SST is marked for compaction if a range tombstone of it covers a whole SST below', () => {
  async function isMarked(tree, more) {
    const rig = await startScheduler([tree], { familySettings: { autoCompaction: false } });
    rig.flush(11);
    rig.jobs[0].finish(sst(500, 'a-z', more));
    return Boolean(rig.recorded.families.get(0).ssts.get(500).sst.needsCompaction);
  }

  test.each([
    [['f-n'], true],
    [['a-b', 'c-x'], true],
    [['g-n'], false],
    [['f-m'], false],
    [[], false],
  ])('the tombstones %j over the keys f to m: %s', async (deletes, expected) => {
    expect(await isMarked({ 1: [sst(3, 'a-d'), sst(2, 'f-m')], 3: [sst(1, 'a-z')] }, { deletes })).toBe(expected);
  });

  test('but not one on its own level', async () => {
    expect(await isMarked({ 0: [sst(1, 'f-m')] }, { deletes: ['a-z'] })).toBe(false);
  });

  test('or if it has deletes over a small SST that is marked', async () => {
    const tree = { 0: [sst(1, 'f-m', { needsCompaction: true })] };
    expect([await isMarked(tree, { deletes: ['a-b'] }), await isMarked(tree, {})]).toEqual([true, false]);
  });

  test('or if its job marked it', async () => {
    expect(await isMarked({}, { needsCompaction: true })).toBe(true);
  });
});
