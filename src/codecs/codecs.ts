import { isUint8Array } from 'node:util/types';
import { checkIntact } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { type Codec, wrongType } from './codec.js';
import { withEncoding } from './encodings.js';
import { counter, float64, int32, int64, uint32, uint64, uuid } from './fixed-width-codecs.js';
import { json } from './json-codec.js';
import { tuple } from './tuple-codec.js';

export type { Codec };

/** UTF-8 would turn every lone surrogate into U+FFFD, and so different keys into one. */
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
      // The second test is slower, and knows the arrays of other realms.
      if (!(value instanceof Uint8Array || isUint8Array(value)))
        throw wrongType('bytes', 'a string or a Uint8Array', value);
      checkIntact('the array', value);
      return value;
    },
    decode: (stored) => stored,
  },
);

/** The built-in codecs. As keys, all but `json` and `counter` sort in the order of their values. */
export const codecs = Object.freeze({
  /** Strings, in the order of their code points. */
  utf8,
  /** Takes bytes, or a string as its UTF-8, and gives a Buffer. */
  bytes,
  /** Refuses what JSON would lose, such as NaN or a Map. `toJSON` is honoured, so a Date comes back as a string. */
  json,
  uint32,
  int32,
  uint64,
  int64,
  /** A signed 64-bit bigint, in the byte order that `mergeOperators.uint64Add` adds. A negative operand subtracts. */
  counter,
  /** Any number but NaN. -0 is stored as 0. */
  float64,
  /** Sixteen bytes. Takes either case and gives lower case. */
  uuid,
  /** Arrays, ordered part by part. As a `prefix`, a shorter array selects exactly the keys that start with its parts. */
  tuple,
});
