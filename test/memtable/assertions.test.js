import { expect, test } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { Memtable } from '#dist/memtable/memtable.js';
import { CHECKED } from '#dist/util/assert.js';
import { openForTest } from '../support/databases.js';
import { Rig } from '../support/ssts.js';

function newMemtable() {
  const rig = new Rig();
  const memtable = new Memtable(rig.arena, 1);
  const put = (sequence) =>
    rig.add(memtable, { key: Buffer.from('k'), value: Buffer.from('v'), sequence, kind: 'put' });
  return { memtable, put };
}

test.for(['retain', 'release', 'pinForFlush'])('%s of a freed memtable fails an assertion', (call) => {
  const { memtable } = newMemtable();
  memtable.release();
  expect(() => memtable[call]()).toThrow(/assertion failed: a memtable is/);
});

test("a second unpin fails an assertion, and does not take the creator's reference", () => {
  const { memtable } = newMemtable();
  const { unpin } = memtable.pinForFlush();
  unpin();
  expect(unpin).toThrow(/assertion failed: a pin/);
  expect(() => memtable.release()).not.toThrow();
});

test.runIf(CHECKED)('a write to a freed memtable fails an assertion', () => {
  const { memtable, put } = newMemtable();
  memtable.release();
  expect(() => put(1)).toThrow(/assertion failed: a memtable is written only/);
});

test.runIf(CHECKED)('a sequence that does not rise fails an assertion', () => {
  const { put } = newMemtable();
  put(5);
  for (const sequence of [4, 5]) expect(() => put(sequence)).toThrow(/assertion failed: sequences rise/);
});

test('an active memtable takes writes while it is pinned, which the pin does not see', () => {
  const { memtable, put } = newMemtable();
  put(1);
  const { immutable } = memtable.pinForFlush();
  put(2);
  expect([immutable.count, memtable.count]).toEqual([1, 2]);
});

test.runIf(CHECKED)('a write to a memtable that a flush has taken fails an assertion', async () => {
  const db = await openForTest();
  await db.put('a', '1');
  const memtable = contextOf(db).family.active;
  memtable.retain();
  await db.flush();
  expect(() => memtable.add(2, 1, 0, 0, 0, 0)).toThrow(/assertion failed: an immutable memtable/);
  memtable.release();
});
