// Merge operators as plain data, which can cross threads. `value-rules.ts` turns one into code.

import { isByteText, textOfBytes } from '../format/byte-text.js';
import { checkBoolean, checkChoice, checkKeys, checkModuleUrl, checkRecord, checkText, mustBe } from '../util/check.js';
import { isReservedName } from './operator-names.js';
import type { MergeOperator } from './settings.js';

const MAX_DELIMITER_LENGTH = 256;

/** Values for the `mergeOperator` option. All but `module` give the same results as RocksDB's own. */
export const mergeOperators = Object.freeze({
  /**
   * Adds 8-byte little-endian integers, such as `codecs.counter` makes, modulo 2⁶⁴. A stored value of another length
   * counts as 0, except in another program's database, where reading it is refused.
   */
  uint64Add: Object.freeze({ type: 'uint64Add' }) as MergeOperator,

  /** Keeps the greatest, comparing unsigned bytes. */
  max: Object.freeze({ type: 'max' }) as MergeOperator,

  /** Keeps the newest. */
  put: Object.freeze({ type: 'put' }) as MergeOperator,

  /** Joins the value and its operands, oldest first, with `delimiter` between them, which is text or any bytes. */
  stringAppend(delimiter: string | Uint8Array = ','): MergeOperator {
    const text = delimiter instanceof Uint8Array ? textOfBytes(Buffer.from(delimiter)) : delimiter;
    return checkMergeOperator('mergeOperator', { type: 'stringAppend', delimiter: text });
  },

  /**
   * Your own operator: `url` is a module whose default export is a `MergeFunction`. The OPTIONS file records `name`,
   * and the operator must be given again at every open. Say `associative` if an operand can serve as the base for later
   * ones and the result is again an operand: compaction then folds operands before it reaches their value.
   */
  module(name: string, url: URL | string, options?: { associative?: boolean }): MergeOperator {
    checkKeys('mergeOperators.module options', options, ['associative']);
    return checkMergeOperator('mergeOperator', { type: 'module', name, url, associative: options?.associative });
  },
});

/** Returns a copy, so that the caller's object can no longer change it. */
export function checkMergeOperator(what: string, value: unknown): MergeOperator {
  if (typeof value !== 'object') throw mustBe(what, 'a value from mergeOperators', value);
  const { type: given, delimiter, name, url, associative = false } = checkRecord(what, value);
  const type = checkChoice(`${what}.type`, given, ['uint64Add', 'max', 'put', 'stringAppend', 'module'] as const);
  if (type === 'stringAppend') return { type, delimiter: checkDelimiter(`${what}.delimiter`, delimiter) };
  if (type !== 'module') return { type };
  return {
    type,
    name: checkOperatorName(`${what}.name`, name),
    url: checkModuleUrl(`${what}.url`, url),
    associative: checkBoolean(`${what}.associative`, associative),
  };
}

function checkDelimiter(what: string, value: unknown): string {
  if (typeof value === 'string' && value.length <= MAX_DELIMITER_LENGTH && isByteText(value)) return value;
  throw mustBe(what, `well-formed text of at most ${MAX_DELIMITER_LENGTH} characters`, value);
}

/** The name must read back from an OPTIONS file as itself, and never as an operator that we would run in its place. */
function checkOperatorName(what: string, value: unknown): string {
  const name = checkText(what, value, 256);
  if (name !== name.trim() || /[{};=\p{Cc}]/u.test(name)) {
    throw mustBe(what, 'free of { } ; =, control characters and white space at its ends', name);
  }
  if (isReservedName(name)) {
    throw mustBe(what, "other than the names of RocksDB's own operators", name);
  }
  return name;
}
