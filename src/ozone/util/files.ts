import fs from 'node:fs/promises';
import path from 'node:path';
import { type Database, ShaleError } from '../../index.js';
import { checkString, invalid, reasonOf } from './checks.js';

export function checkDirectory(directory: unknown): string {
  const text = checkString('the directory', directory);
  if (text === '' || text.includes('\0')) throw invalid('the directory must be a path');
  return path.resolve(text);
}

export function asIoError(error: unknown, doing: string): ShaleError {
  return error instanceof ShaleError ? error : new ShaleError('IO', `${doing}: ${reasonOf(error)}`, { cause: error });
}

/**
 * Throws if a database's writes have stopped, as they do when its directory is removed, moved or replaced. What is kept
 * beside it may then be another writer's, so this comes before each change to those files.
 */
export function checkStillOurs(db: Database): void {
  const { error } = db.stats();
  if (error) throw error;
}

/** Makes the creations, renames and removals in a directory durable. */
export async function syncDirectory(directory: string): Promise<void> {
  // Windows cannot sync one.
  if (process.platform === 'win32') return;
  const handle = await fs.open(directory);
  await handle.sync().finally(() => handle.close());
}

/** A handler of rejections that lets the system's errors with these codes pass. */
export function ignoring(...codes: string[]): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (!codes.includes(error.code ?? '')) throw error;
  };
}
