// A read-only handle beside a writer, whose part the test plays by changing files at chosen moments.
import { describe, expect, test } from 'vitest';
import {
  adding,
  batch,
  engineOf,
  failure,
  HandMade,
  keysOf,
  link,
  logOf,
  merge,
  newFamily,
  put,
} from '../support/hand-made.js';

const [A, B, C] = [batch(101, put('a')), batch(102, put('b')), batch(103, put('c'))];
const SIZE = logOf(A).length;

async function follow(directory = HandMade.with().wal(10, A)) {
  const db = await directory.open({ readOnly: true });
  const catchUp = async () => {
    await directory.finish(db.catchUp());
    return keysOf(db);
  };
  return { directory, db, catchUp, store: engineOf(db).store };
}

/** Does what a writer's flush does: `key` is then in an SST, and WAL 10 is gone. */
function flush(directory, key, sequence) {
  directory.record({ ...adding(directory.sst(21, { key, sequence })), logNumber: 11, lastSequence: sequence });
  directory.disk.remove('/db/000010.log');
}

describe('while the MANIFEST is unchanged', () => {
  test('the MANIFEST is read once, and a WAL that has been passed is not opened again', async () => {
    const { directory, catchUp } = await follow();
    directory.wal(9, batch(50, put('x'))).write('000015.dbtmp');
    directory.wal(10, A, B).wal(11, batch(103, link(10, 2 * SIZE)), C);
    expect([await catchUp(), await catchUp()]).toEqual(['abc', 'abc']);
    expect(directory.operations(/^openForReading.*MANIFEST/)).toHaveLength(1);
    expect(directory.operations(/^openForReading.*10.log/)).toHaveLength(2);
  });

  test('the first WAL to appear is replayed, and an obsolete one is not', async () => {
    const { directory, catchUp } = await follow(HandMade.with().wal(9, batch(200, put('x'))));
    directory.wal(10, A);
    expect(await catchUp()).toBe('a');
  });

  test('a record that was half written is taken up once it is whole', async () => {
    const later = batch(200, put('b'));
    const { directory, catchUp } = await follow(HandMade.with().write('000010.log', logOf(A, later).subarray(0, -1)));
    directory.wal(10, A, later).wal(11, batch(300, put('c')));
    expect(await catchUp()).toBe('abc');
  });

  test.each([
    [SIZE, 'ac'],
    [2 * SIZE, 'a'],
  ])('a WAL that was empty is checked against its predecessor later: a link to %i bytes', async (size, keys) => {
    const { directory, catchUp } = await follow(HandMade.with().wal(10, A).wal(11));
    await catchUp();
    directory.wal(11, batch(103, link(10, size)), C);
    expect(await catchUp()).toBe(keys);
  });

  test('watchers are woken', async () => {
    const { catchUp, store } = await follow();
    let count = 0;
    store.watchers.add(() => count++);
    await catchUp();
    expect(count).toBe(1);
  });

  test('a replay that failed inside a batch is never continued', async () => {
    const { directory, db, catchUp } = await follow();
    directory.wal(10, A, batch(102, put('x'), put('y', { family: 7 })));
    await expect(catchUp()).rejects.toEqual(failure('CORRUPTION', 'column family 7'));
    expect(keysOf(db)).toBe('a');
    directory.wal(10, A, B);
    expect(await catchUp()).toBe('ab');
  });
});

