// The public functions that work on a backup directory without an open database.

import { HeldDirectory } from '../manifest/directory-guard.js';
import { checkDirectory } from '../options/options.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { checkInteger } from '../util/check.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import { nextTurn } from '../util/next-turn.js';
import { BackupDirectory, type BackupInfo } from './backup-directory.js';
import { MAX_BACKUP_ID } from './layout.js';
import { type RestoreOptions, restoreIn } from './restore.js';

/** A backup that `listBackups` found to be unusable, because its meta file cannot be read or a file is missing. */
export interface DamagedBackup {
  /** The backup's id, which `deleteBackup` takes. */
  readonly id: number;
  /** The error that says what is wrong with the backup. */
  readonly error: ShaleError;
}

/**
 * Lists the backups in a backup directory, oldest first. An unusable backup is listed as `{ id, error }`. No SST file
 * is read, so only a restore proves that a backup is sound. Rejects with `NOT_FOUND` if there is no such directory.
 */
export function listBackups(backupDirectory: string | URL): Promise<(BackupInfo | DamagedBackup)[]> {
  return listIn(nodeEnvironment, backupDirectory);
}

/**
 * Restores a backup, by default the latest, as a database in `directory`, and resolves to the backup's description.
 * Every file is checked against its checksum. If a crash cuts a restore short, `destroy` the remains and restore again.
 *
 * Rejects with `NOT_FOUND` if there is no such backup, `INVALID_ARGUMENT` unless `directory` is missing or empty, and
 * `CORRUPTION` if a file of the backup is damaged or missing.
 */
export function restoreBackup(
  backupDirectory: string | URL,
  directory: string | URL,
  options?: RestoreOptions,
): Promise<BackupInfo> {
  return restoreIn(nodeEnvironment, backupDirectory, directory, options);
}

/**
 * Deletes a backup, with the shared files that no other backup lists. Rejects with `NOT_FOUND` if there is no such
 * backup, and with `LOCKED` while another `backup` or `deleteBackup` works in the directory.
 */
export function deleteBackup(backupDirectory: string | URL, id: number): Promise<void> {
  return deleteIn(nodeEnvironment, backupDirectory, id);
}

/** @internal Does what `listBackups` does, in a given environment. */
export async function listIn(environment: Environment, directory: unknown): Promise<(BackupInfo | DamagedBackup)[]> {
  const backups = new BackupDirectory(environment.fs, checkDirectory('the backup directory', directory));
  const found: (BackupInfo | DamagedBackup)[] = [];
  for (const id of backups.ids()) {
    try {
      found.push(backups.describe(id));
    } catch (error) {
      // A backup that was deleted while we read it is gone, not damaged.
      if (backups.ids().includes(id)) found.push({ id, error: asShaleError(error, 'IO', `reading backup ${id}`) });
    }
    await nextTurn(environment);
  }
  return found;
}

/** @internal Does what `deleteBackup` does, in a given environment. */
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
