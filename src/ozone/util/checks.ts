// Checks of the arguments that users pass in. Each `check` function returns its value with a narrower type, or throws
// `INVALID_ARGUMENT`. The parameter `where` names the argument in the error message.

import { isUint8Array } from 'node:util/types';
import { ShaleError } from '../../index.js';

export function invalid(message: string, cause?: unknown): ShaleError {
  return new ShaleError('INVALID_ARGUMENT', message, cause === undefined ? undefined : { cause });
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Builds the error for a value of the wrong type. The message names only the type, because the value may be a secret.
 */
export function mustBe(where: string, expected: string, value: unknown): ShaleError {
  const found = value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
  return invalid(`${where} must be ${expected}, not ${found}`);
}

export function checkObject(where: string, value: unknown): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw mustBe(where, 'an object', value);
}

/** Checks that `value` is an object whose properties are all listed in `known`. */
export function checkProperties(where: string, value: unknown, known: readonly string[]): Record<string, unknown> {
  const object = checkObject(where, value);
  const stray = Object.keys(object).find((name) => !known.includes(name));
  if (stray !== undefined) throw invalid(`${where} cannot have ${JSON.stringify(stray)}, only ${known.join(', ')}`);
  return object;
}

export function checkArray(where: string, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw mustBe(where, 'an array', value);
}

export function checkString(where: string, value: unknown): string {
  if (typeof value !== 'string') throw mustBe(where, 'a string', value);
  if (!value.isWellFormed()) throw invalid(`${where} has a lone surrogate, which UTF-8 cannot hold`);
  return value;
}

export function checkBytes(where: string, value: unknown): Buffer {
  if (Buffer.isBuffer(value)) return value;
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.length);
  throw mustBe(where, 'a Uint8Array', value);
}

export function checkInteger(where: string, value: unknown, least: number, most: number): number {
  if (typeof value !== 'number') throw mustBe(where, 'a number', value);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw invalid(`${where} must be an integer from ${least} to ${most}, not ${value}`);
}

export function checkInt32(where: string, value: unknown): number {
  return checkInteger(where, value, -(2 ** 31), 2 ** 31 - 1);
}

export function checkInt64(where: string, value: unknown): bigint {
  if (typeof value !== 'bigint') throw mustBe(where, 'a bigint', value);
  if (BigInt.asIntN(64, value) === value) return value;
  throw invalid(`${where} must fit in 64 bits, signed, and ${value} does not`);
}

export function checkUint64(where: string, value: unknown): bigint {
  if (typeof value !== 'bigint') throw mustBe(where, 'a bigint', value);
  const unsigned = BigInt.asUintN(64, value);
  if (unsigned === value) return value;
  const hint = BigInt.asIntN(64, value) === value ? `; Ozone stores it as ${unsigned}` : '';
  throw invalid(`${where} must fit in 64 bits, unsigned, and ${value} does not${hint}`);
}

/** Parses an integer from decimal text, a bigint, or a number small enough that JSON cannot have rounded it. */
export function parseInteger(where: string, value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value) || (typeof value === 'string' && /^-?\d{1,200}$/.test(value))) {
    return BigInt(value as number | string);
  }
  const rounded = Number.isInteger(value) ? ', in quotes from 2^53 on, where JSON numbers are rounded' : '';
  throw invalid(`${where} must be a decimal integer${rounded}`);
}

/** Parses base64 strictly. Node's decoder skips invalid characters, so the result is encoded again and compared. */
export function parseBase64(where: string, value: unknown): Buffer {
  const bytes = Buffer.from(checkString(where, value), 'base64');
  if (bytes.toString('base64') === value) return bytes;
  throw invalid(`${where} must be base64, with its padding`);
}
