import { isUtf8 } from 'node:buffer';
import { bytesOfText } from '../../format/byte-text.js';

const asBuffer = (bytes: Uint8Array) =>
  bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export const toHex = (bytes: Uint8Array): string => asBuffer(bytes).toString('hex').toUpperCase();

const escapeBytes = (bytes: Uint8Array) => toHex(bytes).replace(/../g, '\\x$&');

/**
 * Replaces each match of `controls` with `\xNN`. By default those are control characters and the escaped bytes of a
 * name that is not UTF-8.
 */
export function escapeText(text: string, controls = /[\p{Cc}\p{Cs}]/gu): string {
  return text.replace(controls, (control) => escapeBytes(bytesOfText(control)));
}

/**
 * Makes bytes safe to show on a terminal. If they are not UTF-8, every byte above ASCII is escaped, since any might be
 * a control.
 */
export function escapeData(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return escapeText(asBuffer(bytes).toString());
  return asBuffer(bytes)
    .toString('latin1')
    .replace(/[^ -~]/g, (byte) => escapeBytes(Buffer.from(byte, 'latin1')));
}

/**
 * Serializes a value as JSON. Bytes become a string if they are UTF-8, and `{"hex": "…"}` if not. A bigint becomes a
 * string of digits.
 */
export function toJson(value: unknown): string {
  return JSON.stringify(jsonValue(value)).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

/**
 * Converts bytes and bigints ahead of `JSON.stringify`. A replacer would come too late, after a Buffer's own `toJSON`
 * has made an array of it.
 */
function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return isUtf8(value) ? asBuffer(value).toString() : { hex: toHex(value) };
  if (Array.isArray(value)) return value.map(jsonValue);
  if ('toJSON' in value) return value;
  const record: Record<string, unknown> = { ...value };
  for (const name in record) record[name] = jsonValue(record[name]);
  return record;
}
