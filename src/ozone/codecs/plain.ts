// The codecs of Ozone's plain Java types, under Java's names.
//
//   String, X509Certificate  UTF-8, with no length or terminator
//   UUID                     16 bytes, in the order of the hex digits of its text form
//   Long, Integer            8 or 4 bytes of big-endian two's complement, so negative numbers sort last
//   BigInteger               the shortest big-endian two's complement
//   ByteString               the bytes themselves

import { isUtf8 } from 'node:buffer';
import { type Codec, codecs } from '../../index.js';
import {
  checkBytes,
  checkInt32,
  checkInt64,
  checkString,
  invalid,
  mustBe,
  parseBase64,
  parseInteger,
} from '../util/checks.js';
import type { PlainCodec, ValueCodec } from './codec.js';

function checkLength(name: string, bytes: Buffer, length: number): Buffer {
  if (bytes.length === length) return bytes;
  throw invalid(`${name} takes ${length} bytes, not ${bytes.length}`);
}

function textual(name: string, codec: Codec<string>): PlainCodec<string> {
  const parse = (text: unknown): string => checkString(`a ${name}`, text);
  return { ...codec, name, toText: String, fromText: parse, toJson: String, fromJson: parse };
}

function decimal(name: string): Omit<PlainCodec<bigint>, 'encode' | 'decode'> {
  const parse = (text: unknown): bigint => parseInteger(`a ${name}`, text);
  return { name, toText: String, fromText: parse, toJson: String, fromJson: parse };
}

/**
 * UTF-8 with a strict `decode`. Tables read through the inherited `decodeText`, which replaces invalid bytes as Ozone
 * does. Tools call `decode`, which throws instead, so that they never show or write back altered text.
 */
const utf8: Codec<string> = {
  ...codecs.utf8,
  decode(bytes) {
    if (isUtf8(bytes)) return bytes.toString();
    throw invalid('the bytes are not UTF-8');
  },
};

export const string = textual('String', utf8);
export const certificate = textual('X509Certificate', utf8);
export const uuid = textual('UUID', codecs.uuid);

export const long = {
  ...decimal('Long'),
  encode(value: bigint): Buffer {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigInt64BE(checkInt64('a Long', value));
    return bytes;
  },
  decode: (bytes: Buffer): bigint => checkLength('a Long', bytes, 8).readBigInt64BE(),
} satisfies PlainCodec<bigint>;

export const integer = {
  name: 'Integer',
  encode(value: number): Buffer {
    const bytes = Buffer.allocUnsafe(4);
    bytes.writeInt32BE(checkInt32('an Integer', value));
    return bytes;
  },
  decode: (bytes: Buffer): number => checkLength('an Integer', bytes, 4).readInt32BE(),
  toText: (value: number): string => String(value),
  fromText: (text: string): number => Number(parseInteger('an Integer', text)),
  toJson: (value: number): number => value,
  fromJson: (json: unknown): number => checkInt32('an Integer', json),
} satisfies PlainCodec<number>;

export const bigInteger: PlainCodec<bigint> = {
  ...decimal('BigInteger'),
  encode(value) {
    if (typeof value !== 'bigint') throw mustBe('a BigInteger', 'a bigint', value);
    const length = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
    const digits = BigInt.asUintN(length * 8, value).toString(16);
    return Buffer.from(digits.padStart(length * 2, '0'), 'hex');
  },
  decode(bytes) {
    if (bytes.length === 0) throw invalid('a BigInteger takes at least one byte');
    return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  },
};

export const byteString: ValueCodec<Uint8Array, Buffer> = {
  name: 'ByteString',
  encode: (value) => checkBytes('a ByteString', value),
  decode: (bytes) => bytes,
  toJson: (value) => value.toString('base64'),
  fromJson: (json) => parseBase64('a ByteString', json),
};
