import { expect, test } from 'vitest';
import { CHECKED } from '#dist/util/assert.js';
import { LiveWals } from '#dist/wal/live-wals.js';
import { LogWriter } from '#dist/wal/log-writer.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { temporaryArena } from '../support/ssts.js';

/** Returns live WALs whose first, number 5, has been written. */
function begunWals(nextNumber) {
  const options = { directory: '/', newNumber: () => nextNumber, linksWals: true, timers: undefined };
  const wals = new LiveWals(new SimulatedDisk(), temporaryArena(), 5, options);
  wals.begin(1);
  return wals;
}

test('a WAL number that does not rise fails an assertion', () => {
  expect(() => begunWals(5).roll()).toThrow(/assertion failed: WAL numbers rise/);
});

test('closing the current WAL as obsolete fails an assertion', () => {
  const wals = begunWals(6);
  expect(() => wals.closeBelow(6)).toThrow(/assertion failed: the current WAL/);
  wals.roll();
  wals.closeBelow(6);
  expect(wals.count).toBe(0);
});

test('beginning a first WAL beside a live one fails an assertion', () => {
  expect(() => begunWals(6).begin(1)).toThrow(/assertion failed: the first WAL/);
});

test.runIf(CHECKED)('an append after a failed one fails an assertion', () => {
  const disk = new SimulatedDisk();
  const writer = new LogWriter(temporaryArena(), disk.create('/log'));
  disk.hook = () => 'EIO';
  expect(() => writer.appendBytes(Buffer.from('torn'))).toThrow(/EIO/);
  disk.hook = undefined;
  expect(() => writer.appendBytes(Buffer.from('next'))).toThrow(/assertion failed: a log takes no records/);
});

test.runIf(CHECKED)('an append to a finished log fails an assertion', () => {
  const writer = new LogWriter(temporaryArena(), new SimulatedDisk().create('/log'));
  writer.finish();
  expect(() => writer.appendBytes(Buffer.from('late'))).toThrow(/assertion failed: a log takes no records/);
});
