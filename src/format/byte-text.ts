// Converts between strings and bytes that need not be UTF-8, without loss. RocksDB's column family names and delimiters
// are arbitrary bytes, while our interface gives them as strings.
//
// A byte that is not part of a valid UTF-8 character becomes the lone surrogate U+DC00 plus the byte's value.
// Well-formed text never holds a lone surrogate, so two different byte strings never become the same string.

import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
/** Matches one escaped byte. The `u` flag keeps it from matching the second half of a surrogate pair. */
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

/** Decodes UTF-8, and escapes each byte that is not part of a valid character. */
export function textOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  let start = 0;
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at] as number;
    const length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (length === 1 || isUtf8(bytes.subarray(at, at + length))) {
      at += length;
    } else {
      text += bytes.toString('utf8', start, at) + String.fromCharCode(ESCAPE_BASE + lead);
      start = ++at;
    }
  }
  return text + bytes.toString('utf8', start);
}

/** Encodes a string as UTF-8, and turns escaped bytes back into themselves. It is the inverse of `textOfBytes`. */
export function bytesOfText(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** Returns whether a string would read back unchanged after being stored with `bytesOfText`. */
export function isByteText(text: string): boolean {
  return textOfBytes(bytesOfText(text)) === text;
}
