// Loads and calls users' merge operators and compaction filters. Their code is given copies of our buffers, and we copy
// what it returns, so neither side can change the other's bytes.

import { quoted } from '../util/check.js';
import { invalidArgument, ShaleError, typeName } from '../util/errors.js';

/**
 * The default export of a merge operator's module. It returns the key's new value, as bytes or as a string to store as
 * UTF-8. `base` is undefined if the key has no value, and `operands` are oldest first.
 *
 * It runs during reads and in worker threads, any number of times, so it must be synchronous and deterministic. If it
 * throws, the operation fails with `INVALID_ARGUMENT`, with your error as the `cause`.
 */
export type MergeFunction = (key: Buffer, base: Buffer | undefined, operands: Buffer[]) => Uint8Array | string;

/**
 * The default export of a compaction filter's module. It is called in a worker thread for the values that a compaction
 * rewrites, and not for merge operands. It returns `undefined` to keep the value, `null` to delete the key, or a new
 * value. It must be synchronous.
 */
export type CompactionFilter = (key: Buffer, value: Buffer) => Uint8Array | string | null | undefined;

export type Merge = (key: Buffer, base: Buffer | undefined, operands: Buffer[]) => Buffer;
export type Filter = (key: Buffer, value: Buffer) => Uint8Array | null | undefined;

type UserFunction = (...args: unknown[]) => unknown;

/**
 * The default exports of the modules that this thread has imported, by URL. Node never unloads a module, so nor do we.
 */
let imported = new Map<string, UserFunction>();

export const importedFunctions = (): typeof imported => imported;

/**
 * Makes this copy of the module use another copy's imports. When the background program runs on the caller's thread it
 * has its own copy, and its jobs cannot wait for an import.
 */
export function shareImports(functions: typeof imported): void {
  imported = functions;
}

export function importMerge(name: string, url: string): Merge | Promise<Merge> {
  const what = `the merge operator ${quoted(name)} at ${quoted(url)}`;
  return withFunction<Merge>(what, url, (merge) => (key, base, operands) => {
    const result = merge(copy(key), base && copy(base), operands.map(copy));
    return asBytes(what, result, 'a Uint8Array or a string');
  });
}

export function importFilter(url: string): Filter | Promise<Filter> {
  const what = `the compaction filter at ${quoted(url)}`;
  return withFunction<Filter>(what, url, (filter) => (key, value) => {
    const result = filter(copy(key), copy(value));
    if (result === undefined || result === null) return result;
    return asBytes(what, result, 'undefined (keep), null (delete), a Uint8Array or a string');
  });
}

function withFunction<Rule>(what: string, url: string, adapt: (run: UserFunction) => Rule): Rule | Promise<Rule> {
  const known = imported.get(url);
  return known ? adapt(guarded(what, known)) : importFunction(what, url).then((run) => adapt(guarded(what, run)));
}

async function importFunction(what: string, url: string): Promise<UserFunction> {
  const { default: run } = await import(url).catch((error: unknown) => {
    throw failure(`${what} cannot be imported`, error);
  });
  if (typeof run !== 'function') {
    throw invalidArgument(`${what} must have a function as its default export, not ${typeName(run)}`);
  }
  imported.set(url, run);
  return run;
}

function guarded(what: string, run: UserFunction): UserFunction {
  return (...args) => {
    try {
      return run(...args);
    } catch (error) {
      throw failure(`${what} threw`, error);
    }
  };
}

/** Wraps whatever user code threw. Even a ShaleError is wrapped, or its code would seem to describe this database. */
function failure(what: string, cause: unknown): ShaleError {
  const reason = cause instanceof Error ? cause.message : typeof cause === 'string' ? cause : typeName(cause);
  return new ShaleError('INVALID_ARGUMENT', `${what}: ${reason}`, { cause });
}

function copy(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes);
}

function asBytes(what: string, result: unknown, expected: string): Buffer {
  if (typeof result === 'string') return Buffer.from(result);
  if (result instanceof Uint8Array) return copy(result);
  // Nobody will await the promise, and an unhandled rejection would end the process.
  if (result instanceof Promise) result.catch(() => {});
  throw invalidArgument(`${what} must return ${expected}, not ${typeName(result)}`);
}
