// What is read from a directory before its WALs are replayed, and which files must agree with the MANIFEST.
import { describe, expect, test } from 'vitest';
import { withRepairAdvice } from '#dist/recovery/repair-advice.js';
import { adding, batch, failure, HandMade, newFamily, put } from '../support/hand-made.js';
import { errorOf } from '../support/ssts.js';

const REVERSE = 'rocksdb.ReverseBytewiseComparator';

test("a new database has only the default family, in the caller's order, whatever OPTIONS file was left", () => {
  const state = new HandMade().options(3, [], { default: 'num_levels=3' }).state({ comparator: 'reverse' });
  expect(state).toMatchObject({ options: undefined, wals: [], nextFileNumber: 4, version: { isLevelDb: false } });
  const settings = { order: -1, levelCount: 7, compression: 'lz4', checksOperands: false };
  expect(state.families).toMatchObject([{ id: 0, name: 'default', settings }]);
  expect(state.version.families.get(0).comparator).toBe(REVERSE);
});

test('the newest OPTIONS file gives the settings', () => {
  const directory = HandMade.with().options(3).options(4, [], { default: 'num_levels=3' }).wal(10);
  const { options, families } = directory.state();
  expect(options).toEqual({ number: 4, path: '/db/OPTIONS-000004', content: directory.read('OPTIONS-000004') });
  expect(families[0].settings).toMatchObject({ levelCount: 3, checksOperands: true });
});

test("the MANIFEST gives a family's order, and the fewest levels that it may have", () => {
  const directory = HandMade.with({ ...newFamily(1, 'one'), comparator: REVERSE });
  directory.record(adding(directory.sst(5, { order: -1 }), { family: 1, level: 8 }));
  expect(directory.state().families[1]).toMatchObject({ id: 1, name: 'one', settings: { order: -1, levelCount: 9 } });
});

test('the WALs to replay are those from the lowest log number on, in the WAL directory', () => {
  const directory = HandMade.with().wal(9).wal(10).wal(12).write('000011.dbtmp');
  expect(directory.state().wals).toEqual([10, 12]);
  expect(directory.state({ walDirectory: '/wals' }).wals).toEqual([]);
  expect(directory.write('/wals/000013.log').state({ walDirectory: '/wals' }).wals).toEqual([13]);
});

test('the next file number is above every number that the MANIFEST or a file has', () => {
  expect(new HandMade().state().nextFileNumber).toBe(1);
  expect(HandMade.with().state().nextFileNumber).toBe(20);
  expect(HandMade.with({ logNumber: 30 }).state().nextFileNumber).toBe(31);
  expect(HandMade.with({ minLogToKeep: 35 }).state().nextFileNumber).toBe(36);
  const beside = (name) => HandMade.with().write('/wals/000010.log').write(name).state({ walDirectory: '/wals' });
  expect(beside('000040.dbtmp').nextFileNumber).toBe(41);
  expect(beside('/wals/000050.log').nextFileNumber).toBe(51);
});

test('the next file number is above the log number of every family, and not only the lowest', () => {
  expect(HandMade.with({ ...newFamily(1, 'one'), logNumber: 500 }).state().nextFileNumber).toBe(501);
});

test('a missing SST is corruption even where an empty family would take its format from it', () => {
  const directory = HandMade.with(newFamily(1, 'one'));
  directory.record(adding(directory.sst(5), { family: 1 }));
  directory.record(adding(directory.sst(6), { family: 1 }));
  directory.disk.remove('/db/000006.sst');
  expect(() => directory.state()).toThrow(failure('CORRUPTION', '000006.sst is missing, though the MANIFEST lists it'));
});

test('a missing MANIFEST is corruption, and one that cannot be read is not', () => {
  const directory = HandMade.with().failNext('openForReading', /MANIFEST/);
  expect(() => directory.state()).toThrow(failure('IO', 'EIO'));
  directory.disk.remove('/db/MANIFEST-000002');
  expect(() => directory.state()).toThrow(failure('CORRUPTION', 'MANIFEST-000002 is missing, though CURRENT'));
});

describe('a listed SST', () => {
  function withSst(sizeError = 0) {
    const directory = HandMade.with(newFamily(1, 'one'));
    const sst = directory.sst(5);
    return [directory.record(adding({ ...sst, size: sst.size + sizeError }, { family: 1 })), sst.size];
  }

  test('must exist, and repair is not advised if it does not', () => {
    const [directory] = withSst();
    directory.disk.remove('/db/000005.sst');
    const error = errorOf(() => directory.options(3).state());
    expect(error).toEqual(failure('CORRUPTION', '000005.sst is missing, though the MANIFEST lists it'));
    expect(withRepairAdvice(error)).toBe(error);
  });

  test.each([-1, 1])('must have the listed size, and not one that differs by %i', (difference) => {
    const [directory, size] = withSst(difference);
    const reason = `offset ${Math.min(size, size + difference)}: it has ${size} bytes`;
    expect(() => directory.state()).toThrow(failure('CORRUPTION', reason));
  });

  test("may have LevelDB's name", () => {
    const [directory] = withSst();
    directory.disk.rename('/db/000005.sst', '/db/000005.ldb');
    expect(directory.state().version.sstNumbers()).toEqual(new Set([5]));
  });
});

test('a WAL that the MANIFEST tracks must be there', () => {
  const tracksFiveBytesOfWal10 = Buffer.from('8740' + '04' + '0a020501', 'hex');
  const directory = HandMade.with(tracksFiveBytesOfWal10);
  expect(() => directory.state()).toThrow(failure('CORRUPTION', 'writes are lost from /db/000010.log: it is missing'));
  expect(directory.wal(10, batch(101)).state().wals).toEqual([10]);
});

test('an orphan with later writes is corruption once its WAL is gone', () => {
  const directory = HandMade.with().wal(9);
  directory.sst(21, { sequence: 101 });
  expect(() => directory.state()).toThrow(failure('CORRUPTION', 'MANIFEST-000002 has lost its end: 000021.sst holds'));
  expect(directory.wal(10, batch(101, put('k'))).state().wals).toEqual([10]);
});

test('an owner that filters its WALs is refused only while a WAL to replay has bytes', () => {
  const directory = HandMade.with().options(3, ['wal_filter=theirs']).wal(9, batch(1)).wal(10);
  expect(directory.state({ readOnly: true }).wals).toEqual([10]);
  expect(() => directory.wal(11, batch(101)).state({ readOnly: true })).toThrow(failure('NOT_SUPPORTED', 'wal_filter'));
});
