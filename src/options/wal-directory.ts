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
  const named = stored ? path.resolve(stored) : directory;
  const own = ownDirectory(fs, directory, named);
  if (given === undefined) {
    if (own === undefined) refuseIfLogsAreLeft(fs, directory, named);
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

/** `candidate` as a path under `directory`, if it is that or lies inside it and is not another database. */
function ownDirectory(fs: FileSystem, directory: string, candidate: string): string | undefined {
  if (candidate === directory) return directory;
  const relative = path.relative(realPath(fs, directory), realPath(fs, candidate));
  if (relative === '') return directory;
  if (relative.split(path.sep)[0] === '..' || path.isAbsolute(relative)) return undefined;
  return holdsDatabase(fs, candidate) ? undefined : path.join(directory, relative);
}

function refuseIfLogsAreLeft(fs: FileSystem, directory: string, named: string): void {
  // A database that was moved or copied took along the log directory that was inside it.
  for (const place of [path.join(directory, path.basename(named)), named]) {
    if (holdsDatabase(fs, place) || logsIn(fs, place).length === 0) continue;
    throw notSupported(
      `${directory} records its wal_dir as ${named}, and the logs in ${place} may be its own or another copy's: ` +
        'give the walDirectory option to say where its logs are',
    );
  }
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
