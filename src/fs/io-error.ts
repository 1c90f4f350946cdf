import { asShaleError, type ShaleError, systemCode } from '../errors.js';

/** Wraps the system's error. `action` completes "cannot …" and comes before the path. */
export function ioError(error: unknown, action: string, path: string): ShaleError {
  return asShaleError(error, 'IO', `cannot ${action} ${path}`);
}

/**
 * Whether a file that was just listed has been removed. Windows may list it for as long as anyone has it open, and
 * refuse it as it would a forbidden one, so this is only for files that can be done without.
 */
export function isRemoved(error: unknown): boolean {
  return ['ENOENT', 'EPERM'].includes(systemCode(error) ?? '');
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}
