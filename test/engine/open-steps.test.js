// The steps of an open and their order, on hand-made directories.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { mergeOperators } from '#dist/options/merge-operators.js';
import { temporaryDirectory } from '../support/directories.js';
import {
  adding,
  batch,
  engineOf,
  failure,
  HandMade,
  keysOf,
  logOf,
  merge,
  newFamily,
  put,
} from '../support/hand-made.js';

const [A, B, C] = [batch(101, put('a')), batch(102, put('b')), batch(103, put('c'))];
const HOLED = logOf(A, B, C).fill(0, logOf(A).length, logOf(A, B).length);
const CHANGES = /^(create|write|rename|remove|link|makeDirectory) /;

/** Counts the directory's pins that have not been closed. */
function countPins({ disk }) {
  const pins = { open: 0 };
  const pin = disk.pin.bind(disk);
  disk.pin = (target) => {
    pins.open++;
    return { ...pin(target), close: () => pins.open-- };
  };
  return pins;
}

describe('the directory of a new database', () => {
  test('is synced into every directory above it, even if those exist', async () => {
    const directory = new HandMade().write('/a/file').write('/a/b/file');
    await directory.open({}, '/a/b/new');
    const steps = directory.operations(/^(syncDirectory|lock) /);
    const beforeLock = steps.slice(0, steps.indexOf('lock /a/b/new'));
    expect(beforeLock.slice(-3)).toEqual(['syncDirectory /a/b', 'syncDirectory /a', 'syncDirectory /']);
  });

  test.each(['EACCES', 'EPERM', 'EROFS'])('may lie below one whose sync gives %s', async (code) => {
    expect(keysOf(await new HandMade().failNext('syncDirectory', /^\/$/, code).open())).toBe('');
  });

  test('is not used if such a sync fails otherwise, but an existing database needs none', async () => {
    await expect(new HandMade().failNext('syncDirectory', /^\/$/).open()).rejects.toEqual(failure('IO', 'EIO'));
    expect(keysOf(await HandMade.with().failNext('syncDirectory', /^\/$/).open())).toBe('');
  });

  test('gets its WAL directory, whose loss then stops writes', async () => {
    const directory = new HandMade();
    const db = await directory.open({ walDirectory: '/wals' });
    directory.disk.removeDirectory('/wals');
    expect(() => engineOf(db).checkDirectory()).toThrow('the directory of its logs was removed');
  });
});

