import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { BackupDirectory } from '#dist/backup/backup-directory.js';
import { listIn } from '#dist/backup/backups.js';
import { countCalls } from '../support/count-calls.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { environmentOn } from './support.js';

const [SSTS, BACKUPS] = [20, 20];

test('a backup reads no earlier one, and a listing looks at each shared file once', async () => {
  const disk = new SimulatedDisk();
  const environment = environmentOn(disk);
  const db = await openIn(environment, '/db', { autoCompaction: false });
  for (let at = 0; at < SSTS; at++) await Promise.all([db.put('key', `${at}`), db.flush()]);
  const metaFilesRead = countCalls(BackupDirectory.prototype, 'read');
  const made = [];
  for (let at = 0; at < BACKUPS; at++) made.push(await db.backup('/backups'));
  await db.close();
  expect(metaFilesRead()).toBe(0);

  const pathsResolved = countCalls(disk, 'realPath');
  expect(await listIn(environment, '/backups')).toEqual(made);
  expect(pathsResolved()).toBeLessThan(SSTS + 5 * BACKUPS);
});
