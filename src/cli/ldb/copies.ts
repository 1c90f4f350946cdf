// The commands that copy a database: `checkpoint`, `backup` and `restore`.

import path from 'node:path';
import type { Database } from '../../api/database.js';
import { listBackups, restoreBackup } from '../../backup/backups.js';
import { destroy, storedWalDir } from '../../engine/destroy.js';
import { currentPath, numberedFiles, unfinishedPath } from '../../fs/file-names.js';
import { removeIfPresent } from '../../fs/files.js';
import { isLockName } from '../../fs/lock-names.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { HeldDirectory } from '../../manifest/directory-guard.js';
import { chooseWalDirectory, walsIn } from '../../options/wal-directory.js';
import { refusePebble } from '../../recovery/pebble.js';
import { notSupported, type ShaleError } from '../../util/errors.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { openForReading, within } from './opening.js';
import { showingProgress } from './writes.js';

const MAX_ATTEMPTS = 10;
/** Matches the files of the old database that have no number. goleveldb keeps copies of CURRENT. */
const OF_THE_OLD_DATABASE = /^(?:IDENTITY|CURRENT\.(?:bak|\d+))$/;
const STAGING = 'restoring.tmp';

/** Runs `copy`, and retries it if a live writer compacted an SST away before it was copied. */
async function besideWriter(db: Database, copy: () => Promise<unknown>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      await copy();
      return;
    } catch (error) {
      if ((error as ShaleError).code !== 'CONFLICT' || attempt === MAX_ATTEMPTS) throw error;
      await db.catchUp();
    }
  }
}

export async function checkpoint(args: Arguments, terminal: Terminal): Promise<void> {
  const target = args.required('checkpoint_dir');
  await within(openForReading(args, terminal), ({ db }) =>
    besideWriter(db, () => db.checkpoint(target, showingProgress(terminal, 'Copying'))),
  );
  terminal.out.line('OK');
}

export function backup(args: Arguments, terminal: Terminal): Promise<void> {
  const backups = args.required('backup_dir');
  return within(openForReading(args, terminal), async ({ db }) => {
    terminal.out.line('open db OK');
    await besideWriter(db, () => db.backup(backups, showingProgress(terminal, 'Backing up')));
    terminal.out.line('open backup engine OK').line('create new backup OK');
  });
}

export async function restore(args: Arguments, terminal: Terminal): Promise<void> {
  const [backups, directory] = [args.required('backup_dir'), args.required('db')];
  await listBackups(backups);
  terminal.out.line('open restore engine OK');
  refuseSeparateWals(path.resolve(directory), args.text('wal_dir'));
  const restoreTo = (target: string) => restoreBackup(backups, target, showingProgress(terminal, 'Restoring'));
  const isInUse = nodeFileSystem.status(directory)?.isDirectory && nodeFileSystem.list(directory).length > 0;
  if (isInUse) await replace(directory, restoreTo);
  else await restoreTo(directory);
  terminal.out.line('restore from backup OK');
}

/**
 * Refuses to restore a database that has WALs in a separate directory. The backup's WALs are restored beside its SSTs,
 * so the owner would replay the old WALs over the restored data instead.
 */
function refuseSeparateWals(directory: string, given: string | undefined): void {
  const fs = nodeFileSystem;
  const stored = fs.status(directory)?.isDirectory ? storedWalDir(fs, directory) : undefined;
  const wals = chooseWalDirectory(fs, directory, given && path.resolve(given), stored).path;
  if (wals === directory || walsIn(fs, wals).length === 0) return;
  throw notSupported(`${wals} has logs of the database that is to be replaced: move them away first`);
}

/**
 * Replaces the database in `directory`. The old one is removed only after the whole backup has been restored to a
 * staging directory and checked. Files that do not belong to a database are left alone.
 */
async function replace(directory: string, restoreTo: (target: string) => Promise<unknown>): Promise<void> {
  const staging = path.join(directory, STAGING);
  refusePebble(nodeFileSystem, directory, nodeFileSystem.list(directory));
  const held = await HeldDirectory.lock(nodeFileSystem, directory);
  const { fs } = held;
  try {
    if (fs.status(staging)) await destroy(staging);
    await restoreTo(staging);
    // As in any restore, CURRENT waits under another name, so that a mixture of the old and new files cannot be opened.
    fs.rename(currentPath(staging), unfinishedPath(directory));
    removeIfPresent(fs, currentPath(directory));
    fs.syncDirectory(directory);
    for (const { name, number } of numberedFiles(fs.list(directory)))
      if (number > 0) fs.remove(path.join(directory, name));
    for (const name of fs.list(directory).filter((name) => OF_THE_OLD_DATABASE.test(name)))
      fs.remove(path.join(directory, name));
    for (const name of fs.list(staging)) {
      if (isLockName(name)) fs.remove(path.join(staging, name));
      else fs.rename(path.join(staging, name), path.join(directory, name));
    }
    fs.removeDirectory(staging);
    fs.syncDirectory(directory);
    fs.rename(unfinishedPath(directory), currentPath(directory));
    fs.syncDirectory(directory);
  } finally {
    await held.release();
  }
}
