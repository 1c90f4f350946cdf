import { isUint8Array } from 'node:util/types';
import { checkIntact } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { type Codec, wrongType } from './codec.js';
import { withEncoding } from './encodings.js';
import { counter, float64, int32, int64, uint32, uint64, uuid } from './fixed-width-codecs.js';
import { json } from './json-codec.js';
import { tuple } from './tuple-codec.js';

export type { Codec };

/** Refuses a lone surrogate. UTF-8 would turn each into U+FFFD, and so would turn different keys into one. */
function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw invalidArgument('a string with a lone surrogate cannot be stored as UTF-8');
}

const utf8 = withEncoding<Codec<string>>(
  { name: 'utf8', order: 'kept', joins: true },
  {
    encode(value) {
      if (typeof value === 'string') return wellFormed(value);
      throw wrongType('utf8', 'a string', value);
    },
    decode: (stored) => stored.toString(),
    decodeText: (text) => text,
  },
);

const bytes = withEncoding<Codec<Uint8Array | string, Buffer>>(
  { name: 'bytes', order: 'kept', adds: true, joins: true },
  {
    encode(value) {
      if (typeof value === 'string') return wellFormed(value);
      // `isUint8Array` is slower than `instanceof`, but also recognises arrays from other realms.
      if (!(value instanceof Uint8Array || isUint8Array(value)))
        throw wrongType('bytes', 'a string or a Uint8Array', value);
      checkIntact('the array', value);
      return value;
    },
    decode: (stored) => stored,
  },
);

/**
 * The built-in codecs, for `db.table(name, { key, value })`. As keys, all but `json` and `counter` sort in the order of
 * their values. A codec refuses what it cannot store exactly with `INVALID_ARGUMENT`, such as a number that is out of
 * range or not whole.
 */
export const codecs = Object.freeze({
  /**
   * Stores strings as UTF-8, which sorts by code point. It refuses a string with a lone surrogate, and reads bytes that
   * are not UTF-8 as U+FFFD.
   */
  utf8,
  /**
   * Stores a `Uint8Array` as it is, or a string as UTF-8, and returns a `Buffer`. It refuses a view of a detached
   * buffer.
   */
  bytes,
  /**
   * Makes a codec that stores values as JSON. It takes no reviver, and its bytes do not sort as the values do.
   *
   * The codec stores an array's items and an object's own enumerable properties, and stores -0 as 0. It honours
   * `toJSON`, so a `Date` comes back as a string.
   *
   * It refuses what JSON would lose: `undefined` in an array, NaN, infinities, a function, a bigint, a `Map`, a `Set`,
   * a typed array, an invalid `Date`, and an instance whose data is all private or behind getters.
   */
  json,
  /** Stores a whole number from 0 to 2³² − 1 in 4 bytes, which sort numerically. */
  uint32,
  /** Stores a whole number from −2³¹ to 2³¹ − 1 in 4 bytes, which sort numerically. */
  int32,
  /** Stores a bigint from 0 to 2⁶⁴ − 1 in 8 bytes, which sort numerically. */
  uint64,
  /** Stores a bigint from −2⁶³ to 2⁶³ − 1 in 8 bytes, which sort numerically. */
  int64,
  /**
   * Stores a signed 64-bit bigint as 8 bytes of little-endian two's complement, which is what
   * `mergeOperators.uint64Add` adds. A negative operand subtracts, and a sum past 2⁶³ − 1 wraps around.
   *
   * The bytes do not sort numerically, so `deleteRange` is refused where a counter would decide which keys it removes.
   */
  counter,
  /** Stores any number but NaN in 8 bytes, which sort numerically. It stores -0 as 0. */
  float64,
  /** Stores a UUID string, in groups of 8-4-4-4-12 digits, as 16 bytes. It takes either case and returns lower case. */
  uuid,
  /**
   * Makes a codec for arrays from one codec for each part. The arrays sort part by part. An array may leave out its
   * last parts, and as a `prefix` it then selects exactly the keys that start with the parts it has. An array with too
   * many parts is refused.
   */
  tuple,
});
