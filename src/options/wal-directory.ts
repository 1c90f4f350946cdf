// Decides which directory holds a database's WALs. The `wal_dir` in the OPTIONS file cannot simply be followed, since
// the database may be a copy and that entry may still name the original's directory. Two rules hold:
// - We never replay or delete another database's WALs. So a directory outside the database is used only if the caller
//   gives it as `walDirectory`.
// - We never open without WALs that may be this database's. When in doubt we refuse, and ask for `walDirectory`.

import path from 'node:path';
import { currentPath, numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import { databaseSection, type Section } from './options-file.js';
import type { OwnerInfo } from './owner-info.js';

/**
 * The name of a note in DBOptions. An open that puts its WALs in another directory sets it, and a close that has
 * flushed them clears it. So if the note is found, that directory may hold writes.
 */
export const WALS_IN_USE = 'logsInUse';

export interface WalDirectory {
  readonly path: string;
  /** Whether the stored `wal_dir`, or its absence, already leads to `path`. */
  readonly recorded: boolean;
  /** The directory that the stored `wal_dir` leads to, if that is known. */
  readonly named: string | undefined;
}

interface WalsRequest {
  readonly directory: string;
  readonly walDirectory?: string | undefined;
  readonly readOnly: boolean;
}

/** Chooses the WAL directory from the caller's `walDirectory` (`given`) and the OPTIONS file's `wal_dir` (`stored`). */
export function chooseWalDirectory(
  fs: FileSystem,
  directory: string,
  given: string | undefined,
  stored: string | undefined,
): WalDirectory {
  const named = stored ? resolveStored(fs, directory, stored) : directory;
  const own = named === undefined ? undefined : ownDirectory(fs, directory, named);
  if (given === undefined) {
    if (stored && own === undefined) refuseIfWalsAreLeft(fs, directory, stored, named);
    return { path: own ?? directory, recorded: own !== undefined, named };
  }
  const chosen = ownDirectory(fs, directory, given) ?? given;
  if (chosen !== directory && holdsDatabase(fs, chosen)) {
    throw invalidArgument(`walDirectory ${chosen} is the directory of another database`);
  }
  if (own !== undefined && own !== chosen && walsIn(fs, own).some((wal) => fs.status(wal)?.size)) {
    throw invalidArgument(`walDirectory is ${chosen}, but the database has logs in ${own}: move them there first`);
  }
  return { path: chosen, recorded: chosen === (own ?? named), named };
}

/**
 * Does what `chooseWalDirectory` does, for a caller that will take the WALs there for all that the database has. It
 * also refuses if other WALs may be out of sight, as on a disk that is not mounted, and warns of a choice that the
 * owner will not follow.
 */
export function chooseWalDirectoryForReplay(
  fs: FileSystem,
  { directory, walDirectory: given, readOnly }: WalsRequest,
  sections: readonly Section[],
  { hasRocksDbRun, wasRocksDbLast }: OwnerInfo,
): WalDirectory & { readonly warnings: string[] } {
  const stored = databaseSection(sections)?.get('wal_dir');
  const wasInUse = databaseSection(sections)?.note(WALS_IN_USE) !== undefined;
  const choice = chooseWalDirectory(fs, directory, given, stored);
  const { path: chosen, recorded, named } = choice;
  const isMissing = named !== undefined && !fs.status(named);
  if (recorded && wasInUse && isMissing) {
    throw new ShaleError(
      'NOT_FOUND',
      `${chosen} is not there, though ${directory} was not closed and may have writes in the logs that it held: ` +
        'mount it or, to go on without them, create it',
    );
  }
  // The database looks like a copy if it has WALs in the chosen place, or if its original is still there.
  const isCopy =
    walsIn(fs, chosen).length > 0 || (named !== undefined && named !== directory && holdsDatabase(fs, named));
  if (recorded || isCopy) return { ...choice, warnings: [] };
  if (given === undefined) {
    // RocksDB always leaves a WAL, so if it ran last and none is found, they are elsewhere. Our close leaves none, but
    // a writable open still asks while the owner's directory exists: the owner would not find WALs that we wrote here.
    const isOwnersPlace = hasRocksDbRun && !readOnly && !isMissing;
    if (wasRocksDbLast || isOwnersPlace || (wasInUse && isMissing))
      throw askForWalDirectory(directory, stored as string, 'no log was found there or here');
    return { ...choice, warnings: [] };
  }
  const passesOver = named !== undefined && named !== directory && walsIn(fs, named).length > 0;
  if (passesOver && chosen !== directory && (wasRocksDbLast || wasInUse)) {
    throw invalidArgument(
      `walDirectory is ${chosen}, but ${directory} has its logs in ${named}: give that, or move them, or give the ` +
        "database's own directory to go on without them",
    );
  }
  const warning = `the logs of ${directory} are now taken to be in ${chosen}`;
  if (passesOver) return { ...choice, warnings: [`${warning}: the logs in ${named} are not replayed`] };
  return { ...choice, warnings: hasRocksDbRun && !readOnly ? [`${warning}: RocksDB must be told so too`] : [] };
}

/**
 * Throws if a new database's WAL directory has WALs. The database would replay them as its own, and then delete them.
 */
export function refuseOthersWals(fs: FileSystem, walDirectory: string): void {
  const [wal] = walsIn(fs, walDirectory);
  if (wal) throw invalidArgument(`a new database's walDirectory must have no logs, and ${wal} is another database's`);
}

/**
 * Resolves a stored `wal_dir`. A relative path starts from the owner's working directory, which nothing records. That
 * was most likely the database's directory or one of its parents, or is our own working directory. Returns undefined if
 * the path leads nowhere from any of them.
 */
function resolveStored(fs: FileSystem, directory: string, stored: string): string | undefined {
  if (path.isAbsolute(stored)) return path.resolve(stored);
  const starts = [directory];
  while (path.dirname(starts.at(-1) as string) !== starts.at(-1)) starts.push(path.dirname(starts.at(-1) as string));
  const places = [...starts, '.'].map((start) => path.resolve(start, stored));
  const isOwn = (place: string): boolean => ownDirectory(fs, directory, place) !== undefined;
  const withWals = places.filter(
    (place) => walsIn(fs, place).length > 0 && (isOwn(place) || !holdsDatabase(fs, place)),
  );
  // A path such as `.` or `..` leads to the database from one of the starts, whatever the owner meant, so it proves
  // nothing.
  const isNamed = !['.', '..'].includes(path.basename(path.normalize(stored)));
  return (
    withWals.find((place) => !isOwn(place)) ??
    withWals[0] ??
    places.find((place) => isNamed && fs.status(place) && isOwn(place))
  );
}

/**
 * Returns `candidate` as a path under `directory` if it is that directory, or lies inside it and holds no other
 * database. Otherwise returns undefined.
 */
function ownDirectory(fs: FileSystem, directory: string, candidate: string): string | undefined {
  if (candidate === directory) return directory;
  const relative = path.relative(realPath(fs, directory), realPath(fs, candidate));
  if (relative === '') return directory;
  if (relative.split(path.sep)[0] === '..' || path.isAbsolute(relative)) return undefined;
  return holdsDatabase(fs, candidate) ? undefined : path.join(directory, relative);
}

function refuseIfWalsAreLeft(fs: FileSystem, directory: string, stored: string, named: string | undefined): void {
  // If the WAL directory was inside a database that has been moved or copied, it is now inside the new one.
  for (const place of [path.join(directory, path.basename(stored)), named ?? []].flat()) {
    if (holdsDatabase(fs, place) || walsIn(fs, place).length === 0) continue;
    throw askForWalDirectory(directory, stored, `the logs in ${place} may be its own or another copy's`);
  }
}

function askForWalDirectory(directory: string, stored: string, doubt: string): ShaleError {
  return notSupported(
    `${directory} records its wal_dir as ${stored}, and ${doubt}: give the walDirectory option to say where its logs are`,
  );
}

/** Resolves the symbolic links in as much of the path as exists. */
function realPath(fs: FileSystem, target: string): string {
  if (fs.status(target)) return fs.realPath(target);
  const parent = path.dirname(target);
  return parent === target ? target : path.join(realPath(fs, parent), path.basename(target));
}

function holdsDatabase(fs: FileSystem, directory: string): boolean {
  return fs.status(directory)?.isDirectory === true && fs.status(currentPath(directory)) !== undefined;
}

export function walsIn(fs: FileSystem, directory: string): string[] {
  if (!fs.status(directory)?.isDirectory) return [];
  return numberedFiles(fs.list(directory))
    .filter(({ type }) => type === 'wal')
    .map(({ name }) => path.join(directory, name));
}
