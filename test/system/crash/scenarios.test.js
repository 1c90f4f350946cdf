// Ways in which storage engines have lost data through their logs, MANIFESTs and directories.

import { expect, test } from 'vitest';
import { failureOf } from '../../support/databases.js';
import { crashEverywhere, LOSES_ALL } from '../../support/simulation/crashes.js';
import { failEverywhere } from '../../support/simulation/faults.js';
import { failNext, killed, opened, pathsIn, survivesCrashes } from '../../support/simulation/mishaps.js';
import { flush, open, write } from '../../support/simulation/scripts.js';
import { DIRECTORY, Subject } from '../../support/simulation/subject.js';
import { ROOMY_OPTIONS } from '../../support/simulation/workload.js';

const logsOf = (subject) => pathsIn(subject, DIRECTORY, /\.log$/);
const tablesOf = (subject) => pathsIn(subject, DIRECTORY, /\.sst$/);
const manifestsOf = (subject) => pathsIn(subject, DIRECTORY, /^MANIFEST/);
const sizeOf = ({ disk }, file) => disk.readFile(file).length;
const cut = ({ disk }, file, size) => disk.writeFile(file, disk.readFile(file).subarray(0, size));
const leaveRoom = ({ disk }, bytes) => Object.assign(disk, { capacity: disk.usedBytes + bytes });

test('writes after a failed append are not lost', async () => {
  const subject = await opened();
  await subject.write({ sync: true });
  const [log] = logsOf(subject);
  const tornSize = sizeOf(subject, log) + 10;
  leaveRoom(subject, 10);
  expect((await failureOf(() => subject.write())).cause.code).toBe('ENOSPC');
  leaveRoom(subject, Number.POSITIVE_INFINITY);
  await expect(subject.write({ sync: true })).rejects.toThrow('until resume()');
  expect(sizeOf(subject, log)).toBe(tornSize);
  await survivesCrashes(subject);

  await subject.resume();
  await subject.write({ sync: true });
  expect(subject.disk.appendedAfterFailure).toBe(false);
  await survivesCrashes(subject);
});

test('a log with a torn tail is not appended to', async () => {
  const first = await opened();
  await first.write();
  const before = first.contents();
  await first.write();
  const second = killed(first);
  const [log] = logsOf(second);
  cut(second, log, sizeOf(second, log) - 3);
  second.history.acknowledged--;
  expect((await opened(second)).contents()).toEqual(before);
  await second.write({ sync: true });
  await survivesCrashes(second);
});

test('a MANIFEST with a torn tail is not appended to', async () => {
  const first = await opened();
  await first.write();
  let second;
  first.disk.hook = (name, target) => {
    if (name === 'sync' && target.includes('MANIFEST')) second = killed(first);
  };
  await flush()(first);
  const [manifest] = manifestsOf(second);
  cut(second, manifest, sizeOf(second, manifest) - 3);
  expect((await opened(second)).contents()).toEqual(first.contents());
  await second.write({ sync: true });
  await flush()(second);
  await survivesCrashes(second);
});

test.for([
  ['inside a record', 5],
  ['between records', 0],
])('a hole between two logs ends the replay: %s', async ([, extra]) => {
  const first = await opened();
  await first.write({ families: ['second'] });
  const before = first.contents();
  const size = sizeOf(first, logsOf(first)[0]);
  await first.write({ families: ['second'] });
  // The flush rolls the log, and the crash comes before any other thread has run.
  const flushing = first.startFlush('second');
  await first.startWrite({ blocking: true, families: ['third'] });
  const second = killed(first);
  await first.world.finish(flushing);

  expect(logsOf(second)).toHaveLength(2);
  cut(second, logsOf(second)[0], size + extra);
  second.history.acknowledged = 0;
  expect((await opened(second)).contents()).toEqual(before);
  expect(second.world.warnings).toEqual([expect.stringContaining('were not replayed')]);
});

