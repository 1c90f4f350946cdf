// Checks the paths that the user names, with messages that say what is there instead.

import path from 'node:path';
import { currentPath, numberedFiles } from '../../fs/file-names.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { findGoLevelDbManifest } from '../../manifest/manifest-reader.js';
import { refusePebble } from '../../recovery/pebble.js';
import { invalidArgument, ShaleError } from '../../util/errors.js';

const NAMES_SHOWN = 5;
const SUBDIRECTORIES_TRIED = 200;

/** Tells whether a directory holds a database. Throws if the database is Pebble's. */
export function isDatabase(directory: string): boolean {
  if (!fs.status(directory)?.isDirectory) return false;
  const names = fs.list(directory);
  refusePebble(fs, directory, names);
  return fs.status(currentPath(directory)) !== undefined || findGoLevelDbManifest(fs, directory, names) !== undefined;
}

const some = (names: readonly string[]): string =>
  names.slice(0, NAMES_SHOWN).join(', ') +
  (names.length > NAMES_SHOWN ? `, and ${names.length - NAMES_SHOWN} more` : '');

/** Throws unless `directory` holds a database. The message describes what it holds instead. */
export function checkDatabase(directory: string): void {
  if (!isDatabase(directory)) throw new ShaleError('NOT_FOUND', `${directory} ${describe(directory)}`);
}

/** Throws unless `file` exists and is not a directory. */
export function checkFile(file: string): void {
  const status = fs.status(file);
  if (!status) throw new ShaleError('NOT_FOUND', `${file} does not exist`);
  if (status.isDirectory)
    throw invalidArgument(`${file} is a directory, not a file; ${contents(fs.list(file).sort())}`);
}

const contents = (names: readonly string[]): string => (names.length > 0 ? `it holds ${some(names)}` : 'it is empty');

function describe(directory: string): string {
  const status = fs.status(directory);
  if (!status) return 'does not exist';
  if (!status.isDirectory) {
    const parent = path.dirname(directory);
    return `is a file, not a database's directory${isReadableDatabase(parent) ? `; it lies in the database ${parent}` : ''}`;
  }
  const names = fs.list(directory).sort();
  if (numberedFiles(names).length > 0) return `has no CURRENT file, which repair can rebuild; ${contents(names)}`;
  if (names.includes('meta') && names.includes('private')) return 'holds backups, which restore makes a database of';
  const inside = names.slice(0, SUBDIRECTORIES_TRIED).filter((name) => isReadableDatabase(path.join(directory, name)));
  return `is not a database${inside.length > 0 ? `, but these in it are: ${some(inside)}` : `; ${contents(names)}`}`;
}

/**
 * Works like `isDatabase` but never throws, so that an unreadable subdirectory cannot replace the message that is being
 * built.
 */
function isReadableDatabase(directory: string): boolean {
  try {
    return isDatabase(directory);
  } catch {
    return false;
  }
}
