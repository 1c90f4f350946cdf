/**
 * The kind of a `ShaleError`. Codes are stable, so match on the code and never on the message.
 * - `LOCKED`: another writer has the directory.
 * - `CORRUPTION`: a file is damaged or missing.
 * - `IO`: the system refused, and `cause.code` has its reason if it gave one. A write that failed so may or may not be
 *   stored.
 * - `CLOSED`: the database, cursor, transaction, reader or writer has been closed or has ended.
 * - `READ_ONLY`: the database was opened with `readOnly`.
 * - `NOT_FOUND`: the database, column family, backup, file or update does not exist.
 * - `INVALID_ARGUMENT`: an argument or option is wrong, the column family was dropped, or a codec failed.
 * - `NOT_SUPPORTED`: the files use a feature that shaledb lacks.
 * - `CONFLICT`: others kept changing what the operation had read.
 * - `ABORTED`: the caller's `signal` fired.
 */
export type ErrorCode =
  | 'LOCKED'
  | 'CORRUPTION'
  | 'IO'
  | 'CLOSED'
  | 'READ_ONLY'
  | 'NOT_FOUND'
  | 'INVALID_ARGUMENT'
  | 'NOT_SUPPORTED'
  | 'CONFLICT'
  | 'ABORTED';

/**
 * The class of every error that shaledb throws. Its `code` says what kind of failure it is. When the system refused an
 * operation, the system's error, with its own `code` such as `ENOSPC`, is the `cause`.
 */
export class ShaleError extends Error {
  /** The error's name, which is `'ShaleError'` whatever the code. */
  override readonly name = 'ShaleError';
  /** The kind of failure. Match on this, and never on the message. */
  readonly code: ErrorCode;

  /** Makes an error with the given code. The message should name the file or argument, and the cause. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A fault that was found in one file. */
export interface Problem {
  /** The file that has the fault. */
  readonly file: string;
  /** The fault's offset in the file, in bytes, or `undefined` if the fault concerns the file as a whole. */
  readonly offset: number | undefined;
  /** A description of what is wrong, for people to read. */
  readonly reason: string;
}

const problems = new WeakMap<ShaleError, Problem>();

/** Makes the error for damage at a known place in a file. `problemOf` gives its parts back. */
export function corruption(file: string, offset: number, reason: string): ShaleError {
  const error = new ShaleError('CORRUPTION', `${file} is damaged at offset ${offset}: ${reason}`);
  problems.set(error, { file, offset, reason });
  return error;
}

/** Returns the file, offset and reason of an error that came from reading `file`. */
export function problemOf(error: ShaleError, file: string): Problem {
  return problems.get(error) ?? { file, offset: undefined, reason: error.message };
}

export function invalidArgument(message: string): ShaleError {
  return new ShaleError('INVALID_ARGUMENT', message);
}

export function notSupported(message: string): ShaleError {
  return new ShaleError('NOT_SUPPORTED', message);
}

/** Names a value's type for a message. The value itself is not shown, since it may be a user's data. */
export function typeName(value: unknown): string {
  if (value === null) return 'null';
  return typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
}

/** Returns a ShaleError as it is, and wraps any other error in one whose message begins with `doing`. */
export function asShaleError(error: unknown, code: ErrorCode, doing: string): ShaleError {
  if (error instanceof ShaleError) return error;
  return new ShaleError(code, `${doing}: ${error instanceof Error ? error.message : String(error)}`, { cause: error });
}

/** Returns the system's code behind an `IO` error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof ShaleError ? (error.cause as NodeJS.ErrnoException | undefined)?.code : undefined;
}

/** A ShaleError as plain data, for sending between threads. A structured clone would lose its class and its codes. */
export interface SerializedError {
  readonly code: ErrorCode;
  readonly message: string;
  readonly systemCode: string | undefined;
}

export function serializeError(error: ShaleError): SerializedError {
  return { code: error.code, message: error.message, systemCode: systemCode(error) };
}

export function deserializeError({ code, message, systemCode }: SerializedError): ShaleError {
  const options = systemCode ? { cause: Object.assign(new Error(message), { code: systemCode }) } : undefined;
  return new ShaleError(code, message, options);
}
