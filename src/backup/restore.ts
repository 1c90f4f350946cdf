// Restores a backup into an empty directory, under that directory's lock. The target may be a mount point, so the files
// are copied straight into it and not staged beside it.
// 1. CURRENT is copied first, under the name that marks a database as unfinished (see engine/destroy.ts), and synced.
// 2. Every other file is copied, synced, and checked against the size and CRC in the meta file.
// 3. The directory is synced, and CURRENT gets its own name.
//
// So after a crash the directory either is the whole database or does not open.

import path from 'node:path';
import { Copier, type Digest } from '../fs/copier.js';
import { currentPath, unfinishedPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory, readWholeFile, removeIfPresent, writeSyncedFile } from '../fs/files.js';
import { isLockName } from '../fs/lock-names.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { checkDirectory } from '../options/options.js';
import { databaseSection, parseOptionsFile } from '../options/options-file.js';
import { walsIn } from '../options/wal-directory.js';
import type { Environment } from '../state/environment.js';
import { checkInteger } from '../util/check.js';
import { invalidArgument, ShaleError } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { BackupDirectory, type BackupInfo } from './backup-directory.js';
import { MAX_BACKUP_ID, restoredName } from './layout.js';
import type { BackupFile } from './meta-file.js';
import { portableOptions } from './portable-options.js';

/** The options of `restoreBackup`. */
export interface RestoreOptions extends LongOperation {
  /** The id of the backup to restore. The default is the latest backup. */
  readonly id?: number | undefined;
}

export async function restoreIn(
  environment: Environment,
  backupDirectory: unknown,
  directory: unknown,
  options?: RestoreOptions,
): Promise<BackupInfo> {
  const { fs } = environment;
  const source = checkDirectory('the backup directory', backupDirectory);
  const target = checkDirectory('the directory to restore to', directory);
  checkLongOperation('the restore options', options, ['id']);
  const wanted = options?.id === undefined ? undefined : checkInteger('id', options.id, 1, MAX_BACKUP_ID);
  const copier = new Copier(environment, options);
  const backups = new BackupDirectory(fs, source);
  const id = wanted ?? backups.ids().at(-1);
  if (id === undefined) throw new ShaleError('NOT_FOUND', `${source} holds no backups`);
  const meta = backups.read(id);
  const info = backups.describe(id, meta);
  copier.totalBytes = info.size;

  checkVacant(fs, target);
  ensureDirectory(fs, target);
  const held = await HeldDirectory.lock(fs, target);
  try {
    checkVacant(fs, target);
    const walDir = await restoreFiles(held.fs, backups, meta.files, target, copier.useFileSystem(held.fs));
    if (walDir && walsIn(fs, target).some((wal) => fs.status(wal)?.size)) {
      environment.warn(
        `the backup's logs are in ${target}, and not in ${walDir}: a program that sets wal_dir must be given them`,
      );
    }
  } finally {
    await held.release();
  }
  return info;
}

function checkVacant(fs: FileSystem, target: string): void {
  const status = fs.status(target);
  if (status?.isDirectory === false) throw invalidArgument(`cannot restore to ${target}: it is a file`);
  // The root of a new volume has a lost+found, and still counts as empty.
  if (!status || fs.list(target).every((name) => isLockName(name) || name === 'lost+found')) return;
  const advice = fs.status(unfinishedPath(target)) ? ', as a restore or a destroy was interrupted: destroy() it' : '';
  throw invalidArgument(`cannot restore to ${target}: it is not empty${advice}`);
}

/**
 * Copies and checks the backup's files, and removes them after a failure. Returns the `wal_dir` that the backup
 * recorded, if any.
 */
async function restoreFiles(
  fs: FileSystem,
  backups: BackupDirectory,
  files: readonly BackupFile[],
  target: string,
  copier: Copier,
): Promise<string | undefined> {
  let walDir: string | undefined;
  const isCurrent = (file: BackupFile): boolean => restoredName(file.path) === 'CURRENT';
  const made: string[] = [];
  try {
    for (const file of [...files.filter(isCurrent), ...files.filter((other) => !isCurrent(other))]) {
      const from = backups.resolve(file.path);
      const to = isCurrent(file) ? unfinishedPath(target) : path.join(target, restoredName(file.path) as string);
      made.push(to);
      verify(from, file, await copier.copy(from, to));
      if (isCurrent(file)) fs.syncDirectory(target);
      if (path.basename(to).startsWith('OPTIONS-')) walDir = makePortable(fs, to);
    }
    fs.syncDirectory(target);
    fs.rename(unfinishedPath(target), currentPath(target));
  } catch (error) {
    discard(fs, target, made);
    throw error;
  }
  fs.syncDirectory(target);
  return walDir;
}

function verify(source: string, listed: BackupFile, found: Digest): void {
  for (const measure of ['size', 'crc'] as const) {
    if ((listed[measure] ?? found[measure]) === found[measure]) continue;
    const values = `its ${measure} is ${found[measure]}, and the backup records ${listed[measure]}`;
    throw new ShaleError('CORRUPTION', `${source} is damaged: ${values}`);
  }
}

/**
 * Rewrites a restored OPTIONS file so that it names none of the original's directories. RocksDB backs that file up
 * unchanged, though the WALs are restored beside the SSTs. Returns the `wal_dir` that the file had.
 */
function makePortable(fs: FileSystem, file: string): string | undefined {
  const content = readWholeFile(fs, file);
  const portable = portableOptions(file, content);
  if (portable === content) return undefined;
  fs.remove(file);
  writeSyncedFile(fs, file, portable);
  return databaseSection(parseOptionsFile(file, content))?.get('wal_dir');
}

/** Removes the files of a failed restore. The marker, which was made first, is removed last. */
function discard(fs: FileSystem, target: string, [marker, ...others]: readonly string[]): void {
  try {
    for (const file of others) removeIfPresent(fs, file);
    fs.syncDirectory(target);
    if (marker) removeIfPresent(fs, marker);
  } catch {
    // The caller is told of the first failure, not this one. Whatever stays is still marked as unfinished.
  }
}
