// Progress reports and aborting, which every call that may take long shares.
import { checkKeys } from './check.js';
import { invalidArgument, ShaleError, typeName } from './errors.js';

/** How far a long operation has come. */
export interface Progress {
  readonly doneBytes: number;
  /** An estimate, which may change as the work goes on. */
  readonly totalBytes: number;
}

/** How to stop and to watch a call that may take long. An abort makes it reject with `ABORTED`. */
export interface LongOperation {
  /** Makes the operation stop soon, and reject with `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** Checks options that may have `others` besides those of every long operation. */
export function checkLongOperation(
  what: string,
  options: LongOperation | undefined,
  others: readonly string[] = [],
): void {
  checkKeys(what, options, ['signal', 'onProgress', ...others]);
  const { signal, onProgress } = options ?? {};
  checkSignalOption(signal);
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw invalidArgument(`onProgress must be a function, not ${typeName(onProgress)}`);
  }
}

export function checkSignalOption(signal: unknown): void {
  if (signal === undefined || signal instanceof AbortSignal) return;
  throw invalidArgument(`signal must be an AbortSignal, not ${typeName(signal)}`);
}

/** Throws `ABORTED` if the caller has aborted the operation. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new ShaleError('ABORTED', 'the operation was aborted', { cause: signal.reason });
}
