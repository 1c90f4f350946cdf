import { expect, onTestFinished, test, vi } from 'vitest';
import { Arena } from '#dist/kernels/arena.js';
import { HeldDirectory } from '#dist/manifest/directory-guard.js';
import { errorOf } from '../support/ssts.js';
import { JobRig, outputsOf } from './support.js';

const INPUTS = ['000001.sst', '000002.sst'];
const twoOutputs = () =>
  new JobRig({ inputs: ['a@2=a-whole-block', 'b@1=a-whole-block'], settings: { blockSize: 16 }, targetSize: 1 });
const manyDeletes = (count) => Array.from({ length: count }, (_, at) => `${1000 + at}@5:del`).join(' ');

/** The operations that change the disk or make it durable. */
const changesOn = ({ trace }) =>
  trace
    .filter(({ name }) => /^(create|sync|remove)/.test(name))
    .map(({ name, path }) => `${name} ${path.replaceAll('\\', '/')}`);

test('a compaction syncs each output, and then their names', () => {
  const rig = twoOutputs();
  rig.run();
  expect(changesOn(rig.disk)).toEqual([
    'create /db/000100.sst',
    'sync /db/000100.sst',
    'create /db/000101.sst',
    'sync /db/000101.sst',
    'syncDirectory /db',
  ]);
  expect(rig.disk.openFiles).toEqual([]);
});

test('a flush syncs the names of the WALs before it makes its SST', () => {
  const rig = new JobRig({ memtables: ['a@1=x'] });
  rig.run();
  expect(changesOn(rig.disk)).toEqual([
    'syncDirectory /wals',
    'create /db/000077.sst',
    'sync /db/000077.sst',
    'syncDirectory /db',
  ]);
});

test('a job with no output changes nothing', () => {
  const rig = new JobRig({ inputs: ['a@1:del'] });
  expect(rig.run()).toEqual([]);
  expect(changesOn(rig.disk)).toEqual([]);
});

test('a flush merges the entries and range tombstones of all its memtables', () => {
  const memtables = ['a@9=n [b,c)@8', 'a@1=o b@2=x c@3=y d@4=z [d,e)@5'];
  expect(outputsOf({ memtables, older: ['-'] })).toEqual(['a@9=n c@3=y [b,c)@8 [d,e)@5']);
});

test('whichever operation fails, the job fails with it and leaves its inputs and nothing else', () => {
  const plain = twoOutputs();
  plain.run();
  for (const failing of plain.disk.trace.keys()) {
    const rig = twoOutputs();
    const { disk } = rig;
    disk.hook = (_name, _path, count) => (count === failing ? 'EIO' : undefined);
    expect(errorOf(() => rig.run())).toMatchObject({ code: 'IO', cause: { code: 'EIO' } });
    expect([disk.list('/db'), disk.openFiles]).toEqual([INPUTS, []]);
  }
});

test('a job pauses as it goes, and one that is stopped in a pause removes what it has written', () => {
  const rig = new JobRig({ inputs: [manyDeletes(600), 'a@1=x'], older: ['-'] });
  const stopOnceWriting = () => {
    if (rig.disk.list('/db').length > INPUTS.length) rig.job.stop[0] = 1;
  };
  expect(errorOf(() => rig.run(stopOnceWriting))).toMatchObject({ code: 'ABORTED' });
  expect([rig.disk.list('/db'), rig.disk.openFiles]).toEqual([INPUTS, []]);
});

test('a job of many slices loses no entry between them', () => {
  expect(outputsOf({ inputs: [manyDeletes(600)], older: ['-'] })).toEqual([manyDeletes(600)]);
});

test('a job writes nothing into a directory that is no longer ours', async () => {
  const rig = twoOutputs();
  rig.job.directoryGuard = (await HeldDirectory.lock(rig.disk, '/db')).setup;
  rig.disk.writeFile('/db/CURRENT', 'MANIFEST-000009\n');
  expect(() => rig.run()).toThrow('no longer ours');
  expect(changesOn(rig.disk)).toEqual([]);
});

test('a job holds few of its inputs open at once', () => {
  const rig = new JobRig({ inputs: Array.from({ length: 20 }, (_, at) => `${10 + at}@1=x`) });
  rig.job.runs = [rig.job.runs.flat()];
  let mostOpen = 0;
  rig.disk.hook = () => {
    mostOpen = Math.max(mostOpen, rig.disk.openFiles.length);
  };
  expect(rig.read(rig.run()[0]).split(' ')).toHaveLength(20);
  expect(mostOpen).toBeLessThan(12);
});

test('a job reads its inputs in pieces of the size that it is told', () => {
  const readsWith = (readahead) => {
    const rig = new JobRig({ inputs: [manyDeletes(600)], settings: { blockSize: 256 }, readahead });
    rig.run();
    return rig.disk.trace.filter(({ name }) => name === 'read').length;
  };
  expect(readsWith(512)).toBeGreaterThan(2 * readsWith(1 << 20));
});

test('a job releases its memory, whether it finishes or is stopped', () => {
  const [finishing, stopped] = [twoOutputs(), twoOutputs()];
  const release = vi.spyOn(Arena.prototype, 'release');
  onTestFinished(() => release.mockRestore());
  finishing.run();
  stopped.job.stop[0] = 1;
  expect(() => stopped.run()).toThrow('stopped');
  expect(release).toHaveBeenCalledTimes(2);
});