test('an I/O error during replay is not taken for a torn tail', async () => {
  const first = await opened();
  await first.write({ sync: true });
  const second = killed(first);
  const files = second.disk.list(DIRECTORY);
  failNext(second, /^read .*\.log/);
  expect((await failureOf(() => second.open())).cause.code).toBe('EIO');
  expect(second.disk.list(DIRECTORY)).toEqual(files);
  expect((await opened(second)).contents()).toEqual(first.contents());
});

test.for(['write', 'syncAsync'])('no family gets ahead of a log whose %s fails', async (operation) => {
  for (let seed = 0; seed < 4; seed++) {
    const subject = await opened(new Subject(seed, ROOMY_OPTIONS));
    for (let count = 0; count < 4; count++) await subject.write();
    failNext(subject, new RegExp(`^${operation} .*\\.log`));
    const work = Promise.allSettled([subject.startWrite({ sync: true }), subject.startFlush('second')]);
    expect((await subject.world.finish(work)).map(({ reason }) => reason?.code)).toEqual(['IO', 'IO']);
    await survivesCrashes(subject, 2);
  }
});

test('nothing is deleted when the sync of the MANIFEST fails but its record survives', async () => {
  const subject = await opened();
  for (let count = 0; count < 2; count++) {
    await subject.write({ families: ['second'] });
    await flush()(subject);
  }
  const inputs = tablesOf(subject);
  failNext(subject, /^sync .*MANIFEST/);
  await expect(subject.world.finish(subject.startCompaction('second'))).rejects.toThrow('EIO');
  await subject.close();
  expect(tablesOf(subject)).toEqual([...inputs, expect.any(String)]);
  await survivesCrashes(subject);
  await subject.open();
  expect(tablesOf(subject)).toEqual([expect.not.toBeOneOf(inputs)]);
});

test('later edits go to a new MANIFEST when ENOSPC tears one', async () => {
  const subject = await opened();
  await subject.write();
  await flush()(subject);
  await subject.write();
  const [torn] = manifestsOf(subject);
  const size = sizeOf(subject, torn);
  subject.disk.hook = (name, target) => {
    if (name === 'write' && target === torn && sizeOf(subject, torn) === size) leaveRoom(subject, 5);
  };
  await expect(flush()(subject)).rejects.toThrow('ENOSPC');
  expect(sizeOf(subject, torn)).toBe(size + 5);
  await expect(subject.resume()).rejects.toThrow('ENOSPC');
  await survivesCrashes(subject, 1);

  leaveRoom(subject, Number.POSITIVE_INFINITY);
  await subject.resume();
  await subject.write();
  await flush()(subject);
  expect(manifestsOf(subject)).toEqual([expect.not.stringContaining(torn)]);
  await survivesCrashes(subject);
});

test('CURRENT names a complete MANIFEST wherever a roll-over fails or crashes', async () => {
  // The first commit of each open rolls the MANIFEST.
  const rollOver = { options: ROOMY_OPTIONS, prepare: [open, write({ families: ['second'] })], steps: [flush()] };
  expect((await crashEverywhere(rollOver, 2)).crashes).toBeGreaterThan(20);
  expect((await failEverywhere(rollOver, 2)).faults).toBeGreaterThan(20);
});

test('synced writes survive the loss of every unsynced directory entry', async () => {
  const subject = await opened();
  for (const step of [write({ sync: true }), flush(), write({ sync: true })]) {
    await step(subject);
    expect((await opened(subject.after('power', LOSES_ALL))).contents()).toEqual(subject.contents());
    await survivesCrashes(subject);
  }
});

test('a write to a dropped family does not stop other writes', async () => {
  const subject = await opened();
  const { db, world } = subject;
  await world.finish(subject.startCreation('extra'));
  const late = db.batch().put('late', '').in(db.columnFamily('extra')).put('late', '');
  const queued = subject.startWrite({ families: ['default', 'extra'] });
  await world.finish(Promise.all([queued, subject.startDrop('extra')]));

  await expect(world.finish(late.commit())).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(db.has('late')).toBe(false);
  await subject.write({ sync: true });
  await survivesCrashes(subject);
});
