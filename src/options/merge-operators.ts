// Describes merge operators as plain data, which can be sent to other threads. value-rules.ts turns a description into
// code.

import { isByteText, textOfBytes } from '../format/byte-text.js';
import { checkBoolean, checkChoice, checkKeys, checkModuleUrl, checkRecord, checkText, mustBe } from '../util/check.js';
import { isReservedName } from './operator-names.js';
import type { MergeOperator } from './settings.js';

const MAX_DELIMITER_LENGTH = 256;

/**
 * The values for the `mergeOperator` option. All but `module` give the same results as RocksDB's operators. They work
 * on the stored bytes, so `merge` refuses a built-in value codec that does not fit the operator.
 */
export const mergeOperators = Object.freeze({
  /**
   * Adds 8-byte little-endian integers, such as `codecs.counter` makes, modulo 2⁶⁴. A stored value of another length
   * counts as 0, except in another program's database, where reading it fails with `NOT_SUPPORTED`.
   */
  uint64Add: Object.freeze({ type: 'uint64Add' }) as MergeOperator,

  /** Keeps the greatest of the value and its operands, compared as unsigned bytes. */
  max: Object.freeze({ type: 'max' }) as MergeOperator,

  /** Keeps the newest operand, so that a merge acts as a put. */
  put: Object.freeze({ type: 'put' }) as MergeOperator,

  /**
   * Makes an operator that joins the value and its operands, oldest first, with `delimiter` between them. The delimiter
   * is text or bytes, of up to 256 characters, and the default is a comma.
   */
  stringAppend(delimiter: string | Uint8Array = ','): MergeOperator {
    const text = delimiter instanceof Uint8Array ? textOfBytes(Buffer.from(delimiter)) : delimiter;
    return checkMergeOperator('mergeOperator', { type: 'stringAppend', delimiter: text });
  },

  /**
   * Makes an operator from your own code. `url` is the `file:` or `data:` URL of a module whose default export is a
   * `MergeFunction`. The OPTIONS file records `name`, but you must give the operator again at every open.
   *
   * Set `associative` if an operand can serve as the base for later operands and the result is again an operand.
   * Compaction then folds operands together before it reaches the value under them. The default is false.
   */
  module(name: string, url: URL | string, options?: { associative?: boolean }): MergeOperator {
    checkKeys('mergeOperators.module options', options, ['associative']);
    return checkMergeOperator('mergeOperator', { type: 'module', name, url, associative: options?.associative });
  },
});

/** Validates an operator and returns a copy, so that a later change to the caller's object has no effect. */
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

/**
 * Validates a module operator's name. It must read back from an OPTIONS file unchanged, and not as a built-in operator.
 */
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
