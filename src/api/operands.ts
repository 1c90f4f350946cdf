// Checks that a table's value codec fits its merge operator. A built-in operator works on bytes, so with the wrong
// codec it would make a wrong value, and compaction would then drop the operands that could have put that right. Such a
// merge is therefore refused before it is written.

import type { Codec } from '../codecs/codec.js';
import { encodingOf } from '../codecs/encodings.js';
import { float64 } from '../codecs/fixed-width-codecs.js';
import type { Data } from '../format/text.js';
import type { Family } from '../state/family.js';
import { quoted } from '../util/check.js';
import { invalidArgument, type ShaleError } from '../util/errors.js';

const ADDEND_SIZE = 8;
const SIGN_BIT = 1n << 63n;
const HOW_TO_ADD =
  'It adds 8-byte little-endian integers: use codecs.counter, or get and put in a transaction. Before changing to ' +
  'codecs.counter, rewrite the values that are stored: read each through the old codec and put it through the new';
const HOW_TO_COMPARE = 'It compares bytes: use a codec that keeps order, such as codecs.int64 or codecs.float64';
const HOW_TO_JOIN = 'It joins bytes: use codecs.utf8, codecs.bytes, or a codec of your own that splits them again';

/**
 * Throws INVALID_ARGUMENT if the family's operator cannot merge `data`, which is what `codec` made of `operand`. A
 * user's codec is trusted, unless its bytes show that it does not fit.
 */
export function checkOperand<Value>(family: Family, codec: Codec<Value, unknown>, operand: Value, data: Data): void {
  const encoding = encodingOf(codec);
  switch (family.settings.mergeOperator?.type) {
    case 'uint64Add': {
      if (encoding && !encoding.adds) throw misfit(family, `codecs.${encoding.name}`, HOW_TO_ADD);
      const size = typeof data === 'string' ? Buffer.byteLength(data) : data.length;
      if (size !== ADDEND_SIZE) throw misfit(family, `a ${size}-byte operand, which would count as 0`, HOW_TO_ADD);
      const form = encoding ? undefined : otherFormOf(operand, data);
      if (form) throw misfit(family, `a codec that stores numbers as ${form}`, HOW_TO_ADD);
      return;
    }
    case 'max':
      if (encoding && encoding.order !== 'kept') throw misfit(family, `codecs.${encoding.name}`, HOW_TO_COMPARE);
      return;
    case 'stringAppend':
      if (encoding && !encoding.joins) throw misfit(family, `codecs.${encoding.name}`, HOW_TO_JOIN);
  }
}

function misfit({ name, settings }: Family, what: string, advice: string): ShaleError {
  const operator = `mergeOperators.${settings.mergeOperator?.type}`;
  return invalidArgument(`the column family ${quoted(name)} has ${operator}, which cannot merge ${what}. ${advice}`);
}

/**
 * Recognises the usual 8-byte encodings of a number that `uint64Add` cannot add, and returns the encoding's name for
 * the error message. An encoding that is not recognised is accepted, because it may be sound, as with an amount that is
 * stored in hundredths.
 */
function otherFormOf(operand: unknown, data: Data): string | undefined {
  if (typeof operand !== 'bigint' && typeof operand !== 'number') return undefined;
  const bytes = Buffer.from(data);
  if (typeof operand === 'bigint' || Number.isInteger(operand)) {
    const bits = BigInt.asUintN(64, BigInt(operand));
    if (bytes.readBigUInt64LE() === bits) return undefined;
    if ([bits, bits ^ SIGN_BIT].includes(bytes.readBigUInt64BE())) return 'big-endian integers';
  }
  const number = Number(operand);
  if (number === 0 || Number.isNaN(number)) return undefined;
  const isFloat = bytes.readDoubleLE() === number || bytes.readDoubleBE() === number;
  if (isFloat || float64.decode(bytes) === number) return 'floating point';
  return Number(bytes.toString('latin1')) === number ? 'text' : undefined;
}
