import { type ErrorCode, ShaleError } from '../index.js';

/** Level's code for each of the engine's codes. An error with no counterpart here is passed on unchanged. */
const LEVEL_CODES: Partial<Record<ErrorCode, string>> = {
  LOCKED: 'LEVEL_LOCKED',
  CORRUPTION: 'LEVEL_CORRUPTION',
  IO: 'LEVEL_IO_ERROR',
  CLOSED: 'LEVEL_DATABASE_NOT_OPEN',
  READ_ONLY: 'LEVEL_READONLY',
  NOT_SUPPORTED: 'LEVEL_NOT_SUPPORTED',
};

export function levelError(code: string, message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { code });
}

/** Rethrows an error of the engine under Level's code, with the original as its cause. */
export function rethrow(error: unknown): never {
  const code = error instanceof ShaleError && LEVEL_CODES[error.code];
  throw code ? levelError(code, error.message, { cause: error }) : error;
}
