import { unfinishedPath } from '../engine/destroy.js';
import { openEngine } from '../engine/open.js';
import { checkOpenOptions, type OpenOptions } from '../options/options.js';
import { hasFamily } from '../recovery/recovered-state.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { asShaleError, ShaleError } from '../util/errors.js';
import { checkNoSurplus } from '../util/surplus-arguments.js';
import { Database } from './database.js';

/** Opens the database in a directory with every column family that it has, creating what is missing. */
export function open(path: string, options?: OpenOptions): Promise<Database>;
export async function open(path: string, options?: OpenOptions, surplus?: unknown): Promise<Database> {
  checkNoSurplus('open(path, options)', surplus);
  return openIn(nodeEnvironment, path, options);
}

/** @internal */
export async function openIn(environment: Environment, path: string, options?: OpenOptions): Promise<Database> {
  const requested = checkOpenOptions(path, options, (directory, name) => hasFamily(environment.fs, directory, name));
  try {
    return new Database(await openEngine(environment, requested));
  } catch (error) {
    throw withRepairAdvice(asShaleError(error, 'IO', `opening ${requested.directory}`));
  }
}

/**
 * `repair` refuses the remains of an unfinished destroy or restore. And a table that is missing may be on its way, as in
 * an unfinished copy, where a repair would write it off for good.
 */
function withRepairAdvice(error: ShaleError): ShaleError {
  const { code, message } = error;
  const isForRepair = ![unfinishedPath(''), 'is missing, though the MANIFEST lists it'].some((it) =>
    message.includes(it),
  );
  if (code !== 'CORRUPTION' || !isForRepair) return error;
  return new ShaleError(
    'CORRUPTION',
    `${message}. repair() can rebuild the database from what is readable, which may drop data: ` +
      'prefer a backup, and see with dryRun what it would drop',
  );
}