describe('after the MANIFEST has changed', () => {
  test('the memtables are rebuilt on the new version, and a snapshot keeps what it saw', async () => {
    const { directory, db, catchUp, store } = await follow();
    const snapshot = db.snapshot();
    flush(directory, 'f', 150);
    expect([await catchUp(), store.lastSequence, keysOf(db, { snapshot })]).toEqual(['f', 150, 'a']);
    expect([store.version.minLogToKeep, directory.warnings]).toEqual([11, []]);
  });

  test('the SSTs are held open, so that the writer may delete them', async () => {
    const { directory, db } = await follow();
    flush(directory, 'f', 150);
    await directory.finish(db.catchUp());
    directory.disk.remove('/db/000021.sst');
    expect(keysOf(db)).toBe('f');
  });

  test('families come and go', async () => {
    const { directory, db, catchUp } = await follow(
      HandMade.with(newFamily(1, 'old')).wal(10, batch(101, put('x', { family: 1 }))),
    );
    directory.record({ family: 1, dropsFamily: true }, newFamily(2, 'new'));
    directory.wal(10, batch(101, put('x', { family: 1 }), put('y', { family: 2 })));
    await catchUp();
    expect([db.columnFamilyNames(), keysOf(db.columnFamily('new'))]).toEqual([['default', 'new'], 'y']);
  });

  test('a new family has the merge operator that OPTIONS gives it', async () => {
    const { directory, db, catchUp } = await follow();
    directory.options(3, [], { default: 'num_levels=7', new: 'merge_operator=MaxOperator' });
    directory.record(newFamily(1, 'new')).wal(11, batch(102, merge('k', 'y', 1), merge('k', 'x', 1)));
    await catchUp();
    expect(String(db.columnFamily('new').get('k'))).toBe('y');
  });

  test('a failure leaves the families, the version and the rows as they were', async () => {
    const { directory, db, catchUp, store } = await follow(HandMade.with(newFamily(1, 'old')).wal(10, A));
    const { version } = store;
    flush(directory.record({ family: 1, dropsFamily: true }, newFamily(2, 'new')), 'f', 150);
    directory.wal(11, batch(151, put('x')), batch(152, put('y', { family: 7 })));
    await expect(catchUp()).rejects.toEqual(failure('CORRUPTION'));
    expect([db.columnFamilyNames(), keysOf(db), store.lastSequence]).toEqual([['default', 'old'], 'a', 101]);
    expect(store.version).toBe(version);
  });

  test("a failure does not leave a dropped family's entries replayed twice", async () => {
    const first = batch(101, put('x', { family: 1 }));
    const { directory, catchUp, store } = await follow(HandMade.with(newFamily(1, 'old')).wal(10, first));
    directory.record({ family: 1, dropsFamily: true }).wal(10, first, batch(102, put('y', { family: 7 })));
    await expect(catchUp()).rejects.toEqual(failure('CORRUPTION'));
    expect(store.families.get(1).active.count).toBe(1);
  });

  test('writes that were left out are reported', async () => {
    const { directory, catchUp } = await follow();
    directory.record({ lastSequence: 100 }).write('000010.log', logOf(A, B, C).fill(0, SIZE, 2 * SIZE));
    expect([await catchUp(), directory.warnings]).toEqual(['a', [expect.stringContaining('has a hole')]]);
  });
});

describe('if the writer flushes during an attempt', () => {
  test.each([
    ['while the state is read', 'status', /10\.log/],
    ['as a WAL is opened', 'openForReading', /10\.log/],
    ['after the WALs were listed', 'openForReading', /11\.log/],
  ])('%s, an open starts again', async (_, operation, pattern) => {
    const directory = HandMade.with().wal(10, A).wal(11, C);
    const { db } = await follow(directory.before(operation, pattern, () => flush(directory, 'b', 102)));
    expect(keysOf(db)).toBe('bc');
  });

  test('a continued replay does not skip the end of the WAL that was deleted', async () => {
    const { directory, catchUp } = await follow();
    directory.wal(11, C).before('openForReading', /11\.log/, () => flush(directory, 'b', 102));
    expect(await catchUp()).toBe('bc');
  });

  test('a new MANIFEST of the same size counts as a change', async () => {
    const { directory, catchUp, store } = await follow();
    const other = HandMade.with().read('MANIFEST-000002');
    directory.write('MANIFEST-000003', other).write('CURRENT', 'MANIFEST-000003\n');
    const { version } = store;
    await catchUp();
    expect(store.version).not.toBe(version);
  });

  test('every time, catching up gives up after a hundred attempts', async () => {
    const { directory, db, catchUp } = await follow();
    let attempts = 0;
    directory.disk.hook = (name, file) => {
      if (name !== 'openForReading' || !file.endsWith('.log')) return undefined;
      directory.write('MANIFEST-000002', Buffer.concat([directory.read('MANIFEST-000002'), Buffer.alloc(1)]));
      attempts++;
    };
    await expect(catchUp()).rejects.toEqual(failure('CONFLICT', 'each of 100 attempts'));
    expect([attempts, keysOf(db)]).toEqual([100, 'a']);
  });
});
