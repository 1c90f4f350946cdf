import { expect, test } from 'vitest';
import { findLostWals } from '#dist/manifest/tracked-wals.js';
import { Version } from '#dist/manifest/version.js';
import { FIRST_EDIT, HandMade } from '../support/hand-made.js';

test('a needed WAL is lost if it is missing or shorter than its synced size', () => {
  const trackedWals = [14, 13, 12, 11, 10, 9].map((number) => ({ number, syncedSize: number === 14 ? 0 : 3 }));
  const { disk } = new HandMade().write('000011.log', 'ab').write('000012.log', 'abc').write('000013.log', 'abcd');
  const lost = findLostWals(disk, '/db', Version.from([{ ...FIRST_EDIT, trackedWals }], false), {});
  const synced = (size) => `though the MANIFEST says that ${size} bytes of it were synced`;
  expect(lost).toStrictEqual([
    { number: 10, file: '/db/000010.log', offset: undefined, reason: `it is missing, ${synced(3)}` },
    { number: 11, file: '/db/000011.log', offset: undefined, reason: `it has 2 bytes, ${synced(3)}` },
    { number: 14, file: '/db/000014.log', offset: undefined, reason: `it is missing, ${synced(0)}` },
  ]);
});

test('having no WAL at all is a loss only if an owner that always leaves one was the last writer', () => {
  const directory = new HandMade().write('000005.sst');
  const find = (ownerInfo, walDirectory = '/db') =>
    findLostWals(directory.disk, walDirectory, Version.from([FIRST_EDIT], false), ownerInfo);
  const owner = { needsWal: true, wasRocksDbLast: true };
  for (const file of ['/db', '/missing']) {
    const reason = expect.stringContaining('it has no log');
    expect(find(owner, file)).toStrictEqual([{ number: 10, file, offset: undefined, reason }]);
  }
  expect([find({ ...owner, needsWal: false }), find({ ...owner, wasRocksDbLast: false })]).toEqual([[], []]);
  directory.wal(10);
  expect(find(owner)).toEqual([]);
});
