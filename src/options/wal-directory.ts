// Decides where the write-ahead logs are. A database may be a copy, so the `wal_dir` in its OPTIONS file may belong to
// the original, whose logs we must neither replay nor delete. Nor may we open without logs that are this database's.

import path from 'node:path';
import { invalidArgument, notSupported } from '../errors.js';
import type { FileSystem } from '../fs/file-system.js';
import { currentPath, numberedFiles } from '../manifest/file-names.js';

export interface WalDirectory {
  readonly path: string;
  /** Whether the stored `wal_dir`, or the lack of one, already says so. */
  readonly recorded: boolean;
}

export function chooseWalDirectory(
  fs: FileSystem,
  directory: string,
  given: string | undefined,
  stored: string | undefined,
): WalDirectory {
  const named = stored ? resolveStored(fs, directory, stored) : directory;
  const own = named === undefined ? undefined : ownDirectory(fs, directory, named);
  if (given === undefined) {
    if (own === undefined) refuseIfLogsMayBeLeft(fs, directory, stored as string, named);
    return { path: own ?? directory, recorded: own !== undefined };
  }
  const chosen = ownDirectory(fs, directory, given) ?? given;
  if (chosen !== directory && holdsDatabase(fs, chosen)) {
    throw invalidArgument(`walDirectory ${chosen} is the directory of another database`);
  }
  if (own !== undefined && own !== chosen && logsIn(fs, own).some((log) => fs.status(log)?.size)) {
    throw invalidArgument(`walDirectory is ${chosen}, but the database has logs in ${own}: move them there first`);
  }
  return { path: chosen, recorded: chosen === (own ?? named) };
}

/** Only an open by RocksDB makes this file. Checkpoints and backups lack it, and have all their files in one place. */
export function hasRocksDbRunIn(fs: FileSystem, directory: string): boolean {
  return fs.status(path.join(directory, 'IDENTITY')) !== undefined;
}

/**
 * A relative path starts from the owner's working directory, which nothing records. That was most likely one of the
 * database's parents, or is ours. Undefined if the path leads nowhere from any of them.
 */
function resolveStored(fs: FileSystem, directory: string, stored: string): string | undefined {
  if (path.isAbsolute(stored)) return path.resolve(stored);
  const starts = [directory];
  while (path.dirname(starts.at(-1) as string) !== starts.at(-1)) starts.push(path.dirname(starts.at(-1) as string));
  const places = [...starts, '.'].map((start) => path.resolve(start, stored));
  const isOwn = (place: string): boolean => ownDirectory(fs, directory, place) !== undefined;
  const withLogs = places.filter(
    (place) => logsIn(fs, place).length > 0 && (isOwn(place) || !holdsDatabase(fs, place)),
  );
  // A path such as `.` leads to the database from somewhere, whatever the owner meant.
  const isNamed = !['.', '..'].includes(path.basename(path.normalize(stored)));
  return (
    withLogs.find((place) => !isOwn(place)) ??
    withLogs[0] ??
    places.find((place) => isNamed && fs.status(place) && isOwn(place))
  );
}

/** `candidate` as a path under `directory`, if it is that or lies inside it and is not another database. */
function ownDirectory(fs: FileSystem, directory: string, candidate: string): string | undefined {
  if (candidate === directory) return directory;
  const relative = path.relative(realPath(fs, directory), realPath(fs, candidate));
  if (relative === '') return directory;
  if (relative.split(path.sep)[0] === '..' || path.isAbsolute(relative)) return undefined;
  return holdsDatabase(fs, candidate) ? undefined : path.join(directory, relative);
}

function refuseIfLogsMayBeLeft(fs: FileSystem, directory: string, stored: string, named: string | undefined): void {
  const refusal = (doubt: string): Error =>
    notSupported(
      `${directory} records its wal_dir as ${stored}, and ${doubt}: give the walDirectory option to say where its logs are`,
    );
  // A database that was moved or copied took along the log directory that was inside it.
  for (const place of [path.join(directory, path.basename(stored)), named ?? []].flat()) {
    if (holdsDatabase(fs, place) || logsIn(fs, place).length === 0) continue;
    throw refusal(`the logs in ${place} may be its own or another copy's`);
  }
  // RocksDB always leaves a log. So this is no copy with its logs inside, and they are somewhere that we cannot see.
  const isCopy = logsIn(fs, directory).length > 0 || (named !== undefined && holdsDatabase(fs, named));
  if (!isCopy && hasRocksDbRunIn(fs, directory)) throw refusal('no log was found there or here');
}

/** Resolves the links in as much of the path as exists. */
function realPath(fs: FileSystem, target: string): string {
  if (fs.status(target)) return fs.realPath(target);
  const parent = path.dirname(target);
  return parent === target ? target : path.join(realPath(fs, parent), path.basename(target));
}

function holdsDatabase(fs: FileSystem, directory: string): boolean {
  return fs.status(directory)?.isDirectory === true && fs.status(currentPath(directory)) !== undefined;
}

function logsIn(fs: FileSystem, directory: string): string[] {
  if (!fs.status(directory)?.isDirectory) return [];
  return numberedFiles(fs.list(directory))
    .filter(({ type }) => type === 'log')
    .map(({ name }) => path.join(directory, name));
}