describe('a writable open', () => {
  test('flushes what any family replayed, and retires the old WALs', async () => {
    const directory = HandMade.with(newFamily(1, 'one')).wal(10, A).wal(11, B);
    const db = await directory.open();
    expect([keysOf(db), directory.numbers('wal'), directory.warnings]).toEqual(['ab', [], []]);
    expect([directory.recorded.lastSequence, directory.recorded.sstNumbers().size]).toEqual([102, 1]);
    expect(engineOf(db).store.walEnds).toEqual([]);
  });

  test('keeps the WALs and their writes if that flush fails', async () => {
    const directory = HandMade.with().wal(10, A).failNext('create', /sst/);
    await expect(directory.open()).rejects.toEqual(failure('IO'));
    expect([directory.disk.openFiles, keysOf(await directory.open())]).toEqual([[], 'a']);
  });

  test('with nothing to flush records that the WALs are obsolete, and the sequences that they used', async () => {
    const directory = HandMade.with(newFamily(1, 'one'), { highestFamily: 2 });
    const db = await directory.wal(10, batch(101, put('dropped', { family: 2 }))).open();
    const { families, lastSequence, recordedMinLogToKeep } = directory.recorded;
    const logNumbers = [...families.values()].map(({ logNumber }) => logNumber);
    expect([logNumbers, recordedMinLogToKeep, lastSequence]).toEqual([[20, 20], 20, 101]);
    expect([directory.numbers('wal'), engineOf(db).background.isStarted]).toEqual([[], false]);
  });

  test('deletes old MANIFESTs, orphans and obsolete WALs, only after a new MANIFEST is current', async () => {
    const directory = HandMade.with().write('000007.sst').write('000008.dbtmp').wal(9);
    await directory.record(adding(directory.sst(5))).open();
    const steps = directory.operations(/^(create .*MANIFEST|remove .*00000\d)/);
    const removed = ['MANIFEST-000002', '000007.sst', '000008.dbtmp', '000009.log'].map((name) => `remove /db/${name}`);
    expect(steps).toEqual([expect.stringContaining('create'), ...removed]);
    expect([directory.numbers('manifest').length, directory.disk.openFiles]).toEqual([1, ['/db/LOG']]);
  });

  test('starts a compaction that any family is due for', async () => {
    const directory = HandMade.with(newFamily(1, 'one'));
    for (const number of [3, 4, 5, 6]) directory.record(adding(directory.sst(number, { sequence: number })));
    expect(engineOf(await directory.open()).background.isStarted).toBe(true);
  });

  test('reports left-out writes to the caller and the LOG, and marks where the old WALs end', async () => {
    const directory = HandMade.with().write('000010.log', HOLED);
    const db = await directory.open();
    expect(directory.warnings).toEqual([expect.stringContaining('has a hole')]);
    expect(String(directory.read('LOG'))).toContain('recovery: /db/000010.log has a hole');
    expect(engineOf(db).store.walEnds).toEqual([{ below: 20, lastSequence: 101 }]);
  });

  test.each([
    ['no loss', logOf(A), {}],
    ['a loss, while WALs are archived', HOLED, { walTtlSeconds: 60 }],
  ])('leaves one WAL for an owner that needs one, after %s', async (_, bytes, options) => {
    const directory = HandMade.with().options(3, ['track_and_verify_wals=true']).write('000010.log', bytes);
    await directory.open(options);
    expect([directory.numbers('wal'), directory.read('000020.log')]).toEqual([[20], logOf(batch(102))]);
  });

  test('saves an ingested SST that the MANIFEST lacks, before it goes as an orphan', async () => {
    const directory = HandMade.with();
    directory.sst(21, { family: 2 ** 31 - 1, sequence: 0 });
    await directory.open();
    expect([directory.numbers('sst'), directory.numbers('sst', '/db/lost')]).toEqual([[], [21]]);
    expect(directory.warnings).toEqual([expect.stringContaining('it is now /db/lost/000021.sst')]);
  });

  test('fails if the directory was taken from it at the last moment', async () => {
    const directory = HandMade.with().wal(9);
    directory.before('remove', /9\.log/, () => directory.write('CURRENT', 'MANIFEST-000099\n'));
    await expect(directory.open()).rejects.toEqual(failure('IO', 'no longer ours'));
  });

  test.each([
    ["LevelDB's directory with goleveldb's files", () => new HandMade().recordAsLevelDb().write('CURRENT.bak'), true],
    ["LevelDB's directory without them", () => new HandMade().recordAsLevelDb(), false],
    ["RocksDB's directory with them", () => HandMade.with().write('CURRENT.bak'), false],
  ])("looks for goleveldb's lock in %s: %s", async (_, make, expected) => {
    expect(engineOf(await make().open()).store.directoryGuard.setup.seeksFlock).toBe(expected);
  });
});

