// Which batches replay takes from hand-made WALs, and where it stops.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WalReplay } from '#dist/recovery/wal-replay.js';
import { batch, engineOf, failure, HandMade, keysOf, link, logData, logOf, NOOP, put } from '../support/hand-made.js';
import { fragment } from '../wal/framed-logs.js';

const [A, B, C] = [batch(101, put('a')), batch(102, put('b')), batch(103, put('c'))];
/** A WAL that holds only A has this size. */
const SIZE = logOf(A).length;
const TORN = logOf(A, B).subarray(0, -1);
const HOLED = logOf(A, B, C).fill(0, SIZE, 2 * SIZE);
const missingBefore = (number) => expect.stringContaining(`writes before /db/0000${number}.log are missing`);

/** Opens a directory whose WALs, numbered from 10, have these bytes. An undefined one is missing. */
async function replay(...wals) {
  const directory = HandMade.with();
  for (const [index, bytes] of wals.entries()) if (bytes) directory.write(`0000${10 + index}.log`, bytes);
  const db = await directory.open({ readOnly: true });
  expect(directory.disk.openFiles).toEqual([]);
  return { db, lastSequence: engineOf(db).store.lastSequence, outcome: [keysOf(db), ...directory.warnings] };
}

const outcomeOf = async (...wals) => (await replay(...wals)).outcome;

test('WALs are replayed oldest first, and the last entry gives the last sequence', async () => {
  const later = batch(103, put('a', { value: 'later' }), put('c'));
  const { db, lastSequence, outcome } = await replay(logOf(A, B), logOf(later));
  expect([outcome, String(db.get('a')), lastSequence]).toEqual([['abc'], 'later', 104]);
});

test('neither an empty batch nor an old one moves the last sequence', async () => {
  expect((await replay(logOf(A, batch(500)))).lastSequence).toBe(101);
  expect((await replay(logOf(batch(7, put('a'))))).lastSequence).toBe(100);
});

test('a torn last record is dropped in silence', async () => {
  expect(await outcomeOf(TORN)).toEqual(['a']);
});

test('replay stops at a hole, and says so', async () => {
  expect(await outcomeOf(HOLED)).toEqual(['a', expect.stringContaining(`000010.log has a hole at offset ${SIZE}`)]);
});

test('a changed byte is corruption, even in the last record', async () => {
  const bytes = logOf(A, B);
  bytes[bytes.length - 1] ^= 1;
  await expect(replay(bytes)).rejects.toEqual(failure('CORRUPTION', `000010.log is damaged at offset ${SIZE}`));
});

test('a sequence that is used again is corruption, even in another WAL', async () => {
  await expect(replay(logOf(A, B), logOf(B))).rejects.toEqual(failure('CORRUPTION', 'go backwards'));
});

describe('a WAL without a link', () => {
  test('may skip sequences after an undamaged one, since RocksDB can write without the WAL', async () => {
    expect(await outcomeOf(logOf(A), logOf(), logOf(C))).toEqual(['ac']);
  });

  test.each([
    ['a torn end', TORN],
    ['a hole', HOLED],
  ])('may follow %s only at the very next sequence', async (_, damaged) => {
    expect(await outcomeOf(damaged, logOf(batch(102, put('x'))))).toEqual(['ax']);
    expect(await outcomeOf(damaged, logOf(C))).toEqual(['a', missingBefore(11)]);
  });

  test("takes the next sequence from the MANIFEST if no batch came before, and otherwise from the WALs'", async () => {
    expect(await outcomeOf(TORN.subarray(0, 9), logOf(A))).toEqual(['a']);
    expect(await outcomeOf(TORN.subarray(0, 9), logOf(B))).toEqual(['', missingBefore(11)]);
    expect(await outcomeOf(logOf(batch(7, put('a')), B).subarray(0, -1), logOf(batch(8, put('x'))))).toEqual(['ax']);
  });

  test('is held to that rule across an empty WAL', async () => {
    expect(await outcomeOf(TORN, logOf(), logOf(C))).toEqual(['a', missingBefore(12)]);
  });

  test('ends that rule once it has met it', async () => {
    const wals = [TORN, logOf(B, batch(200, put('x'))), logOf(batch(300, put('y')))];
    expect(await outcomeOf(...wals)).toEqual(['abxy']);
  });
});

