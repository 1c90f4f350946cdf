// Databases that earlier versions wrote, made by scripts/make-format-sample.js. A failure here is never the data's fault.

import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { repair, restoreBackup, SstReader, verify } from '#dist/index.js';
import { openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { rowsOf, toBytes, toText } from '../../support/model/model.js';
import { describeSample } from './format-sample.js';

function isIngested(file) {
  const reader = new SstReader(file);
  reader.close();
  return reader.properties.isExternal;
}

describe.for(['format-1', 'format-2'])('%s', (sample) => {
  const source = path.join(import.meta.dirname, '../../data', sample);
  const expected = JSON.parse(fs.readFileSync(path.join(source, 'expected.json'), 'utf8'));

  function copyOf(name) {
    const directory = temporaryDirectory();
    fs.cpSync(path.join(source, name), directory, { recursive: true });
    return directory;
  }

  /** Scans do not use the filters of whole keys, nor gets those of prefixes. */
  function expectWhole(db) {
    expect(describeSample(db)).toEqual(expected);
    for (const [name, rows] of Object.entries(expected.families)) {
      const table = db.columnFamily(name);
      const keys = rows.map((row) => row.split('=')[0]);
      expect(keys.map((key) => `${key}=${toText(table.get(toBytes(key)))}`)).toEqual(rows);
      for (const prefix of ['dir1/', 'dir4/0']) {
        expect(rowsOf(table, { prefix }).map(([key]) => key)).toEqual(keys.filter((key) => key.startsWith(prefix)));
      }
    }
  }

  test('opens whole with no options, and stays so when compacted', async () => {
    const directory = copyOf('database');
    expect(await verify(directory)).toMatchObject({ problems: [], logs: 2 });
    const reader = await openForTest({ readOnly: true }, directory);
    expect(new Set(reader.liveFiles().map(({ level }) => level)).size).toBeGreaterThanOrEqual(3);
    expect(reader.liveFiles().filter(({ name }) => isIngested(path.join(directory, name)))).toHaveLength(1);
    expectWhole(reader);
    const db = await openForTest({}, directory);
    for (const name of db.columnFamilyNames()) await db.columnFamily(name).compactRange();
    expectWhole(db);
  });

  test('is restored from its backup', async () => {
    const directory = path.join(temporaryDirectory(), 'restored');
    await restoreBackup(copyOf('backups'), directory);
    expectWhole(await openForTest({}, directory));
  });

  test('is repaired without its CURRENT file', async () => {
    const directory = copyOf('database');
    fs.rmSync(path.join(directory, 'CURRENT'));
    await repair(directory);
    expectWhole(await openForTest({}, directory));
  });
});
