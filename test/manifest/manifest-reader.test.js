// Which MANIFEST is the live one, and which of its edits count.
import { describe, expect, test } from 'vitest';
import { encodeEdit, encodeLevelDbEdit } from '#dist/manifest/edit-codec.js';
import { currentManifest, findGoLevelDbManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { adding, BYTEWISE, FIRST_EDIT, failure, HandMade, logOf, newFamily } from '../support/hand-made.js';
import { tableMeta } from '../support/sst-metas.js';

const read = ({ disk }) => readManifest(disk, '/db/MANIFEST-000002');
const bytesOf = (...edits) => logOf(...edits.map((edit) => encodeEdit({ family: 0, ...edit })));

describe('CURRENT', () => {
  const namedBy = (content) => currentManifest(new HandMade().write('CURRENT', content).disk, '/db');

  test.each(['\n', '\r\n'])('names a MANIFEST on a line that ends in %j', (end) => {
    expect(namedBy(`MANIFEST-000007${end}`)).toBe('/db/MANIFEST-000007');
  });

  test.each(['', 'MANIFEST-000007', '../MANIFEST-000007\n', 'MANIFEST-000007\nmore'])(
    'is corrupt with %j',
    (content) => {
      expect(() => namedBy(content)).toThrow(failure('CORRUPTION', 'offset 0: it does not name a MANIFEST'));
    },
  );
});

describe("among goleveldb's copies of CURRENT, where the MANIFESTs 3, 5 and 7 exist", () => {
  function withCopies(copies) {
    const directory = new HandMade();
    for (const number of [3, 5, 7]) directory.write(`MANIFEST-00000${number}`);
    for (const [name, number] of Object.entries(copies))
      directory.write(name, number ? `MANIFEST-00000${number}\n` : '');
    return directory;
  }
  const find = ({ disk }) => findGoLevelDbManifest(disk, '/db', disk.list('/db'));

  test.each([
    [{ CURRENT: 5, 'CURRENT.7': 7, 'CURRENT.3': 3 }, 'MANIFEST-000007'],
    [{ CURRENT: 5, 'CURRENT.3': 3 }, undefined],
    [{ CURRENT: 5, 'CURRENT.9': 9 }, undefined],
    [{ CURRENT: 5, 'CURRENT.7': 0 }, undefined],
    [{ CURRENT: 5, 'CURRENT.7x': 7, 'CURRENT.bak': 7 }, undefined],
    [{ CURRENT: 9, 'CURRENT.bak': 3 }, 'MANIFEST-000003'],
    [{ CURRENT: 0, 'CURRENT.bak': 3 }, 'MANIFEST-000003'],
    [{ 'CURRENT.bak': 3 }, 'MANIFEST-000003'],
    [{ 'CURRENT.bak': 3, '000000.sst': 5 }, undefined],
  ])('%j overrides CURRENT with %s', (copies, expected) => {
    expect(find(withCopies(copies))).toBe(expected);
  });

  test('the override is the live MANIFEST, and a copy that cannot be read is an error', () => {
    const directory = withCopies({ CURRENT: 5, 'CURRENT.7': 7 });
    expect(currentManifest(directory.disk, '/db')).toBe('/db/MANIFEST-000007');
    expect(() => find(directory.failNext('read', /CURRENT\.7/))).toThrow(failure('IO'));
  });
});

describe('damage', () => {
  const edits = [FIRST_EDIT, { lastSequence: 101 }, { lastSequence: 102 }];
  const [second, third] = [1, 2].map((count) => bytesOf(...edits.slice(0, count)).length);
  const holding = (bytes) => new HandMade().write('MANIFEST-000002', bytes);

  test('that a crash does to the last record is ignored', () => {
    expect(read(holding(bytesOf(...edits).subarray(0, -1))).version.lastSequence).toBe(101);
  });

  test.each([
    ['a changed byte', (bytes) => bytes.fill(0xff, third - 1, third)],
    ['a hole', (bytes) => bytes.fill(0, second, third)],
  ])('such as %s is corruption', (_, damage) => {
    const directory = holding(damage(bytesOf(...edits)));
    expect(() => read(directory)).toThrow(failure('CORRUPTION', `at offset ${second}`));
    expect(directory.disk.openFiles).toEqual([]);
  });

  test("in an edit of a group is reported at that edit's offset", () => {
    const group = [{ family: 7, remainingInGroup: 1 }, { remainingInGroup: 0 }];
    expect(() => read(holding(bytesOf(FIRST_EDIT, ...group)))).toThrow(`offset ${second}: an edit names the unknown`);
  });
});

describe('an atomic group', () => {
  const group = (...remaining) =>
    HandMade.with(
      ...remaining.map((remainingInGroup, at) => ({ remainingInGroup, ...adding(tableMeta(at + 1, 'a', 'b')) })),
    );

  test.each([
    [[2, 1, 0], 3],
    [[2, 1], 0],
    [[1, 0, 1], 2],
    [[1, 0, undefined], 3],
  ])('with the counts %j adds %i SSTs', (counts, expected) => {
    expect(read(group(...counts)).version.sstNumbers().size).toBe(expected);
  });

  test.each([[[2, 0]], [[1, 1, 0]], [[1, undefined]]])('with the counts %j is corruption', (counts) => {
    expect(() => read(group(...counts))).toThrow(failure('CORRUPTION', 'an atomic group is interrupted'));
  });

  test('is applied once', () => {
    const edits = [{ ...newFamily(1, 'one'), remainingInGroup: 1 }, { remainingInGroup: 0 }, { lastSequence: 101 }];
    expect(read(HandMade.with(...edits)).version.families.size).toBe(2);
  });
});

test.each(['logNumber', 'nextFileNumber', 'lastSequence'])('some edit must record %s, if only as 0', (name) => {
  const directory = new HandMade().record({ ...FIRST_EDIT, [name]: undefined });
  expect(() => read(directory)).toThrow(failure('CORRUPTION', `offset 0: it records no ${name}`));
  expect(read(directory.record({ [name]: 0 })).version.families.size).toBe(1);
});

test('the levels of every family must be in order', () => {
  const overlapping = [1, 2].map((number) => adding(tableMeta(number, 'a', 'z'), { family: 1, level: 1 }));
  expect(() => read(HandMade.with(newFamily(1, 'one'), ...overlapping))).toThrow(
    failure('CORRUPTION', 'offset 0: tables 2 and 1 overlap'),
  );
});

test("the default family's comparator comes from OPTIONS only if no edit of that family names it", () => {
  const comparatorAfter = (...edits) => {
    const directory = new HandMade().options(3, [], { default: 'comparator=rocksdb.ReverseBytewiseComparator' });
    return read(directory.record(...edits, { logNumber: 11 })).version.families.get(0).comparator;
  };
  expect(comparatorAfter(FIRST_EDIT)).toBe(BYTEWISE);
  expect(comparatorAfter({ ...FIRST_EDIT, comparator: undefined }, newFamily(1, 'one'))).toContain('Reverse');
});

test.each([
  [{ logNumber: 15, previousLogNumber: 12 }, 12],
  [{ logNumber: 15, previousLogNumber: 0 }, 15],
  [{ previousLogNumber: 12 }, 10],
])("early LevelDB's edit %j needs the WALs from %i on", (edit, expected) => {
  const { version } = read(HandMade.with({ ...edit, lastSequence: 101 }));
  expect([version.minLogToKeep, version.lastSequence]).toEqual([expected, 101]);
});

test.each([
  ['nothing more', {}, true],
  ["an SST in LevelDB's form", encodeLevelDbEdit(adding(tableMeta(1, 'a', 'b'))), true],
  ["an SST in RocksDB's form", adding(tableMeta(1, 'a', 'b')), false],
  ['a family', newFamily(1, 'one'), false],
  ['a lowest WAL', { minLogToKeep: 0 }, false],
  ['a highest family', { highestFamily: 0 }, false],
  ['an id', { databaseId: Uint8Array.of(1) }, false],
])('whether a MANIFEST fits LevelDB if it records %s', (_, edit, expected) => {
  expect(read(new HandMade().recordAsLevelDb().record(edit, { logNumber: 11 })).fitsLevelDb).toBe(expected);
});
