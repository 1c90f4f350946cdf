// Checks of the arguments of requests. They run before the validators and handlers, which can thus rely on the types.

import { OzoneError, quote } from '../protocol/errors.js';
import type { Replication } from '../protocol/metadata.js';
import { checkAllowed } from '../protocol/replication.js';
import { checkArray, checkInteger, checkObject, checkString, invalid, mustBe, reasonOf } from '../util/checks.js';

/**
 * Validates a value and returns it, or throws. Arrays and objects are copied, because the caller could change them
 * while the request is queued. `where` names the value in the error message.
 */
export type Check = (where: string, value: unknown) => unknown;
export type Fields<Arguments> = { readonly [Name in keyof Arguments]-?: Check };

const LONGEST_TEXT = 65_536;
const LONGEST_LIST = 100_000;
const LARGEST_AMOUNT = 2n ** 56n;

export const text: Check = (where, value) => {
  if (typeof value === 'string' && value.length > LONGEST_TEXT) {
    throw invalid(`${where} must have at most ${LONGEST_TEXT} characters`);
  }
  return checkString(where, value);
};

export const filledText: Check = (where, value) => {
  if (value === '') throw invalid(`${where} must not be empty`);
  return text(where, value);
};

export const flag: Check = (where, value) => {
  if (typeof value === 'boolean') return value;
  throw mustBe(where, 'true or false', value);
};

export const id: Check = (where, value) => {
  if (typeof value !== 'bigint') throw mustBe(where, 'a bigint', value);
  if (BigInt.asIntN(64, value) === value || BigInt.asUintN(64, value) === value) return value;
  throw invalid(`${where} must fit in 64 bits`);
};

export const integer =
  (least: number, most = Number.MAX_SAFE_INTEGER): Check =>
  (where, value) =>
    checkInteger(where, value, least, most);

const whole =
  (least: number, most: bigint): Check =>
  (where, value) => {
    if (typeof value !== 'bigint') return checkInteger(where, value, least, Number.MAX_SAFE_INTEGER);
    if (value >= least && value <= most) return value;
    throw invalid(`${where} must be from ${least} to ${most}`);
  };

export const amount = whole(0, LARGEST_AMOUNT);
export const quota = whole(-1, 2n ** 63n - 1n);

export const oneOf =
  (...choices: readonly string[]): Check =>
  (where, value) => {
    if (choices.includes(value as string)) return value;
    throw invalid(`${where} must be one of ${choices.join(', ')}`);
  };

export const maybe =
  (check: Check): Check =>
  (where, value) =>
    value === undefined ? undefined : check(where, value);

export const listOf =
  (check: Check, longest = LONGEST_LIST): Check =>
  (where, value) => {
    const list = checkArray(where, value);
    if (list.length > longest) throw invalid(`${where} must have at most ${longest} items`);
    return Array.from(list, (item) => check(`each of ${where}`, item));
  };

/** Limits the total length of a list of strings, which keeps a row within a batch. */
function checkTotal(where: string, items: readonly string[]): void {
  if (items.reduce((sum, item) => sum + item.length, 0) <= LONGEST_TEXT) return;
  throw invalid(`${where} must have at most ${LONGEST_TEXT} characters in all`);
}

export const texts: Check = (where, value) => {
  if (Symbol.iterator in checkObject(where, value)) throw invalid(`${where} must be a plain object`);
  const entries = Object.entries(value as object).map(([key, item]) => [
    text(`a name in ${where}`, key),
    text(`a value in ${where}`, item),
  ]);
  checkTotal(where, entries.flat() as string[]);
  return Object.fromEntries(entries);
};

export const aclTexts: Check = (where, value) => {
  const list = listOf(text)(where, value) as string[];
  checkTotal(where, list);
  return list;
};

/** Returns a check for an object with these fields. Other fields are refused, unless `others` is `ignored`. */
export function shape(fields: Readonly<Record<string, Check>>, others?: 'ignored'): Check {
  const checks = new Map(Object.entries(fields));
  const required = [...checks].filter(([name, check]) => !passes(check, name)).map(([name]) => name);
  return (where, value) => {
    const given = checkObject(where, value);
    const copy: Record<string, unknown> = {};
    for (const name in given) {
      const check = checks.get(name);
      if (check) copy[name] = check(name, given[name]);
      else if (!others && given[name] !== undefined)
        throw invalid(`${where} cannot have ${quote(name)}, only ${[...checks.keys()].join(', ')}`);
    }
    for (const name of required) if (copy[name] === undefined) throw invalid(`${where} must have ${name}`);
    return copy;
  };
}

function passes(check: Check, name: string): boolean {
  try {
    check(name, undefined);
    return true;
  } catch {
    return false;
  }
}

/** Runs a check, and turns its failure into an `OzoneError` with the code `INVALID_REQUEST`. */
export function checkField<Value>(check: Check, where: string, value: Value): Value {
  try {
    return check(where, value) as Value;
  } catch (error) {
    throw error instanceof OzoneError ? error : new OzoneError('INVALID_REQUEST', reasonOf(error));
  }
}

const replicationShape = shape({
  type: oneOf('RATIS', 'STAND_ALONE', 'EC'),
  factor: maybe(oneOf('ONE', 'THREE')),
  ecReplicationConfig: maybe(
    shape({ data: integer(1), parity: integer(1), codec: oneOf('RS', 'XOR'), ecChunkSize: integer(1) }),
  ),
});

export const replication: Check = maybe((where, value) => checkAllowed(replicationShape(where, value) as Replication));

export const inVolume = { volume: text };
export const inBucket = { ...inVolume, bucket: text };
export const atKey = { ...inBucket, key: text };
export const limit = maybe(integer(Number.MIN_SAFE_INTEGER));
export const page = { prefix: maybe(text), startAfter: maybe(text), limit };
export const quotas = { quotaInBytes: maybe(quota), quotaInNamespace: maybe(quota) };
export const described = { acls: maybe(aclTexts), metadata: maybe(texts) };
