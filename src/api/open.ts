import { openEngine } from '../engine/open.js';
import { checkOpenOptions, type OpenOptions } from '../options/options.js';
import { hasFamily } from '../recovery/recovered-state.js';
import { withRepairAdvice } from '../recovery/repair-advice.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { asShaleError } from '../util/errors.js';
import { checkNoSurplus } from '../util/surplus-arguments.js';
import { Database } from './database.js';

/**
 * Opens the database in a directory, with every column family that it has. The directory may be shaledb's, RocksDB's or
 * LevelDB's. By default a missing database is created, as are the families named in `columnFamilies`.
 *
 * Rejects with `LOCKED` if another writer has the directory, `NOT_FOUND` if there is no database and none may be
 * created, `INVALID_ARGUMENT` for a bad option, `CORRUPTION` if a file is damaged or missing, and `NOT_SUPPORTED` if
 * the files use a feature that shaledb lacks.
 */
export function open(path: string, options?: OpenOptions): Promise<Database>;
export async function open(path: string, options?: OpenOptions, surplus?: unknown): Promise<Database> {
  checkNoSurplus('open(path, options)', surplus);
  return openIn(nodeEnvironment, path, options);
}

/** @internal Does what `open` does, in a given environment, such as the tests' simulated one. */
export async function openIn(environment: Environment, path: string, options?: OpenOptions): Promise<Database> {
  const requested = checkOpenOptions(path, options, (directory, name) => hasFamily(environment.fs, directory, name));
  try {
    return new Database(await openEngine(environment, requested));
  } catch (error) {
    throw withRepairAdvice(asShaleError(error, 'IO', `opening ${requested.directory}`));
  }
}
