import { asShaleError, type ShaleError, systemCode } from '../util/errors.js';
import type { FileSystem } from './file-system.js';

/** Wraps the system's error in an IO error whose message is "cannot <action> <path>: <reason>". */
export function ioError(error: unknown, action: string, path: string): ShaleError {
  return asShaleError(error, 'IO', `cannot ${action} ${path}`);
}

/**
 * Returns whether an error means that a file which was just listed has since been removed. Windows reports that in the
 * same way as a forbidden file, so use this only for a file that the caller can do without.
 */
export function isRemoved(fs: FileSystem, error: unknown): boolean {
  return systemCode(error) === 'ENOENT' || (fs.keepsRemovedNames && systemCode(error) === 'EPERM');
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Runs a file-system step, and returns the error that it throws, if any. */
export function failureOf(step: () => void): ShaleError | undefined {
  try {
    step();
    return undefined;
  } catch (error) {
    return error as ShaleError;
  }
}
