import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { run } from '#dist/cli/inspect/verify.js';
import { open } from '#dist/index.js';
import { runInProcess, SHALE } from '../../support/command-line.js';
import { filesIn, fill } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { fingerprint, flipByte, jsonLines } from '../inspecting.js';

test('passes a sound database, then names every damaged file and changes nothing', async () => {
  const directory = temporaryDirectory();
  const db = await open(directory, { columnFamilies: { other: {} } });
  for (const table of [db, db.columnFamily('other')]) await fill(table, 600);
  await db.close();
  expect(await runInProcess(run, [directory])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Read 2 column families, 2 tables, 1,200 entries, .*\nFound no problem\.\n$/),
  });

  const [damaged, lost] = filesIn(directory, '.sst').map((name) => path.join(directory, name));
  flipByte(damaged, 10);
  fs.rmSync(lost);
  const before = fingerprint(directory);
  const { status, stdout } = await runInProcess(run, [directory]);
  expect(status).toBe(1);
  for (const text of [`${damaged} at offset 0: `, `${lost}: `, 'Found 2 problems.']) expect(stdout).toContain(text);
  const records = jsonLines((await runInProcess(run, [directory, '--json'])).stdout);
  expect(records).toContainEqual({ type: 'problem', file: damaged, offset: 0, reason: expect.any(String) });
  expect(records.at(-1)).toMatchObject({ type: 'summary', problems: 2 });
  expect(fingerprint(directory)).toEqual(before);
});

test.for(['sst_dump', 'ceph-kvstore', 'verify', 'stats', 'view'])('shale %s --help', (tool) => {
  const { status, stdout } = spawnSync(process.execPath, [SHALE, tool, '--help'], { encoding: 'utf8' });
  expect([status, stdout]).toEqual([0, expect.stringContaining(`Usage: shale ${tool} `)]);
});
