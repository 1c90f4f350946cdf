// Apache Ozone's databases, which are kept beside the project and not in it.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { copyDatabase } from '../../support/foreign/directories.js';
import { assertHolds, checkReading, withDatabase } from '../../support/foreign/round-trip.js';

const FIXTURES = path.join(import.meta.dirname, '../../../../shared/fixtures/ozone');

async function check(fixture) {
  const source = fs.readdirSync(fixture).find((name) => name.endsWith('.db'));
  const directory = copyDatabase(path.join(fixture, source), path.join(temporaryDirectory(), source));
  const names = await withDatabase(directory, { readOnly: true }, (db) => db.columnFamilyNames());
  const content = Object.fromEntries(names.map((name) => [name, []]));
  for (const line of fs.readFileSync(path.join(fixture, 'expected.jsonl'), 'utf8').trim().split('\n')) {
    const { table, keyHex, valueHex } = JSON.parse(line);
    content[table].push([keyHex, valueHex]);
  }
  await checkReading(directory, content);
  await withDatabase(directory, {}, async (db) => {
    for (const name of names) await db.columnFamily(name).compactRange();
    assertHolds(db, content);
  });
  await checkReading(directory, content);
}

test("each of Ozone's databases equals its expected.jsonl, also after we compact it", async (context) => {
  if (!fs.existsSync(FIXTURES)) context.skip('../shared/fixtures/ozone is absent');
  const lists = fs.readdirSync(FIXTURES, { recursive: true }).filter((name) => name.endsWith('expected.jsonl'));
  expect(lists.length).toBeGreaterThanOrEqual(5);
  for (const list of lists) await check(path.join(FIXTURES, path.dirname(list)));
});
