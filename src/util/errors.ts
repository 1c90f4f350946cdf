/** The stable part of an error: match on this, never on the message. */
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

/** Every error that shaledb throws. An `IO` error has the system's error, with its own `code`, as its `cause`. */
export class ShaleError extends Error {
  /** The same for every code. */
  override readonly name = 'ShaleError';
  /** What kind of failure it is. */
  readonly code: ErrorCode;

  /** The message should name the file or argument, and the cause. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Something wrong with a file. */
export interface Problem {
  readonly file: string;
  /** Undefined if it concerns the file as a whole. */
  readonly offset: number | undefined;
  readonly reason: string;
}

const problems = new WeakMap<ShaleError, Problem>();

export function corruption(file: string, offset: number, reason: string): ShaleError {
  const error = new ShaleError('CORRUPTION', `${file} is damaged at offset ${offset}: ${reason}`);
  problems.set(error, { file, offset, reason });
  return error;
}

/** The parts of an error that came from reading `file`. */
export function problemOf(error: ShaleError, file: string): Problem {
  return problems.get(error) ?? { file, offset: undefined, reason: error.message };
}

export function invalidArgument(message: string): ShaleError {
  return new ShaleError('INVALID_ARGUMENT', message);
}

export function notSupported(message: string): ShaleError {
  return new ShaleError('NOT_SUPPORTED', message);
}

/** Names a value's type for a message, without quoting what may be a user's data. */
export function typeName(value: unknown): string {
  if (value === null) return 'null';
  return typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
}

/** Passes a ShaleError through, and wraps anything else, saying what was being done. */
export function asShaleError(error: unknown, code: ErrorCode, doing: string): ShaleError {
  if (error instanceof ShaleError) return error;
  return new ShaleError(code, `${doing}: ${error instanceof Error ? error.message : String(error)}`, { cause: error });
}

/** The system's code behind an `IO` error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof ShaleError ? (error.cause as NodeJS.ErrnoException | undefined)?.code : undefined;
}

/** An error on its way between threads, where a structured clone would lose its class and codes. */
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
