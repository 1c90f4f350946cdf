import { asShaleError, type ShaleError } from '../errors.js';

/** Wraps the system's error. `action` completes "cannot …" and comes before the path. */
export function ioError(error: unknown, action: string, path: string): ShaleError {
  return asShaleError(error, 'IO', `cannot ${action} ${path}`);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}
