// How Ceph's tool writes keys, values and checksums.

import { bytesOfText } from '../../format/byte-text.js';
import { crc32c } from '../../format/crc32c.js';
import { invalidArgument } from '../../util/errors.js';
import type { Output } from '../common/output.js';

const ROW = 16;

export function urlEscape(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^\w.~/-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function urlUnescape(text: string): Buffer {
  if (/%(?![\da-f]{2})/i.test(text)) throw invalidArgument(`In ${text}, a % lacks its two hexadecimal digits`);
  const byteOf = (_escape: string, digits: string): string => String.fromCharCode(Number.parseInt(digits, 16));
  return Buffer.from(bytesOfText(text).toString('latin1').replace(/%(..)/g, byteOf), 'latin1');
}

/** Returns Ceph's checksum, which is CRC32C without the usual inversions before and after. */
export function cephCrc(seed: number, ...parts: Buffer[]): number {
  return ~parts.reduce((crc, part) => crc32c(part, 0, part.length, crc), ~seed) >>> 0;
}

/**
 * Prints a hex dump as Ceph does. A run of rows that all repeat one byte is shortened to `*`, except that the last row
 * is always printed.
 */
export function printHexDump(out: Output, value: Buffer): void {
  let repeats = 0;
  for (let offset = 0; offset < value.length; offset += ROW) {
    const row = value.subarray(offset, offset + ROW);
    const isRepeat = offset > 0 && offset + ROW < value.length && isOneByte(value.subarray(offset - ROW, offset + ROW));
    repeats = isRepeat ? repeats + 1 : 0;
    if (repeats === 1) out.line('*');
    if (repeats > 0) continue;
    const digits = row
      .toString('hex')
      .replace(/../g, ' $&')
      .padEnd(3 * ROW);
    const text = row.toString('latin1').replace(/[^ -~]/g, '.');
    out.line(`${position(offset)} ${digits.slice(0, 24)} ${digits.slice(24)}  |${text}|`);
  }
  if (value.length > 0) out.line(position(value.length));
  out.line();
}

const position = (offset: number): string => offset.toString(16).padStart(8, '0');
const isOneByte = (bytes: Buffer): boolean => bytes.every((byte) => byte === bytes[0]);
