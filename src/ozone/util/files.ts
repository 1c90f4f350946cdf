import fs from 'node:fs/promises';
import path from 'node:path';
import { type Database, ShaleError } from '../../index.js';
import { checkString, invalid, reasonOf } from './checks.js';

/** Checks a directory argument, and returns it as an absolute path. */
export function checkDirectory(directory: unknown): string {
  const text = checkString('the directory', directory);
  if (text === '' || text.includes('\0')) throw invalid('the directory must be a path');
  return path.resolve(text);
}

/** Wraps a system error in an `IO` error that says what was being done. A `ShaleError` is returned unchanged. */
export function asIoError(error: unknown, doing: string): ShaleError {
  return error instanceof ShaleError ? error : new ShaleError('IO', `${doing}: ${reasonOf(error)}`, { cause: error });
}

/**
 * Throws if the database has stopped accepting writes, as it does when its directory is removed, moved or replaced. The
 * files kept beside the database may then belong to another writer, so call this before every change to them.
 */
export function checkDirectoryOwned(db: Database): void {
  const { error } = db.stats();
  if (error) throw error;
}

/** Makes the creations, renames and removals in a directory durable. */
export async function syncDirectory(directory: string): Promise<void> {
  // Windows cannot sync a directory.
  if (process.platform === 'win32') return;
  const handle = await fs.open(directory);
  await handle.sync().finally(() => handle.close());
}

/** Returns a rejection handler that swallows system errors with one of these codes and rethrows all others. */
export function ignoring(...codes: string[]): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (!codes.includes(error.code ?? '')) throw error;
  };
}