test('replay stops for good at a WAL that does not follow, though a later one would', async () => {
  expect(await outcomeOf(TORN, logOf(C), logOf(B))).toEqual(['a', missingBefore(11)]);
});

describe('a WAL with a link', () => {
  const linked = (number, size) => logOf(batch(103, link(number, size)), C);

  test('follows a predecessor of exactly that size, whatever the sequences', async () => {
    expect(await outcomeOf(logOf(A), linked(10, SIZE))).toEqual(['ac']);
    expect(await outcomeOf(TORN, linked(10, SIZE))).toEqual(['ac']);
  });

  test('does not follow one that has lost whole records, or has more', async () => {
    expect(await outcomeOf(logOf(A), linked(10, 2 * SIZE))).toEqual(['a', missingBefore(11)]);
    expect(await outcomeOf(logOf(A, B), linked(10, SIZE))).toEqual(['ab', missingBefore(11)]);
  });

  test('does not follow if its predecessor is missing', async () => {
    expect(await outcomeOf(undefined, linked(10, SIZE))).toEqual(['', missingBefore(11)]);
    expect(await outcomeOf(logOf(A), undefined, linked(11, SIZE))).toEqual(['a', missingBefore(12)]);
  });

  test('needs no predecessor that has been flushed', async () => {
    expect(await outcomeOf(linked(9, SIZE))).toEqual(['c']);
  });

  test("is not one that has another program's log data, or a link among entries or after its start", async () => {
    expect(await outcomeOf(logOf(batch(101, logData('some other program wrote this')), A))).toEqual(['a']);
    expect(await outcomeOf(logOf(batch(101, link(10, 99), put('a'))))).toEqual(['a']);
    expect(await outcomeOf(logOf(A, batch(102, link(10, 99)), B))).toEqual(['ab']);
  });
});

test("a WAL with RocksDB's predecessor record follows only a predecessor that is whole", async () => {
  const after = (number, size) => {
    const payload = Buffer.alloc(24);
    payload.writeUInt32LE(number, 0);
    payload.writeUInt32LE(size, 8);
    return Buffer.concat([fragment(130, payload), logOf(C)]);
  };
  expect(await outcomeOf(logOf(A, B), after(10, 2 * SIZE))).toEqual(['abc']);
  expect(await outcomeOf(logOf(A), after(10, 2 * SIZE))).toEqual(['a', missingBefore(11)]);
  expect(await outcomeOf(after(9, 2 * SIZE))).toEqual(['c']);
});

test('write-prepared WALs are renumbered for a reader, and refused to a writer', async () => {
  const directory = HandMade.with()
    .wal(10, batch(101, put('a'), put('b'), NOOP))
    .wal(11, batch(102, put('b', { value: 'later' }), NOOP));
  const db = await directory.open({ readOnly: true });
  expect([String(db.get('b')), engineOf(db).store.lastSequence]).toEqual(['later', 103]);
  await expect(directory.open()).rejects.toEqual(failure('NOT_SUPPORTED', '000011.log shows that its owner uses'));
  expect(directory.disk.openFiles).toEqual([]);
});

test('a WAL may begin with an empty batch, as one that we create ahead of any write does', async () => {
  expect(await outcomeOf(logOf(batch(101), A))).toEqual(['a']);
});

test('each record is copied into enough memory, which the replay frees at its end', async () => {
  const directory = HandMade.with();
  const { store } = engineOf(await directory.open({ readOnly: true }));
  const [allocate, free] = ['allocate', 'free'].map((name) => vi.spyOn(store.arena, name));
  onTestFinished(() => vi.restoreAllMocks());
  // The second record is just too large for the smallest buffer, once it is placed as it lies in the file.
  const large = batch(101, logData('x'.repeat(120)), logData('x'.repeat(120)));
  directory.wal(10, batch(101), large);
  new WalReplay(store).run([10]);
  expect(allocate.mock.lastCall[0]).toBeGreaterThan(large.length);
  expect(free).toHaveBeenLastCalledWith(allocate.mock.results.at(-1).value);
});
