// Which orphaned SSTs show that the MANIFEST has lost its end, and which a crash explains.
import { describe, expect, test } from 'vitest';
import { numberedFiles } from '#dist/fs/file-names.js';
import { Version } from '#dist/manifest/version.js';
import { findUnrecordedIngests, findUnrecordedSst } from '#dist/recovery/unrecorded-ssts.js';
import { adding, batch, FIRST_EDIT, failure, HandMade, logOf, newFamily, put } from '../support/hand-made.js';
import { tableMeta } from '../support/sst-metas.js';

const EXTERNAL = 2 ** 31 - 1;
const FLUSHED = { logNumber: 10, inputs: [] };
/** The version lists two SSTs, of which the newer ends at sequence 6. Family 2 was dropped. */
const EDITS = [
  FIRST_EDIT,
  adding(tableMeta(4, 'a', 'b')),
  adding(tableMeta(6, 'a', 'b', { smallestSequence: 5 })),
  { family: 0, highestFamily: 2 },
];
const filesOf = ({ disk }) => numberedFiles(disk.list('/db'));

function find(directory, { edits = [], isLevelDb = false } = {}) {
  const version = Version.from([...EDITS, ...edits], isLevelDb);
  const places = { directory: '/db', walDirectory: '/wals' };
  const wals = directory.disk.status('/wals') ? directory.numbers('wal', '/wals') : [];
  return findUnrecordedSst(directory.disk, places, version, filesOf(directory), wals);
}

/** Judges one orphan. `wals` gives the first sequence of each WAL by its number, or 0 for an empty WAL. */
function isUnrecorded({ number = 21, sequence = 150, wals = {}, edits, isLevelDb, ...more }) {
  const directory = new HandMade();
  directory.sst(number, { sequence, ...more });
  for (const [wal, first] of Object.entries(wals)) {
    directory.write(`/wals/0000${wal}.log`, first ? logOf(batch(first, put('a'))) : '');
  }
  const found = find(directory, { edits, isLevelDb });
  expect(directory.disk.openFiles).toEqual([]);
  return found === `${String(number).padStart(6, '0')}.sst`;
}

test.each([
  ['holds later writes, and there is no WAL', {}],
  ['holds just one later write', { number: 15, sequence: 101, older: 90 }],
  ['holds later writes, and is older than every WAL', { wals: { 22: 101 } }],
  ['is our flush of writes from before the first WAL', { origin: FLUSHED, older: 149, wals: { 10: 150, 22: 140 } }],
  ['was begun after a flush that is not recorded', { origin: { logNumber: 11, inputs: [4] }, wals: { 10: 101 } }],
  ['belongs to a family that was never recorded', { family: 3, sequence: 1, wals: { 10: 101 } }],
  ['is newer than every listed SST, and has a number that was never recorded', { number: 20, sequence: 7, older: 1 }],
  ['has the very number below which WALs are obsolete', { number: 10 }],
])('the MANIFEST has lost its end if an orphan %s', (_, orphan) => {
  expect(isUnrecorded(orphan)).toBe(true);
});

test.each([
  ['is our flush of a WAL that is still there', { origin: FLUSHED, wals: { 10: 150 } }],
  ['is our flush, beside a first WAL with no record to judge by', { origin: FLUSHED, wals: { 10: 0 } }],
  ["is RocksDB's and newer than the first WAL, whatever its sequences", { wals: { 10: 200, 22: 300 } }],
  ['is the output of a compaction', { origin: { logNumber: 10, inputs: [4] } }],
  ['was ingested', { family: EXTERNAL, number: 21 }],
  ['belongs to a family that was dropped', { family: 2 }],
  ["predates its family's last flush", { family: 1, edits: [{ ...newFamily(1, 'one'), logNumber: 22 }] }],
  ['predates the last recovery', { edits: [{ family: 0, minLogToKeep: 22 }] }],
  ['holds no later write, and has a number that was recorded', { number: 19, sequence: 100 }],
  ['is no newer than a listed SST', { sequence: 6 }],
  ["holds no later write in LevelDB's directory, whose MANIFEST has no sequences", { sequence: 7, isLevelDb: true }],
])('a crash explains an orphan that %s', (_, orphan) => {
  expect(isUnrecorded(orphan)).toBe(false);
});

test('neither a listed SST nor a temporary file is an orphan', () => {
  const directory = new HandMade();
  const edits = [adding(directory.sst(21, { sequence: 150 }))];
  expect(find(directory.write('000022.dbtmp', directory.read('000021.sst')), { edits })).toBeUndefined();
});

describe('an orphan that cannot be read', () => {
  function withTwoOrphans() {
    const directory = new HandMade();
    for (const number of [21, 22]) directory.sst(number, { sequence: 150 });
    return directory;
  }

  test('is passed over if it is half written, or has just been removed', () => {
    expect(find(withTwoOrphans().write('000021.sst', 'half'))).toBe('000022.sst');
    expect(find(withTwoOrphans().failNext('openForReading', /21/, 'ENOENT'))).toBe('000022.sst');
  });

  test('is an error for any other reason', () => {
    expect(() => find(withTwoOrphans().failNext('read', /21/))).toThrow(failure('IO', 'EIO'));
    const faulty = withTwoOrphans().before('read', /21/, () => null.property);
    expect(() => find(faulty)).toThrow(TypeError);
  });
});

test('an orphan may be an unrecorded ingestion if it is external, and newer than every listed SST', () => {
  const directory = new HandMade().write('000009.sst', 'half');
  for (const number of [3, 5, 6, 7]) directory.sst(number, { family: EXTERNAL, sequence: 0 });
  directory.sst(8);
  const found = findUnrecordedIngests(directory.disk, '/db', Version.from(EDITS, false), filesOf(directory));
  expect(found).toEqual(['/db/000007.sst']);
});
