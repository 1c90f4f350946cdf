// The codecs whose encodings have a fixed length. All but `counter` sort, as unsigned bytes, in the order of their
// values.
//
//   uint32, uint64   4 or 8 bytes   the number, big-endian
//   int32, int64     4 or 8 bytes   big-endian two's complement with the sign bit flipped
//   float64          8 bytes        big-endian IEEE 754 with the sign bit flipped, or every bit if it is negative
//   uuid             16 bytes       the 32 hexadecimal digits, in order
//   counter          8 bytes        little-endian two's complement

import { invalidArgument } from '../util/errors.js';
import { type Codec, wrongCodec, wrongType } from './codec.js';
import { type Encoding, withEncoding } from './encodings.js';

/** The encoded length of each fixed-width codec. The tuple codec needs no terminator after such a part. */
export const fixedWidths = new WeakMap<object, number>();

function fixedWidth<T>(
  encoding: Encoding,
  width: number,
  write: (value: T, into: Buffer) => void,
  read: (bytes: Buffer) => T,
): Codec<T> {
  const codec: Codec<T> = {
    encode(value) {
      const bytes = Buffer.allocUnsafe(width);
      write(value, bytes);
      return bytes;
    },
    decode(bytes) {
      if (bytes.length !== width) throw wrongCodec(encoding.name, `${bytes.length} bytes instead of ${width}`);
      return read(bytes);
    },
  };
  fixedWidths.set(codec, width);
  return withEncoding(encoding, codec);
}

const ordered = (name: string): Encoding => ({ name, order: 'kept' });

function outOfRange<T>(name: string, min: T, max: T): Error {
  return invalidArgument(`the ${name} codec takes whole numbers from ${min} to ${max}`);
}

function integer32(name: string, min: number): Codec<number> {
  const max = min + 2 ** 32 - 1;
  const write = (value: number, into: Buffer): void => {
    if (typeof value !== 'number') throw wrongType(name, 'a number', value);
    if (!Number.isInteger(value) || value < min || value > max) throw outOfRange(name, min, max);
    into.writeUInt32BE(value - min);
  };
  return fixedWidth(ordered(name), 4, write, (bytes) => bytes.readUInt32BE() + min);
}

function checkBigInt(name: string, value: bigint, min: bigint, max: bigint): bigint {
  if (typeof value !== 'bigint') throw wrongType(name, 'a bigint', value);
  if (value < min || value > max) throw outOfRange(name, min, max);
  return value;
}

function integer64(name: string, min: bigint): Codec<bigint> {
  const max = min + 2n ** 64n - 1n;
  const write = (value: bigint, into: Buffer): void => {
    into.writeBigUInt64BE(checkBigInt(name, value, min, max) - min);
  };
  return fixedWidth(ordered(name), 8, write, (bytes) => bytes.readBigUInt64BE() + min);
}

const MIN_INT64 = -(2n ** 63n);
const MAX_INT64 = 2n ** 63n - 1n;

export const uint32 = integer32('uint32', 0);
export const int32 = integer32('int32', -(2 ** 31));
export const uint64 = integer64('uint64', 0n);
export const int64 = integer64('int64', MIN_INT64);

/** `uint64Add` adds unsigned numbers modulo 2⁶⁴, which in two's complement gives the signed sum too. */
export const counter = fixedWidth<bigint>(
  { name: 'counter', order: 'lost', adds: true },
  8,
  (value, into) => into.writeBigInt64LE(checkBigInt('counter', value, MIN_INT64, MAX_INT64)),
  (bytes) => bytes.readBigInt64LE(),
);

const doubleBits = new DataView(new ArrayBuffer(8));
const SIGN_BIT = 1 << 31;

/**
 * Writes a double so that it sorts as bytes. A negative number has every bit flipped, since its bits grow as it falls.
 */
function writeFloat(value: number, into: Buffer): void {
  if (typeof value !== 'number') throw wrongType('float64', 'a number', value);
  if (Number.isNaN(value))
    throw invalidArgument('the float64 codec does not take NaN, which has no place in the order');
  doubleBits.setFloat64(0, value === 0 ? 0 : value);
  const flip = value < 0 ? -1 : 0;
  into.writeInt32BE(doubleBits.getInt32(0) ^ (flip | SIGN_BIT), 0);
  into.writeInt32BE(doubleBits.getInt32(4) ^ flip, 4);
}

function readFloat(bytes: Buffer): number {
  const high = bytes.readInt32BE(0);
  const flip = high & SIGN_BIT ? 0 : -1;
  doubleBits.setInt32(0, high ^ (flip | SIGN_BIT));
  doubleBits.setInt32(4, bytes.readInt32BE(4) ^ flip);
  return doubleBits.getFloat64(0);
}

export const float64 = fixedWidth(ordered('float64'), 8, writeFloat, readFloat);

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

function writeUuid(value: string, into: Buffer): void {
  if (typeof value !== 'string') throw wrongType('uuid', 'a string', value);
  if (!UUID.test(value)) throw invalidArgument('the uuid codec takes hexadecimal digits in groups of 8-4-4-4-12');
  into.write(value.replaceAll('-', ''), 'hex');
}

function readUuid(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

export const uuid = fixedWidth(ordered('uuid'), 16, writeUuid, readUuid);
