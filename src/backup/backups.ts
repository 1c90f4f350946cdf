// What can be done with a directory of backups without a database.

import { HeldDirectory } from '../manifest/directory-guard.js';
import { checkDirectory } from '../options/options.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { checkInteger } from '../util/check.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import { nextTurn } from '../util/next-turn.js';
import { BackupDirectory, type BackupInfo } from './backup-directory.js';
import { MAX_BACKUP_ID } from './layout.js';
import { type RestoreOptions, restoreIn } from './restore.js';

/** A backup whose meta file cannot be read, or that lacks a file. */
export interface DamagedBackup {
  readonly id: number;
  readonly error: ShaleError;
}

/** Oldest first. It reads no table, so only a restore proves that a backup is sound. */
export function listBackups(backupDirectory: string | URL): Promise<(BackupInfo | DamagedBackup)[]> {
  return listIn(nodeEnvironment, backupDirectory);
}

/** Makes a database of a backup, in a directory that is missing or empty, and verifies every checksum. */
export function restoreBackup(
  backupDirectory: string | URL,
  directory: string | URL,
  options?: RestoreOptions,
): Promise<BackupInfo> {
  return restoreIn(nodeEnvironment, backupDirectory, directory, options);
}

/** Also removes the shared files that no other backup lists. */
export function deleteBackup(backupDirectory: string | URL, id: number): Promise<void> {
  return deleteIn(nodeEnvironment, backupDirectory, id);
}

/** @internal */
export async function listIn(environment: Environment, directory: unknown): Promise<(BackupInfo | DamagedBackup)[]> {
  const backups = new BackupDirectory(environment.fs, checkDirectory('the backup directory', directory));
  const found: (BackupInfo | DamagedBackup)[] = [];
  for (const id of backups.ids()) {
    try {
      found.push(backups.describe(id));
    } catch (error) {
      // One that was deleted meanwhile is not damaged.
      if (backups.ids().includes(id)) found.push({ id, error: asShaleError(error, 'IO', `reading backup ${id}`) });
    }
    await nextTurn(environment);
  }
  return found;
}

/** @internal */
export async function deleteIn({ fs }: Environment, directory: unknown, id: number): Promise<void> {
  checkInteger('id', id, 1, MAX_BACKUP_ID);
  const { path } = new BackupDirectory(fs, checkDirectory('the backup directory', directory));
  const held = await HeldDirectory.lock(fs, path);
  try {
    const backups = new BackupDirectory(held.fs, path);
    held.fs.remove(backups.find(id));
    backups.garbageCollect();
  } finally {
    await held.release();
  }
}
