import { asShaleError, type ShaleError, systemCode } from '../util/errors.js';
import type { FileSystem } from './file-system.js';

/** Wraps the system's error. `action` completes "cannot …" and comes before the path. */
export function ioError(error: unknown, action: string, path: string): ShaleError {
  return asShaleError(error, 'IO', `cannot ${action} ${path}`);
}

/** Whether a file that was just listed has been removed. Windows leaves doubt, so the file must be one to do without. */
export function isRemoved(fs: FileSystem, error: unknown): boolean {
  return systemCode(error) === 'ENOENT' || (fs.keepsRemovedNames && systemCode(error) === 'EPERM');
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** What a step of the file system throws, if it does. */
export function failureOf(step: () => void): ShaleError | undefined {
  try {
    step();
    return undefined;
  } catch (error) {
    return error as ShaleError;
  }
}
