import { isUtf8 } from 'node:buffer';
import { type BinaryReader, type BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import {
  checkBytes,
  checkInt32,
  checkInt64,
  checkInteger,
  checkString,
  checkUint64,
  invalid,
  mustBe,
  parseBase64,
  parseInteger,
} from '../util/checks.js';
import type { EnumType, FieldType, Json, ScalarType } from './schema.js';

/**
 * Checks, codes and converts the values of one scalar or enum type. `write` and `toJson` take only values that `check`
 * has returned.
 */
export interface Scalar<Value = unknown> {
  readonly wireType: WireType;
  readonly zero: Value;
  check(where: string, value: unknown): Value;
  /** Reads one value. `source` is the buffer that `reader` is reading. */
  read(reader: BinaryReader, source: Buffer): Value;
  write(writer: BinaryWriter, value: Value): void;
  toJson(value: Value): Json;
  /** Converts a value from JSON. The caller must still pass the result to `check`. */
  parse(where: string, json: unknown): unknown;
}

/** Reads the length of a length-delimited value, and returns the position at which the value ends. */
export function endOfDelimited(reader: BinaryReader): number {
  const end = reader.uint32() + reader.pos;
  if (end > reader.len) throw invalid('a length runs past the end');
  return end;
}

/**
 * Reads a string so that it encodes to the same bytes again: a leading U+FEFF is kept, and bytes that are not UTF-8 are
 * refused.
 */
function readString(reader: BinaryReader, source: Buffer): string {
  const end = endOfDelimited(reader);
  const text = source.toString('utf8', reader.pos, end);
  if (text.includes('\ufffd') && !isUtf8(source.subarray(reader.pos, end))) throw invalid('a string is not UTF-8');
  reader.pos = end;
  return text;
}

const same = (value: string | number | boolean): Json => value;
const asGiven = (_where: string, json: unknown): unknown => json;
const narrow = { wireType: WireType.Varint, zero: 0, toJson: same, parse: asGiven };
const wide = { wireType: WireType.Varint, zero: 0n, toJson: String, parse: parseInteger };

const SCALARS: Record<ScalarType, Scalar> = {
  string: {
    wireType: WireType.LengthDelimited,
    zero: '',
    check: checkString,
    read: readString,
    write: (writer, value) => writer.string(value),
    toJson: same,
    parse: asGiven,
  } satisfies Scalar<string>,
  bytes: {
    wireType: WireType.LengthDelimited,
    zero: Buffer.alloc(0),
    check: checkBytes,
    read: (reader) => reader.bytes() as Buffer,
    write: (writer, value) => writer.bytes(value),
    toJson: (value) => value.toString('base64'),
    parse: parseBase64,
  } satisfies Scalar<Buffer>,
  bool: {
    wireType: WireType.Varint,
    zero: false,
    check(where, value) {
      if (typeof value === 'boolean') return value;
      throw mustBe(where, 'true or false', value);
    },
    read: (reader) => reader.bool(),
    write: (writer, value) => writer.bool(value),
    toJson: same,
    parse: asGiven,
  } satisfies Scalar<boolean>,
  int32: {
    ...narrow,
    check: checkInt32,
    read: (reader) => reader.int32(),
    write: (writer, value) => writer.int32(value),
  } satisfies Scalar<number>,
  uint32: {
    ...narrow,
    check: (where, value) => checkInteger(where, value, 0, 2 ** 32 - 1),
    read: (reader) => reader.uint32(),
    write: (writer, value) => writer.uint32(value),
  } satisfies Scalar<number>,
  int64: {
    ...wide,
    check: checkInt64,
    read: (reader) => reader.int64() as bigint,
    write: (writer, value) => writer.int64(value),
  } satisfies Scalar<bigint>,
  uint64: {
    ...wide,
    check: checkUint64,
    read: (reader) => reader.uint64() as bigint,
    write: (writer, value) => writer.uint64(value),
  } satisfies Scalar<bigint>,
};

function enumScalar({ numbers, names }: EnumType): Scalar<string | number> {
  const named = (number: number): string | number => names.get(number) ?? number;
  return {
    ...narrow,
    zero: [...numbers.keys()][0] ?? 0,
    check(where, value) {
      if (typeof value === 'number') return named(checkInt32(where, value));
      if (numbers.has(value as string)) return value as string;
      throw invalid(`${where} must be a number or one of ${[...numbers.keys()].join(', ')}`);
    },
    read: (reader) => named(reader.int32()),
    write: (writer, value) => writer.int32(numbers.get(value as string) ?? (value as number)),
  };
}

export function scalarOf(type: FieldType): Scalar | undefined {
  if (typeof type === 'string') return Object.hasOwn(SCALARS, type) ? inOneShape(SCALARS[type]) : undefined;
  return type?.kind === 'enum' ? inOneShape(enumScalar(type)) : undefined;
}

/** Copies a scalar so that all scalars share one hidden class, which makes calls through them faster. */
function inOneShape({ wireType, zero, check, read, write, toJson, parse }: Scalar): Scalar {
  return { wireType, zero, check, read, write, toJson, parse };
}
