// The order in which the MANIFEST, CURRENT and the version change.

import { expect, test } from 'vitest';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { readEdits, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { Version } from '#dist/manifest/version.js';
import { FIRST_EDIT, failure, HandMade } from '../support/hand-made.js';

const FILE = '/db/MANIFEST-000030';

function start(isLevelDb = false) {
  const [directory, numbers] = [new HandMade(), FileNumbers.startingAt(30)];
  const version = Version.from([FIRST_EDIT], isLevelDb);
  const writer = new ManifestWriter(directory.disk, '/db', version, numbers);
  expect(writer.needsRoll(Infinity)).toBe(true);
  writer.roll();
  return { directory, numbers, version, writer };
}

test('CURRENT names a MANIFEST only once that file and its name are durable', () => {
  const { directory, writer } = start();
  expect(directory.operations(/^(sync|rename)/)).toEqual([
    `sync ${FILE}`,
    'syncDirectory /db',
    'sync /db/000030.dbtmp',
    'rename /db/000030.dbtmp',
    'syncDirectory /db',
  ]);
  expect([writer.number, String(directory.read('CURRENT'))]).toEqual([30, 'MANIFEST-000030\n']);
  expect(directory.recorded).toMatchObject({ nextFileNumber: 31, lastSequence: 100, minLogToKeep: 10 });
});

test('a roll closes the old MANIFEST, and a close the new one', () => {
  const { directory, writer } = start();
  writer.roll();
  expect(directory.disk.openFiles).toEqual(['/db/MANIFEST-000031']);
  writer.close();
  expect([directory.disk.openFiles, writer.needsRoll(Infinity)]).toEqual([[], true]);
});

test.each(['write', 'sync', 'syncDirectory', 'rename'])(
  'a roll whose %s fails leaves no MANIFEST open',
  (operation) => {
    const { directory, writer } = start();
    directory.failNext(operation, /db/);
    expect(() => writer.roll()).toThrow(failure('IO'));
    expect([writer.number, writer.needsRoll(Infinity), directory.disk.openFiles]).toEqual([30, true, []]);
  },
);

test('the edits of a commit form a group, carry the counters, and are synced one by one', () => {
  const { directory, numbers, version, writer } = start();
  numbers.take();
  directory.disk.trace.length = 0;
  const written = writer.commit([{ family: 0, lastSequence: 7 }, { family: 0 }, { family: 0, lastSequence: 150 }]);
  expect(directory.disk.trace.map(({ name }) => name).join()).toBe('write,sync,write,sync,write,sync');
  expect(written).toEqual([
    { family: 0, nextFileNumber: 32, lastSequence: 100, remainingInGroup: 2 },
    { family: 0, nextFileNumber: 32, lastSequence: 100, remainingInGroup: 1 },
    { family: 0, nextFileNumber: 32, lastSequence: 150, remainingInGroup: 0 },
  ]);
  expect([...readEdits(directory.disk, FILE)].slice(-3).map(([edit]) => edit)).toEqual(written);
  expect(version.lastSequence).toBe(150);
  expect(writer.commit([{ family: 0 }])).toEqual([{ family: 0, nextFileNumber: 32, lastSequence: 150 }]);
});

test('no edit of a group is applied unless all are durable', () => {
  const { directory, version, writer } = start();
  directory.before('sync', /MANIFEST/, () => directory.failNext('sync', /MANIFEST/));
  expect(() => writer.commit([{ family: 0, logNumber: 11 }, { family: 0 }])).toThrow(failure('IO'));
  expect([version.minLogToKeep, writer.needsRoll(Infinity), directory.disk.openFiles]).toEqual([10, true, []]);
});

test('a MANIFEST is rolled once it exceeds both the limit and twice its first size', () => {
  const { directory, writer } = start();
  const size = () => directory.read(FILE).length;
  for (const first = size(); size() <= 2 * first; writer.commit([{ family: 0 }]))
    expect(writer.needsRoll(1)).toBe(false);
  expect([writer.needsRoll(1), writer.needsRoll(size() - 1), writer.needsRoll(size())]).toEqual([true, true, false]);
});

test.each([true, false])("only in LevelDB's directory is the MANIFEST written in LevelDB's form: %s", (isLevelDb) => {
  expect(readManifest(start(isLevelDb).directory.disk, FILE).fitsLevelDb).toBe(isLevelDb);
});

test('an edit in a database with no writes uses up no sequence', () => {
  const writer = new ManifestWriter(new HandMade().disk, '/db', new Version(), FileNumbers.startingAt(1));
  writer.roll();
  expect(writer.commit([{ family: 0 }])).toMatchObject([{ lastSequence: 0 }]);
});
