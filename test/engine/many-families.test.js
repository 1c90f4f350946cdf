import { expect, test } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { Section } from '#dist/options/options-file.js';
import { StoredFamily } from '#dist/options/stored-family.js';
import { countCalls } from '../support/count-calls.js';
import { openForTest } from '../support/databases.js';

const NAMES = Array.from({ length: 100 }, (_, at) => `family${at}`);
const OPTIONS = { columnFamilies: Object.fromEntries(NAMES.map((name) => [name, {}])) };

test('a family is found by its name without a pass over the others', async () => {
  const db = await openForTest(OPTIONS);
  const passes = countCalls(contextOf(db).engine.store.families, 'values');
  expect(NAMES.map((name) => db.columnFamily(name).name)).toEqual(NAMES);
  expect(passes()).toBe(0);
});

test("creating or dropping a family does not format the other families' options again", async () => {
  const db = await openForTest(OPTIONS);
  const [formatted, written] = [countCalls(Section.prototype, 'toString'), countCalls(StoredFamily.prototype, 'write')];
  await db.createColumnFamily('new', { ttl: 60 });
  await db.dropColumnFamily('family7');
  expect(written()).toBe(1);
  expect(formatted()).toBeLessThan(10);
});

test('a read-only handle finds the successor of a dropped family under its name', async () => {
  const db = await openForTest({ columnFamilies: { jobs: {} } });
  const secondary = await openForTest({ readOnly: true }, db.path);
  await db.dropColumnFamily('jobs');
  await (await db.createColumnFamily('jobs')).put('key', 'new');
  await secondary.catchUp();
  expect(`${secondary.columnFamily('jobs').get('key')}`).toBe('new');
});
