// Validates the arguments and options that callers pass in. Each refusal is an INVALID_ARGUMENT that names the culprit.

import { invalidArgument, type ShaleError, typeName } from './errors.js';
import { hidesData } from './hidden-data.js';

/** Returns `value` as a `T`, or throws INVALID_ARGUMENT about `name`. */
export type Check<T> = (name: string, value: unknown) => T;

/**
 * Throws unless `options` is undefined or an object whose keys are all `allowed`. `what` names it, as in "scan
 * options".
 */
export function checkKeys(what: string, options: unknown, allowed: readonly string[]): void {
  if (options === undefined) return;
  const record = checkRecord(what, options);
  let isEmpty = true;
  for (const key in record) {
    isEmpty = false;
    if (!allowed.includes(key)) {
      throw invalidArgument(`${what}: unknown option ${quoted(key)}; the options are ${allowed.join(', ')}`);
    }
  }
  if (isEmpty && !isPlainObject(record) && isSomethingElse(record, allowed)) {
    throw invalidArgument(`${what} must be an object with any of ${allowed.join(', ')}, not ${typeName(record)}`);
  }
}

/**
 * Returns whether an object without enumerable keys is something other than options. A Date, an AbortSignal or a table
 * has no such keys, and would otherwise pass for `{}`.
 */
function isSomethingElse(instance: object, options: readonly string[]): boolean {
  if (options.some((key) => key in instance)) return false;
  return Object.prototype.toString.call(instance) !== '[object Object]' || hidesData(instance);
}

/** Returns whether a value is an object literal, of any realm, or an object without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * Throws unless the value is an object. Iterables and promises are refused too, since they would pass for empty
 * options.
 */
export function checkRecord(name: string, value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value || value instanceof Promise) {
    throw invalidArgument(`${name} must be an object, not ${typeName(value)}`);
  }
  return value as Record<string, unknown>;
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw mustBe(name, 'true or false', value);
  return value;
}

/** Checks an optional boolean, which is false when it is left out. */
export function flag(name: string, value: unknown): boolean {
  return value !== undefined && checkBoolean(name, value);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    throw mustBe(name, `an integer from ${min} to ${max}`, value);
  }
  return value;
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (!choices.includes(value as T)) throw mustBe(name, `one of ${choices.map(quoted).join(', ')}`, value);
  return value as T;
}

export function mustBe(name: string, expected: string, value: unknown): ShaleError {
  const shown = typeof value === 'string' ? quoted(value) : typeof value === 'number' ? value : typeName(value);
  return invalidArgument(`${name} must be ${expected}, not ${shown}`);
}

/** Quotes text for a message, cut short and with its control characters escaped. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
}

/** Throws unless the value is text that is not empty and that survives both UTF-8 and a C string unchanged. */
export function checkText(name: string, value: unknown, maxBytes: number): string {
  if (typeof value !== 'string' || value === '') throw mustBe(name, 'a string that is not empty', value);
  if (value.length > maxBytes || Buffer.byteLength(value) > maxBytes) {
    throw mustBe(name, `at most ${maxBytes} bytes long`, value);
  }
  if (!value.isWellFormed() || value.includes('\0')) throw mustBe(name, 'well-formed text without NUL', value);
  return value;
}

/** Throws for data that would not be stored as the caller meant: a lone surrogate, or a view of a detached buffer. */
export function checkIntact(name: string, data: string | Uint8Array): void {
  if (typeof data === 'string') {
    if (!data.isWellFormed()) throw invalidArgument(`${name} has a lone surrogate, which UTF-8 cannot hold`);
  } else if (data.length === 0) {
    // An array whose buffer was transferred looks empty, and only calling one of its methods shows the difference.
    try {
      data.at(0);
    } catch {
      throw invalidArgument(`${name} is a view of a buffer that was detached or has shrunk, so its bytes are gone`);
    }
  }
}

/**
 * Validates a module's URL. Worker threads import the module too, so only absolute `file:` and `data:` URLs will do.
 */
export function checkModuleUrl(name: string, value: unknown): string {
  const text = value instanceof URL ? value.href : value;
  const url = typeof text === 'string' && text.length <= 2 ** 16 && URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'file:' || url?.protocol === 'data:') return url.href;
  throw mustBe(name, "a module's file: or data: URL, such as `import.meta.resolve('./module.js')`", text);
}