describe('families', () => {
  const firstCreated = (directory) => directory.operations(/^create .*(MANIFEST|dbtmp)/)[0];

  test('that the caller names get unused ids, their order, and no WAL from before them', async () => {
    const directory = HandMade.with(newFamily(1, 'one'), { highestFamily: 4 }).wal(10, A);
    const columnFamilies = { one: {}, two: { comparator: 'reverse' }, three: {} };
    let recorded;
    directory.before('create', /sst/, () => {
      recorded = directory.recorded;
    });
    const db = await directory.open({ columnFamilies });
    expect(db.columnFamilyNames()).toEqual(['default', 'one', 'two', 'three']);
    expect([...recorded.families.values()].slice(2)).toMatchObject([
      { id: 5, name: 'two', order: -1, logNumber: 20 },
      { id: 6, name: 'three', order: 1, logNumber: 20 },
    ]);
  });

  test('have their merge operators, whether they are found or created', async () => {
    const directory = HandMade.with().wal(10, batch(101, merge('k', 'x'), merge('k', 'y')));
    const db = await directory.open({ mergeOperator: mergeOperators.stringAppend(), columnFamilies: { one: {} } });
    for (const operand of 'pq') db.columnFamily('one').mergeSync('k', operand);
    expect([db.get('k'), db.columnFamily('one').get('k')].map(String)).toEqual(['x,y', 'p,q']);
  });

  test("that are new wait for their merge operator's module", async () => {
    const file = path.join(temporaryDirectory(), 'merge.mjs');
    fs.writeFileSync(file, "export default () => 'merged';");
    const one = { mergeOperator: { type: 'module', name: 'constant', url: pathToFileURL(file).href } };
    const directory = HandMade.with();
    // The import takes real time, which the simulated world would call a hang.
    const db = await openIn(directory.world.environment, '/db', { columnFamilies: { one } });
    onTestFinished(() => directory.finish(engineOf(db).abandon()));
    db.columnFamily('one').mergeSync('k', 'operand');
    expect(String(db.columnFamily('one').get('k'))).toBe('merged');
  });

  test('that are new are in OPTIONS before a MANIFEST has them', async () => {
    const directory = HandMade.with().options(3);
    await directory.open({ columnFamilies: { one: {} } });
    expect(firstCreated(directory)).toContain('dbtmp');
    expect(directory.optionsText).toContain('[CFOptions "one"]');
  });

  test('that were dropped leave OPTIONS only after a new MANIFEST has made the drop durable', async () => {
    const directory = HandMade.with().options(3, [], { default: 'num_levels=7', gone: 'num_levels=7' });
    await directory.open();
    expect(firstCreated(directory)).toContain('MANIFEST');
    expect(directory.optionsText).not.toContain('gone');
  });

  test("other than the default are refused in LevelDB's directory", async () => {
    const directory = new HandMade().recordAsLevelDb();
    const refused = directory.open({ columnFamilies: { default: {}, one: {} } });
    await expect(refused).rejects.toEqual(failure('NOT_SUPPORTED', 'has no column families'));
    expect((await directory.open({ columnFamilies: { default: {} } })).format).toBe('leveldb');
  });
});

describe.each([{}, { readOnly: true }])('an open with %j', (options) => {
  test.each([
    ['the state', (directory) => directory.write('CURRENT', 'nonsense')],
    ['a WAL', (directory) => directory.wal(10, A, A)],
  ])('that finds %s damaged changes nothing, and holds nothing', async (_, damage) => {
    const directory = HandMade.with().write('000007.sst').wal(9);
    damage(directory.record(adding(directory.sst(5))));
    const pins = countPins(directory);
    directory.disk.trace.length = 0;
    const atFailure = (error) => [error, directory.operations(CHANGES), directory.disk.openFiles];
    const outcome = await directory.finish(openIn(directory.world.environment, '/db', options).catch(atFailure));
    expect(outcome).toEqual([failure('CORRUPTION'), [], []]);
    if (options.readOnly) expect(pins.open).toBe(0);
    else await directory.disk.lock('/db');
  });

  test("passes on the configuration's warnings", async () => {
    const directory = HandMade.with().options(3, ['an_option_of_the_future=1']);
    await directory.open(options);
    expect(directory.warnings).toEqual([expect.stringContaining('an_option_of_the_future')]);
  });
});

test('a directory in which any family has blob files can only be read', async () => {
  const directory = HandMade.with(newFamily(1, 'one'), Buffer.from('9003' + '070101' + '000000', 'hex'));
  await expect(directory.open()).rejects.toEqual(failure('NOT_SUPPORTED', 'has blob files'));
  expect(keysOf(await directory.open({ readOnly: true }))).toBe('');
});

test('a read-only handle takes no lock, changes nothing, and lets go of the directory when it closes', async () => {
  const directory = HandMade.with().wal(10, A).write('000007.sst');
  const pins = countPins(directory);
  directory.disk.trace.length = 0;
  const db = await directory.open({ readOnly: true });
  expect([keysOf(db), pins.open]).toEqual(['a', 1]);
  await directory.finish(db.close());
  expect([directory.operations(CHANGES), directory.operations(/^lock/), pins.open]).toEqual([[], [], 0]);
});

test('a read-only open of no database is NOT_FOUND', async () => {
  await expect(new HandMade().open({ readOnly: true })).rejects.toEqual(failure('NOT_FOUND'));
});

test('a read-only handle does not follow another database that has taken its path', async () => {
  const directory = HandMade.with().wal(10, A);
  const db = await directory.open({ readOnly: true });
  directory.disk.rename('/db', '/moved');
  directory.record().wal(10, A, B);
  await expect(directory.finish(db.catchUp())).rejects.toEqual(failure('IO'));
  expect(keysOf(db)).toBe('a');
});
