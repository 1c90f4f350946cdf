// The options for progress reports and for aborting, which every call that may take long shares.
import { checkKeys } from './check.js';
import { invalidArgument, ShaleError, typeName } from './errors.js';

/** A report of how far a long operation has come. */
export interface Progress {
  /** The number of bytes that the operation has dealt with so far. */
  readonly doneBytes: number;
  /** An estimate of the number of bytes that the whole operation deals with. It may change as the work goes on. */
  readonly totalBytes: number;
}

/** The options for aborting and watching a call that may take long. */
export interface LongOperation {
  /** A signal that aborts the operation, which then stops soon and rejects with `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
  /** A function that is called from time to time with the operation's progress. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** Validates the options of a long operation. `others` names the further options that this one allows. */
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
