// RocksDB's names and delimiters are bytes, which need not be UTF-8, and ours are strings. So that each byte survives,
// one that is no part of a UTF-8 character becomes the lone surrogate U+DC00 plus its value. Well-formed text never
// holds a lone surrogate, so two different byte strings never become one string.

import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
/** In Unicode mode, half of a surrogate pair does not match. */
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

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

export function bytesOfText(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** Whether `textOfBytes` gives this string for some bytes, so that it reads back as itself once it is stored. */
export function isByteText(text: string): boolean {
  return textOfBytes(bytesOfText(text)) === text;
}
