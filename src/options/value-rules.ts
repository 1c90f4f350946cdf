// Turns a family's settings into the functions that merge, filter and expire its values. Reads and compactions both use
// them.
//
// The functions take and return values as they are stored. In a family with a TTL, that is RocksDB's DBWithTTL layout:
//
//   value        any bytes
//   write time   uint32, little-endian   seconds since the epoch

import { bytesOfText } from '../format/byte-text.js';
import { notSupported, ShaleError } from '../util/errors.js';
import type { FamilySettings, MergeOperator } from './settings.js';
import { type Filter, importFilter, importMerge, type Merge } from './user-modules.js';

export const TIME_SIZE = 4;

/** A family's merge and filter functions. None keeps or changes its arguments, and every result is a new buffer. */
export interface ValueRules {
  /** Applies one or more operands, oldest first. Throws NOT_SUPPORTED if the family has no operator. */
  readonly merge: Merge;
  /** Folds one or more operands, oldest first, into one operand. It is undefined unless the operator is associative. */
  readonly combine: ((key: Buffer, operands: Buffer[]) => Buffer) | undefined;
  /**
   * Filters a value, and is never given an operand. It returns null to remove, undefined to keep, or bytes to replace.
   */
  readonly filter: Filter | undefined;
}

type BuiltIn = Exclude<MergeOperator, { type: 'module' }>;

/**
 * Builds a family's rules. The result is a promise only if this thread has yet to import one of the family's modules.
 * `now` gives milliseconds since the epoch.
 */
export function loadValueRules(settings: FamilySettings, now: () => number): ValueRules | Promise<ValueRules> {
  const { mergeOperator: operator, compactionFilter, checksOperands } = settings;
  const merge =
    operator?.type === 'module' ? importMerge(operator.name, operator.url) : builtInMerge(operator, checksOperands);
  const filter = compactionFilter === undefined ? undefined : importFilter(compactionFilter);
  if (!(merge instanceof Promise || filter instanceof Promise)) return assemble(settings, now, merge, filter);
  return Promise.all([merge, filter]).then((loaded) => assemble(settings, now, ...loaded));
}

function assemble(settings: FamilySettings, now: () => number, plain: Merge, filter: Filter | undefined): ValueRules {
  const { mergeOperator: operator, ttl } = settings;
  const seconds = (): number => Math.floor(now() / 1000);
  const merge = ttl === undefined ? plain : timedMerge(plain, seconds);
  const associative = operator !== undefined && (operator.type !== 'module' || operator.associative);
  const combine = (key: Buffer, operands: Buffer[]): Buffer =>
    operands.length === 1 ? Buffer.from(operands[0] as Buffer) : merge(key, operands[0], operands.slice(1));
  return {
    merge,
    combine: associative ? combine : undefined,
    filter: ttl === undefined ? filter : timedFilter(filter, ttl, seconds),
  };
}

function builtInMerge(operator: BuiltIn | undefined, checksOperands: boolean): Merge {
  if (operator === undefined) return refuseMerge;
  const fold = operator.type === 'uint64Add' && checksOperands ? checkedSum : foldOf(operator);
  return (_key, base, operands) => fold(base ? [base, ...operands] : operands);
}

function refuseMerge(): never {
  throw notSupported('a key has merge operands, but its column family has no mergeOperator: give one to open');
}

function foldOf(operator: BuiltIn): (values: Buffer[]) => Buffer {
  switch (operator.type) {
    case 'uint64Add':
      return sum;
    case 'max':
      return (values) => Buffer.from(values.reduce((best, value) => (value.compare(best) > 0 ? value : best)));
    case 'put':
      return (values) => Buffer.from(values.at(-1) as Buffer);
    case 'stringAppend': {
      const delimiter = bytesOfText(operator.delimiter);
      return (values) => join(values, delimiter);
    }
  }
}

/**
 * Adds as `sum` does, but refuses a value that does not have 8 bytes. RocksDB's operator counts such a value as 0, but
 * another program's operator of the same name may give it a meaning.
 */
function checkedSum(values: Buffer[]): Buffer {
  const misfit = values.find((value) => value.length !== 8);
  if (!misfit) return sum(values);
  throw notSupported(
    `a key has a value or an operand of ${misfit.length} bytes for UInt64AddOperator, which adds those of 8. The ` +
      "database's owner may have an operator of its own under that name: give it as the mergeOperator option",
  );
}

/** Adds 64-bit integers in two 32-bit halves, to avoid a BigInt for each operand. Other lengths count as 0. */
function sum(values: Buffer[]): Buffer {
  let low = 0;
  let high = 0;
  for (const value of values) {
    if (value.length !== 8) continue;
    low += value.readUInt32LE(0);
    high = (high + value.readUInt32LE(4) + (low >= 2 ** 32 ? 1 : 0)) >>> 0;
    low >>>= 0;
  }
  const total = Buffer.allocUnsafe(8);
  total.writeUInt32LE(low, 0);
  total.writeUInt32LE(high, 4);
  return total;
}

function join(values: Buffer[], delimiter: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (const value of values) parts.push(delimiter, value);
  return Buffer.concat(parts.slice(1));
}

/** Wraps a merge for a family with a TTL. As in RocksDB, the result counts as written now. */
function timedMerge(merge: Merge, seconds: () => number): Merge {
  return (key, base, operands) => withTime(merge(key, base && withoutTime(base), operands.map(withoutTime)), seconds());
}

/** Wraps a filter so that it drops expired values too. A value that the user's filter replaces keeps its write time. */
function timedFilter(filter: Filter | undefined, ttl: number, seconds: () => number): Filter | undefined {
  if (ttl === 0 && !filter) return undefined;
  return (key, value) => {
    const written = value.readUInt32LE(timeOffset(value));
    if (ttl > 0 && written + ttl < seconds()) return null;
    const result = filter?.(key, withoutTime(value));
    return result && withTime(result, written);
  };
}

function timeOffset(stored: Buffer): number {
  if (stored.length >= TIME_SIZE) return stored.length - TIME_SIZE;
  throw new ShaleError('CORRUPTION', `a ${stored.length}-byte value in a family with a ttl has no write time`);
}

function withoutTime(stored: Buffer): Buffer {
  return stored.subarray(0, timeOffset(stored));
}

function withTime(value: Uint8Array, seconds: number): Buffer {
  const stored = Buffer.concat([value], value.length + TIME_SIZE);
  stored.writeUInt32LE(seconds, value.length);
  return stored;
}
