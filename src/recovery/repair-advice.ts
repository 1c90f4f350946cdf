// When an open finds corruption, its error advises `repair`, except where that would be bad advice. The code that
// raises such an error marks it here. The mark is in a WeakSet, so that users see an ordinary ShaleError.

import { ShaleError } from '../util/errors.js';

const notForRepair = new WeakSet<ShaleError>();

/** Makes a CORRUPTION error to which `withRepairAdvice` adds nothing. */
export function corruptionNotForRepair(message: string): ShaleError {
  const error = new ShaleError('CORRUPTION', message);
  notForRepair.add(error);
  return error;
}

/** Adds the advice to a CORRUPTION error that is not marked. Any other error is returned as it is. */
export function withRepairAdvice(error: ShaleError): ShaleError {
  if (error.code !== 'CORRUPTION' || notForRepair.has(error)) return error;
  return new ShaleError(
    'CORRUPTION',
    `${error.message}. repair() can rebuild the database from what is readable, which may drop data: ` +
      'prefer a backup, and see with dryRun what it would drop',
  );
}
