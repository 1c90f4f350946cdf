// The tuple codec. A tuple is its parts, one after another, each encoded by its own codec and then framed:
//
//   fixed-width part     its bytes, unchanged
//   any other part       its bytes with each 00 written as 00 FF, and then the terminator 00 01
//
// So no framed part is a prefix of another, and a part that ends sorts before one that goes on. Tuples therefore sort
// part by part, and the encoding of a tuple's leading parts is a prefix of exactly the tuples that start with them.

import { isUint8Array } from 'node:util/types';
import { ByteWriter } from '../format/byte-writer.js';
import { checkIntact } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { type Codec, wrongCodec, wrongType } from './codec.js';
import { type Encoding, encodingOf, withEncoding } from './encodings.js';
import { fixedWidths } from './fixed-width-codecs.js';

const ESCAPED_ZERO = 0xff;
const END_OF_PART = 0x01;

type AnyCodec = Codec<never, unknown>;
type Inputs<Parts> = { [I in keyof Parts]: Parts[I] extends Codec<infer In, unknown> ? In : never };
type Outputs<Parts> = { [I in keyof Parts]: Parts[I] extends Codec<never, infer Out> ? Out : never };
/** The type of the tuple, or of any number of its leading parts. */
type Leading<Tuple> = Readonly<Tuple> | (Tuple extends [...infer Head, unknown] ? Leading<Head> : never);

export function tuple<Parts extends AnyCodec[]>(...parts: Parts): Codec<Leading<Inputs<Parts>>, Outputs<Parts>>;
export function tuple(...parts: AnyCodec[]): AnyCodec {
  if (parts.length === 0) throw invalidArgument('codecs.tuple needs at least one codec');
  const firstInvalid = parts.findIndex(
    (part) => typeof part?.encode !== 'function' || typeof part.decode !== 'function',
  );
  if (firstInvalid >= 0) throw invalidArgument(`argument ${firstInvalid + 1} of codecs.tuple is not a codec`);
  const layout = parts.map((codec) => ({ codec, width: fixedWidths.get(codec) }));
  return withEncoding<AnyCodec>(tupleEncoding(layout), {
    encode: (values) => encodeTuple(layout, values),
    decode: (bytes) => decodeTuple(layout, bytes),
  });
}

/**
 * Describes a tuple's bytes from those of its parts. A part after the first may have no order without spoiling the
 * tuple's, because it only breaks ties, as the payload does in `[time, payload]`.
 */
function tupleEncoding(layout: Part[]): Encoding {
  const parts = layout.map(({ codec }) => encodingOf(codec));
  const [first] = parts;
  return {
    name: `tuple(${parts.map((part) => part?.name ?? '…').join(', ')})`,
    order: parts.some((part) => part?.order === 'lost') ? 'lost' : (first?.order ?? 'kept'),
    adds: layout.length === 1 && layout[0]?.width !== undefined && first?.adds === true,
    parts: layout.map(({ codec }) => codec),
  };
}

interface Part {
  readonly codec: AnyCodec;
  readonly width: number | undefined;
}

function encodeTuple(layout: Part[], values: never[]): Buffer {
  if (!Array.isArray(values)) throw wrongType('tuple', 'an array', values);
  if (values.length > layout.length) {
    throw invalidArgument(`the tuple codec takes at most ${layout.length} parts, not ${values.length}`);
  }
  const writer = new ByteWriter(64);
  for (let index = 0; index < values.length; index++) {
    const { codec, width } = layout[index] as Part;
    const bytes = asBytes(codec.encode(values[index] as never), index);
    if (width === undefined) writeEscaped(writer, bytes);
    else writer.raw(bytes);
  }
  return writer.view();
}

function asBytes(encoded: Uint8Array | string, index: number): Uint8Array {
  if (typeof encoded !== 'string' && !isUint8Array(encoded)) {
    throw invalidArgument(`the codec of tuple part ${index + 1} gave neither a Uint8Array nor a string`);
  }
  checkIntact('a part of the tuple', encoded);
  return typeof encoded === 'string' ? Buffer.from(encoded) : encoded;
}

function writeEscaped(writer: ByteWriter, bytes: Uint8Array): void {
  for (const byte of bytes) {
    writer.u8(byte);
    if (byte === 0) writer.u8(ESCAPED_ZERO);
  }
  writer.u8(0).u8(END_OF_PART);
}

/** Decodes a tuple. One that was stored with only its leading parts comes back with only those. */
function decodeTuple(layout: Part[], bytes: Buffer): unknown[] {
  const values: unknown[] = [];
  let start = 0;
  for (const { codec, width } of layout) {
    if (start === bytes.length) break;
    const end = width === undefined ? findEndOfPart(bytes, start) : start + width;
    const part = width === undefined ? withoutEscapes(bytes.subarray(start, end - 2)) : bytes.subarray(start, end);
    values.push(codec.decodeText ? codec.decodeText(part.toString()) : codec.decode(part));
    start = end;
  }
  if (start < bytes.length) throw wrongCodec('tuple', 'bytes follow the last part');
  return values;
}

function findEndOfPart(bytes: Buffer, start: number): number {
  for (let at = start; at < bytes.length; at++) {
    if (bytes[at] !== 0) continue;
    at++;
    if (bytes[at] === END_OF_PART) return at + 1;
    if (bytes[at] !== ESCAPED_ZERO) break;
  }
  throw wrongCodec('tuple', 'a part has no end');
}

function withoutEscapes(escaped: Buffer): Buffer {
  return escaped.includes(0) ? Buffer.from(escaped.filter((_, at) => escaped[at - 1] !== 0)) : escaped;
}
