// How ldb spells keys and values.

import { type InternalKey, MAX_SEQUENCE } from '../../format/internal-key.js';
import { toHex } from '../common/escape.js';
import type { Output } from '../common/output.js';

/** Between the key and the value of a dump's line. */
export const ARROW = ' ==> ';
/** Starts the last line of a dump. */
export const TOTAL = 'Keys in range: ';

export function printField(out: Output, bytes: Uint8Array, isHex: boolean): Output {
  return isHex ? out.text('0x').hex(bytes) : out.data(bytes);
}

/** Hexadecimal has no `0x` in the lines that show internal keys. */
export function printBare(out: Output, bytes: Uint8Array, isHex: boolean): Output {
  return isHex ? out.hex(bytes) : out.data(bytes);
}

export const formatSequence = (sequence: number): string =>
  sequence < MAX_SEQUENCE ? String(sequence) : String(2n ** 56n - 1n);

/** What follows the user key in the spelling of an internal key. */
export const afterUserKey = ({ sequence, kind }: InternalKey): string =>
  `' seq:${formatSequence(sequence)}, type:${kind}`;

export function printInternalKey(out: Output, key: InternalKey, isHex: boolean): Output {
  return printBare(out.text("'"), key.user, isHex).text(afterUserKey(key));
}

/** For JSON, which spells bytes as text wherever it can unless hexadecimal is asked for. */
export const jsonField = (bytes: Uint8Array, isHex: boolean): unknown => (isHex ? { hex: toHex(bytes) } : bytes);

/** A file's path as ldb prints it: the directory as it was given, with no doubled slash. */
export const shownPath = (directory: string, name: string): string => `${directory}/${name}`.replace(/\/{2,}/g, '/');
