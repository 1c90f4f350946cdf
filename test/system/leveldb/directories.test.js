// What LevelDB and goleveldb leave in a directory, and read back themselves.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { run as sstDump } from '#dist/cli/sst-dump/index.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { repair, verify } from '#dist/index.js';
import { encodeEdit } from '#dist/manifest/edit-codec.js';
import { readEdits } from '#dist/manifest/manifest-reader.js';
import { runInProcess } from '../../support/command-line.js';
import { fingerprint } from '../../support/foreign/directories.js';
import { withDatabase } from '../../support/foreign/round-trip.js';
import { frame } from '../../wal/framed-logs.js';
import { addTable, chunks, copyOf, manifestOf, rearrange, rowsIn, rowsOf, tablePaths } from './support.js';

const GO_ROWS = ['0-0', '0-1', '0-2', '1-0', '1-1', '1-2'].map((id) => [`key-${id}`, 'value']);

async function expectSound(directory, rows) {
  expect((await verify(directory)).problems).toEqual([]);
  expect((await repair(directory)).problems).toEqual([]);
  for (const readOnly of [true, false, true]) {
    await withDatabase(directory, { readOnly }, (db) => {
      expect([db.format, rowsOf(db)]).toEqual(['leveldb', rows]);
      expect(rows.map(([key]) => [key, `${db.get(key)}`])).toEqual(rows);
    });
  }
}

test("goleveldb's MANIFEST may add an SST twice", async () => {
  const directory = copyOf('goleveldb');
  const edits = [...readEdits(nodeFileSystem, path.join(directory, 'MANIFEST-000004'))];
  expect(edits.flatMap(([{ added = [] }]) => added.map(({ sst }) => sst.number))).toEqual([2, 2]);
  await expectSound(directory, GO_ROWS);
});

test("an SST that we left unfinished does not hide LevelDB's of the same number", async () => {
  const directory = copyOf('bedrock-table');
  fs.writeFileSync(path.join(directory, '000005.sst'), 'unfinished');
  await expectSound(directory, chunks());
  await withDatabase(directory, {}, async (db) => {
    await db.checkpoint(`${directory}.copy`);
    await db.compactRange();
  });
  await expectSound(`${directory}.copy`, chunks());
  await expectSound(directory, chunks());
  expect(fs.readdirSync(directory).filter((name) => name.startsWith('000005'))).toEqual([]);
});

describe("goleveldb's stand-ins for CURRENT", () => {
  const NAMED = 'MANIFEST-000004\n';

  test.for([
    { 'CURRENT.4': NAMED },
    { 'CURRENT.4': NAMED, CURRENT: 'MANIFEST-000000\n', 'MANIFEST-000000': '' },
    { 'CURRENT.bak': NAMED },
    { 'CURRENT.bak': NAMED, CURRENT: '' },
    { CURRENT: NAMED, 'CURRENT.5': '', 'CURRENT.6': 'MANIFEST-000006\n', '000007.tmp': 'half a table', LOG: '' },
  ])('%j', async (files) => {
    const directory = copyOf('goleveldb');
    fs.rmSync(path.join(directory, 'CURRENT'));
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(directory, name), text);
    await expectSound(directory, GO_ROWS);
  });
});

test('a log and a MANIFEST may end in the zeros of their preallocation', async () => {
  const directory = copyOf('bedrock-log');
  for (const name of ['000003.log', 'MANIFEST-000002']) fs.truncateSync(path.join(directory, name), 1 << 17);
  await expectSound(directory, chunks());
});

test('the previous log that a MANIFEST names is replayed', async () => {
  const directory = copyOf('bedrock-log');
  const edit = { family: 0, logNumber: 4, previousLogNumber: 3, nextFileNumber: 5, lastSequence: 0 };
  fs.appendFileSync(path.join(directory, 'MANIFEST-000002'), frame([encodeEdit(edit)]).bytes);
  await expectSound(directory, chunks());
});

test('goleveldb may have more than seven levels', async () => {
  const directory = copyOf('bedrock-table');
  rearrange(directory, ({ sst }) => ({ level: 8, sst }));
  await addTable(directory, {}, ...chunks()[7]);
  await withDatabase(directory, {}, (db) => db.compactRange());
  expect(
    manifestOf(directory)
      .version.families.get(0)
      .levels.map(({ length }) => length),
  ).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 1]);
  await expectSound(directory, chunks());
});

test('sequences decide on level 0, where a repair by the owner may give the older SST the higher number', async () => {
  const directory = copyOf('bedrock-table');
  await withDatabase(directory, { autoCompaction: false }, async (db) => {
    await db.put('chunk001', 'newer');
    await db.delete('chunk002');
    await db.flush();
  });
  const [older] = tablePaths(directory);
  rearrange(directory, ({ sst }) => ({ level: 0, sst: sst.number === 5 ? { ...sst, number: 99 } : sst }));
  fs.renameSync(older, path.join(directory, '000099.ldb'));
  const rows = chunks().toSpliced(1, 2, ['chunk001', 'newer']);
  await withDatabase(directory, { readOnly: true }, async (db) => {
    expect([db.get('chunk002'), db.get('chunk0025'), `${await db.getAsync('chunk001')}`]).toEqual([
      undefined,
      undefined,
      'newer',
    ]);
  });
  await expectSound(directory, rows);
  await withDatabase(directory, {}, (db) => db.compactRange());
  expect(await rowsIn(directory)).toEqual(rows);
});

test("sst_dump's raw dump of an .ldb file goes beside it", async () => {
  const directory = copyOf('bedrock-table');
  const before = fingerprint(directory);
  expect((await runInProcess(sstDump, [`--file=${directory}`, '--command=raw'])).status).toBe(0);
  expect(fingerprint(directory)).toEqual({ ...before, '000005_dump.txt': expect.any(String) });
});
