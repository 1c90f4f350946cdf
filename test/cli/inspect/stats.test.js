import { expect, test } from 'vitest';
import { run } from '#dist/cli/inspect/stats.js';
import { runInProcess } from '../../support/command-line.js';
import { openForTest, tableBytes } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { fingerprint, jsonLines } from '../inspecting.js';

test("lists each family's levels beside a writer, and changes nothing", async () => {
  const first = await openForTest({ columnFamilies: { 'two\nlines': {} } });
  await first.batch().put('a', '1').put('b', '2').put('c', '3').delete('d').commit();
  await first.close();
  const db = await openForTest({}, first.path);
  await db.put('e', 'only in the log');
  const before = fingerprint(db.path);
  const size = `${tableBytes(db)} B`;

  const { stdout } = await runInProcess(run, [db.path]);
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ {2,}/)),
  ).toEqual([
    ['Family', 'Level', 'Files', 'Size', 'Entries', 'Tombstones', 'Range deletes'],
    ['default', 'log', '-', expect.stringMatching(/B$/)],
    ['default', 'L0', '1', size, '4', '25%', '0'],
    ['two\\x0Alines', 'empty'],
    ['All tables', '1', size, '4', '25%', '0'],
  ]);
  expect(jsonLines((await runInProcess(run, ['--json', db.path])).stdout)).toMatchObject([
    { family: 'default', bytes: tableBytes(db), levels: [{ level: 0, files: 1, entries: 4, deletions: 1 }] },
    { family: 'two\nlines', files: 0, unflushedBytes: 0, levels: [] },
  ]);
  expect(fingerprint(db.path)).toEqual(before);
});

test('refuses wrong arguments by name', async () => {
  const empty = temporaryDirectory();
  for (const [args, message] of [
    [[], 'Usage: shale stats DIR'],
    [[empty, empty], 'Name one directory'],
    [[empty, '--hex'], '--hex'],
    [[empty], 'it is empty'],
  ]) {
    expect(await runInProcess(run, args)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  }
});
