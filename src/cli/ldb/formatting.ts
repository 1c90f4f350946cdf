// How RocksDB's ldb prints keys, values and paths.

import { type InternalKey, MAX_SEQUENCE } from '../../format/internal-key.js';
import { toHex } from '../common/escape.js';
import type { Output } from '../common/output.js';

/** The separator between the key and the value in a line of a dump. */
export const ARROW = ' ==> ';
/** The start of the last line of a dump. */
export const TOTAL = 'Keys in range: ';

export function printField(out: Output, bytes: Uint8Array, isHex: boolean): Output {
  return isHex ? out.text('0x').hex(bytes) : out.data(bytes);
}

/** Works like `printField` but without the `0x`, as in the lines that show internal keys. */
export function printBare(out: Output, bytes: Uint8Array, isHex: boolean): Output {
  return isHex ? out.hex(bytes) : out.data(bytes);
}

export const formatSequence = (sequence: number): string =>
  sequence < MAX_SEQUENCE ? String(sequence) : String(2n ** 56n - 1n);

/** Returns the text that follows the user key when an internal key is printed. */
export const afterUserKey = ({ sequence, kind }: InternalKey): string =>
  `' seq:${formatSequence(sequence)}, type:${kind}`;

export function printInternalKey(out: Output, key: InternalKey, isHex: boolean): Output {
  return printBare(out.text("'"), key.user, isHex).text(afterUserKey(key));
}

/** Prepares bytes for JSON output, where they are text if possible unless hexadecimal was asked for. */
export const jsonField = (bytes: Uint8Array, isHex: boolean): unknown => (isHex ? { hex: toHex(bytes) } : bytes);

/** Returns a file's path as ldb prints it: the directory as it was given, with no doubled slash. */
export const shownPath = (directory: string, name: string): string => `${directory}/${name}`.replace(/\/{2,}/g, '/');
