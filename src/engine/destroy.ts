// Destroys a database so that an interruption is harmless. The first step renames CURRENT to 000000.sst, a number that
// no real SST has, and the last step removes that marker. While an SST is there without a CURRENT, an open neither
// takes the remains for a database nor makes a new one among them, and `destroy` can be called again.

import path from 'node:path';
import { archivePath, currentPath, type FileType, numberedFiles, unfinishedPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile, removeIfPresent } from '../fs/files.js';
import { isRemoved } from '../fs/io-error.js';
import { LOCK_ASIDE, LOCK_FILE } from '../fs/lock-names.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { checkDirectory } from '../options/options.js';
import { databaseSection, parseOptionsFile } from '../options/options-file.js';
import { chooseWalDirectory } from '../options/wal-directory.js';
import { refusePebble } from '../recovery/pebble.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { checkKeys } from '../util/check.js';
import { invalidArgument, ShaleError, systemCode } from '../util/errors.js';
import { nextTurn } from '../util/next-turn.js';

/** The files of a database that have no file number. The copies of CURRENT are goleveldb's. */
const UNNUMBERED = /^(?:IDENTITY|CURRENT\.(?:bak|\d+)|LOG(?:\.old(?:\.\d+)?)?)$/;
const REMOVALS_PER_TURN = 16;

/** The options of `destroy`. */
export interface DestroyOptions {
  /** The directory of the write-ahead log, as for `open`. It is needed if that is outside the database's directory. */
  readonly walDirectory?: string | URL | undefined;
}

/**
 * Removes a database: its SST and blob files, write-ahead log and archive, and its MANIFEST, OPTIONS, CURRENT,
 * IDENTITY, LOCK and LOG files. Other files stay, and the directory is removed only if it is then empty. Where there is
 * no database, nothing happens. If the call is interrupted, call it again.
 *
 * Rejects with `LOCKED` while a writer has the database open, and with `NOT_SUPPORTED` for a Pebble database.
 */
export function destroy(path: string | URL, options?: DestroyOptions): Promise<void> {
  return destroyIn(nodeEnvironment, path, options);
}

/** @internal Does what `destroy` does, in a given environment. */
export async function destroyIn(environment: Environment, given: unknown, options?: DestroyOptions): Promise<void> {
  const { fs } = environment;
  const directory = checkDirectory('the database path', given);
  checkKeys('the destroy options', options, ['walDirectory']);
  const wals = options?.walDirectory === undefined ? undefined : checkDirectory('walDirectory', options.walDirectory);
  const status = fs.status(directory);
  if (status && !status.isDirectory) throw invalidArgument(`${directory} is a file, not a database's directory`);
  if (status) refusePebble(fs, directory, fs.list(directory));
  if (!status || !holdsDatabase(fs, directory)) return;
  const held = await HeldDirectory.lock(fs, directory);
  try {
    const walDirectory = chooseWalDirectory(fs, directory, wals, storedWalDir(fs, directory)).path;
    // The guard watches a WAL directory only if it is outside. One inside the database's is itself removed on the way.
    if (!walDirectory.startsWith(directory + path.sep) && fs.status(walDirectory)) held.configure(walDirectory, false);
    await removeDatabase({ ...environment, fs: held.fs }, directory, walDirectory);
    // Once LOCK is gone, nothing shows that the directory is still ours. So the lock's files and the marker are removed
    // together, straight after a last check.
    held.check();
    const last = [path.join(directory, LOCK_ASIDE), path.join(directory, LOCK_FILE), unfinishedPath(directory)];
    await removeAll(environment, directory, last);
  } finally {
    await held.release();
  }
  if (fs.identify(directory)?.inode === held.setup.token.directory.inode) removeIfEmpty(fs, directory);
}

/** Returns whether a directory holds a database or its remains. In any other, a LOG or a 2024.log is someone else's. */
function holdsDatabase(fs: FileSystem, directory: string): boolean {
  const isFile = (file: string): boolean => fs.status(file)?.isDirectory === false;
  // On a file system that ignores case, only the listing tells CURRENT from someone's file named `current`.
  const current = fs.list(directory).includes('CURRENT') ? [currentPath(directory)] : [];
  return [...current, unfinishedPath(directory), ...filesOf(fs, directory, ['manifest'])].some(isFile);
}

/** Returns the `wal_dir` that the newest OPTIONS file records, if it can be read. */
export function storedWalDir(fs: FileSystem, directory: string): string | undefined {
  const file = filesOf(fs, directory, ['options']).at(-1);
  try {
    const sections = file ? parseOptionsFile(file, readWholeFile(fs, file)) : [];
    return databaseSection(sections)?.get('wal_dir');
  } catch (error) {
    // A damaged database can be destroyed too.
    if (error instanceof ShaleError && error.code === 'CORRUPTION') return undefined;
    throw error;
  }
}

/** Removes all the database's files except those of the lock and the marker 000000.sst. */
async function removeDatabase(environment: Environment, directory: string, walDirectory: string): Promise<void> {
  const { fs } = environment;
  const marker = unfinishedPath(directory);
  if (fs.status(currentPath(directory))) fs.rename(currentPath(directory), marker);
  fs.syncDirectory(directory);
  // The WALs are removed before the OPTIONS file, which a second attempt needs in order to find them.
  for (const place of [archivePath(walDirectory), walDirectory]) {
    if (!fs.status(place)?.isDirectory) continue;
    await removeAll(environment, place, filesOf(fs, place, ['wal']));
    if (place.startsWith(directory + path.sep) || place !== walDirectory) removeIfEmpty(fs, place);
  }
  const unnumbered = fs.list(directory).filter((name) => UNNUMBERED.test(name));
  await removeAll(environment, directory, [
    ...filesOf(fs, directory, ['sst', 'blob', 'wal', 'options', 'temporary']).filter((file) => file !== marker),
    ...unnumbered.map((name) => path.join(directory, name)),
  ]);
  await removeAll(environment, directory, filesOf(fs, directory, ['manifest']));
}

function filesOf(fs: FileSystem, directory: string, types: readonly FileType[]): string[] {
  const files = numberedFiles(fs.list(directory)).filter(({ type }) => types.includes(type));
  return files.map(({ name }) => path.join(directory, name)).filter((file) => isRemovable(fs, file));
}

function isRemovable(fs: FileSystem, file: string): boolean {
  try {
    return !fs.status(file)?.isDirectory;
  } catch (error) {
    if (isRemoved(fs, error)) return false;
    throw error;
  }
}

async function removeAll(environment: Environment, directory: string, files: readonly string[]): Promise<void> {
  const { fs } = environment;
  for (const [done, file] of files.entries()) {
    if (isRemovable(fs, file)) removeIfPresent(fs, file);
    if ((done + 1) % REMOVALS_PER_TURN === 0) await nextTurn(environment);
  }
  fs.syncDirectory(directory);
}

function removeIfEmpty(fs: FileSystem, directory: string): void {
  try {
    fs.removeDirectory(directory);
  } catch (error) {
    // The directory stays if it holds someone's files, is a link or a mount point, or has a parent that we may not
    // change.
    const reasons = ['ENOTEMPTY', 'EEXIST', 'ENOENT', 'ENOTDIR', 'EBUSY', 'EACCES', 'EPERM', 'EROFS'];
    if (!reasons.includes(systemCode(error) ?? '')) throw error;
  }
}
