// Keys that consist of several parts, joined by a one-byte separator. Numbers are big-endian two's complement.
//
//   containerKey        i64 container id | '|' | ISO-8859-1 key
//   containerKeyPrefix  i64 container id | '_' | UTF-8 key | '_' | i64 key version
//   keyPrefixContainer  UTF-8 key | '_' | i64 key version | '_' | i64 container id
//   multipartPartKey    UTF-8 upload id | '/' | i32 part number
//
// In JavaScript a key is an array of its parts. An array of only the leading parts encodes to those parts and a final
// separator, so it can serve as the `prefix` of a scan.

import { checkArray, checkString, invalid } from '../util/checks.js';
import type { KeyCodec } from './codec.js';
import { integer, long, string } from './plain.js';

type Part = KeyCodec<unknown> & { readonly width?: number };

const LONG: Part = { ...long, width: 8 };
const INTEGER: Part = { ...integer, width: 4 };

/**
 * Ozone's `FixedLengthString` maps each byte to one character, so any bytes survive a round trip. A bigint is encoded
 * as its decimal text.
 */
const LATIN1: Part = {
  name: 'FixedLengthString',
  encode(value) {
    const text = typeof value === 'bigint' ? String(value) : checkString('the key within a container', value);
    if (/[\u0100-\uffff]/.test(text)) throw invalid('the key within a container must be ISO-8859-1');
    return Buffer.from(text, 'latin1');
  },
  decode: (bytes) => bytes.toString('latin1'),
  toText: String,
  fromText: String,
};

/**
 * Builds the codec of a composite key. The separator may also occur inside a part, so decoding splits the key by the
 * parts' widths. Exactly one part must have no fixed width; that part is text and takes the remaining bytes.
 */
function joined<In, Out>(name: string, separator: string, parts: readonly Part[]): KeyCodec<In, Out> {
  const mark = Buffer.from(separator);
  const fixed = parts.reduce((sum, { width = 0 }) => sum + width, parts.length - 1);
  const free = parts.findIndex(({ width }) => width === undefined);
  const form = parts.map((part) => `<${part.name}>`).join(separator);
  const misfit = (): Error => invalid(`a ${name} has the form ${form}`);
  return {
    name,
    encode(key) {
      const given = checkArray(`a ${name}`, key);
      if (given.length === 0 || given.length > parts.length) throw misfit();
      const pieces = parts.slice(0, given.length).flatMap((part, index) => [toBytes(part.encode(given[index])), mark]);
      return Buffer.concat(given.length === parts.length ? pieces.slice(0, -1) : pieces);
    },
    decode(bytes) {
      if (bytes.length < fixed) throw misfit();
      let end = -1;
      return parts.map((part) => {
        const start = end + 1;
        end = start + (part.width ?? bytes.length - fixed);
        if (end < bytes.length && bytes[end] !== mark[0]) throw misfit();
        return part.decode(bytes.subarray(start, end));
      }) as Out;
    },
    toText: (key) => parts.map((part, index) => part.toText((key as unknown[])[index])).join(separator),
    fromText(text) {
      const pieces = text.split(separator);
      const surplus = pieces.length - parts.length;
      if (surplus > 0) pieces.splice(free, surplus + 1, pieces.slice(free, free + surplus + 1).join(separator));
      return pieces.map((piece, index) => parts[index]?.fromText(piece)) as In;
    },
  };
}

export function toBytes(data: Uint8Array | string): Buffer {
  return typeof data === 'string' ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length);
}

/** The length of the prefix that a container's keys share in schema three: 8 bytes of id and the separator. */
export const CONTAINER_PREFIX_LENGTH = 9;

export const containerKey = joined<
  readonly [containerId: bigint, key?: string | bigint],
  [containerId: bigint, key: string]
>('ContainerKey', '|', [LONG, LATIN1]);

export const containerKeyPrefix = joined<
  readonly [containerId: bigint, key?: string, version?: bigint],
  [containerId: bigint, key: string, version: bigint]
>('ContainerKeyPrefix', '_', [LONG, string, LONG]);

export const keyPrefixContainer = joined<
  readonly [key: string, version?: bigint, containerId?: bigint],
  [key: string, version: bigint, containerId: bigint]
>('KeyPrefixContainer', '_', [string, LONG, LONG]);

export const multipartPartKey = joined<
  readonly [uploadId: string, partNumber?: number],
  [uploadId: string, partNumber: number]
>('MultipartPartKey', '/', [string, INTEGER]);
