import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { environmentOn } from '../backup/support.js';
import { failureOf, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

const walsIn = (directory) => fs.readdirSync(directory).filter((name) => name.startsWith('LOG'));
const kindsIn = (text) => Array.from(text.matchAll(/^\d{4}-\S+Z (\w+):/gm), ([, kind]) => kind);

test('has a line for each event, whatever a family is called', async () => {
  const db = await openForTest();
  const family = await db.createColumnFamily('a\n2020-01-01T00:00:00Z forged: \u001b[2J\u009b\u2028\u202e');
  for (const value of ['1', '2']) await Promise.all([family.put('k', value), family.flush()]);
  await family.compactRange();
  await db.close();
  const text = fs.readFileSync(path.join(db.path, 'LOG'), 'utf8');
  expect(kindsIn(text)).toEqual(['open', 'flush', 'flush', 'compaction', 'close']);
  expect(text).toMatch(/^[\n -~]+$/);

  await (await openForTest({ readOnly: true }, db.path)).close();
  expect(walsIn(db.path)).toEqual(['LOG']);
  expect(walsIn((await openForTest({ maxLogFileSize: 0 })).path)).toEqual([]);
});

test("stays within its bounds, and spares another program's LOG files", async () => {
  const directory = temporaryDirectory();
  fs.writeFileSync(path.join(directory, 'LOG'), 'RocksDB version: 7.8.3');
  const db = await openForTest({ maxLogFileSize: 300, keepLogFiles: 3 }, directory);
  for (let round = 0; round < 15; round++) await Promise.all([db.put('k', 'v'), db.flush()]);
  await db.close();
  const [current, theirs, ...old] = walsIn(directory).sort();
  expect(fs.readFileSync(path.join(directory, theirs), 'utf8')).toBe('RocksDB version: 7.8.3');
  expect(old).toEqual([expect.stringMatching(/^LOG\.old\.\d{16}$/), expect.stringMatching(/^LOG\.old\.\d{16}$/)]);
  for (const name of [current, ...old]) expect(fs.statSync(path.join(directory, name)).size).toBeLessThanOrEqual(300);
});

test('its own failures stop nothing, and it records those of the database', async () => {
  const disk = new SimulatedDisk({ hook: (_, target) => (target.startsWith('/db/LOG') ? 'EIO' : undefined) });
  const db = await openIn(environmentOn(disk), '/db');
  await Promise.all([db.put('k', 'v'), db.flush()]);
  disk.hook = undefined;
  await Promise.all([db.put('k', 'v'), db.flush()]);
  disk.hook = (_, target) => (target.endsWith('.log') ? 'ENOSPC' : undefined);
  await failureOf(() => db.put('k', 'v'));
  await db.close();
  expect(kindsIn(disk.readFile('/db/LOG').toString())).toEqual(['flush', 'error', 'close']);
  expect(disk.openFiles).toEqual([]);
});

test('says what a recovery left out', async () => {
  const live = new SimulatedDisk();
  const db = await openIn(environmentOn(live), '/db', { columnFamilies: { other: {} } });
  await Promise.all([db.put('k', 'v'), db.columnFamily('other').put('k', 'v')]);
  await db.columnFamily('other').flush();
  await db.put('later', 'v');
  const disk = live.kill();
  await db.close();
  disk.writeFile(`/db/${disk.list('/db').find((name) => name.endsWith('.log'))}`, '');
  await (await openIn(environmentOn(disk), '/db')).close();
  expect(disk.readFile('/db/LOG').toString()).toMatch(/recovery: writes before .* are missing/);
});
