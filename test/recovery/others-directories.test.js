// What destroy does with other engines' directories, and what an open warns of or advises.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { destroy, open } from '#dist/index.js';
import { nodeEnvironment } from '#dist/state/environment.js';
import { failureOf, filesIn } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

function copyOf(sample) {
  const directory = temporaryDirectory();
  fs.cpSync(new URL(`../data/${sample}`, import.meta.url), directory, { recursive: true });
  return directory;
}

test("destroy refuses Pebble's directory", async () => {
  const directory = copyOf('leveldb/pebble-1');
  const before = fs.readdirSync(directory);
  expect((await failureOf(() => destroy(directory))).code).toBe('NOT_SUPPORTED');
  expect(fs.readdirSync(directory)).toEqual(before);
});

test("destroy removes goleveldb's copies of CURRENT, and the owner's LOCK", async () => {
  const directory = copyOf('databases/leveldb');
  for (const name of ['CURRENT.bak', 'CURRENT.7', 'LOCK']) fs.writeFileSync(path.join(directory, name), '');
  await destroy(directory);
  expect(fs.existsSync(directory)).toBe(false);
});

test('repair is advised with a warning, and not for an SST that may only be late', async () => {
  const directory = temporaryDirectory();
  const db = await open(directory);
  await db.put('a', 'v').then(() => db.close());
  const table = path.join(directory, filesIn(directory, '.sst')[0]);
  fs.truncateSync(table, 10);
  expect((await failureOf(() => open(directory))).message).toMatch(/repair\(\) .* may drop data/);
  fs.unlinkSync(table);
  expect((await failureOf(() => open(directory))).message).toMatch(/is missing, though the MANIFEST lists it$/);
});

test('repair is advised for a lost CURRENT, and not for the remains of a destroy', async () => {
  const directory = temporaryDirectory();
  const db = await open(directory);
  await db.put('a', 'v').then(() => db.close());
  const marker = path.join(directory, '000000.sst');
  fs.renameSync(path.join(directory, 'CURRENT'), marker);
  expect((await failureOf(() => open(directory))).message).toMatch(/is missing, though 000000\.sst is there$/);
  fs.unlinkSync(marker);
  expect((await failureOf(() => open(directory))).message).toMatch(/is there\. repair\(\) /);
});

test.each([false, true])(
  'an option that is newer than we are is named in a warning (readOnly: %s)',
  async (readOnly) => {
    const directory = temporaryDirectory();
    await (await open(directory)).close();
    const file = path.join(
      directory,
      fs.readdirSync(directory).find((name) => name.startsWith('OPTIONS-')),
    );
    fs.writeFileSync(
      file,
      fs.readFileSync(file, 'utf8').replace('[DBOptions]\n', '[DBOptions]\n  from_the_future=1\n'),
    );
    const warnings = [];
    await (await openIn({ ...nodeEnvironment, warn: (text) => warnings.push(text) }, directory, { readOnly })).close();
    expect(warnings).toEqual([expect.stringContaining('from_the_future')]);
  },
);
