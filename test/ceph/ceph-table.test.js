import * as ceph from 'shaledb/ceph';
import { expect, test } from 'vitest';
import { cephTable } from '#dist/index.js';
import { failureOf, openForTest } from '../support/databases.js';

test('splits keys at the first zero byte, and keeps prefixes apart', async () => {
  const db = await openForTest();
  const store = cephTable(db);
  await store.batch().put(['osd', 'a\0b'], '1').put(['osdmap', '7'], '2').put(['osd', ''], '3').commit();
  expect(`${db.get('osd\0a\0b')}`).toBe('1');
  expect([...store.keys({ prefix: ['osd'] })].map((key) => key.map(String))).toEqual([
    ['osd', ''],
    ['osd', 'a\0b'],
  ]);
  await store.deletePrefix(['osd']);
  expect([...db.keys()].map(String)).toEqual(['osdmap\x007']);
});

test("refuses keys and databases that are not of Ceph's kind", async () => {
  const db = await openForTest();
  const store = cephTable(db);
  for (const key of ['ab', [], ['a', 'b', 'c'], ['a\0', 'b'], [1, 'b']]) {
    expect((await failureOf(() => store.get(key))).code).toBe('INVALID_ARGUMENT');
  }
  await db.put('plain', '');
  expect((await failureOf(() => [...store.keys()])).message).toContain("not Ceph's");
  expect((await failureOf(() => cephTable('./store.db'))).code).toBe('INVALID_ARGUMENT');
  await db.createColumnFamily('O-0');
  expect(await failureOf(() => cephTable(db))).toMatchObject({
    code: 'NOT_SUPPORTED',
    message: expect.stringContaining('O-0'),
  });
});

test('the entry point shaledb/ceph gives what the root does', () => {
  expect({ ...ceph }).toEqual({ cephTable });
});
