import { isUtf8 } from 'node:buffer';
import { bytesOfText } from '../../format/byte-text.js';

const asBuffer = (bytes: Uint8Array) =>
  bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export const toHex = (bytes: Uint8Array): string => asBuffer(bytes).toString('hex').toUpperCase();

const escapeBytes = (bytes: Uint8Array) => toHex(bytes).replace(/../g, '\\x$&');

/** Spells each control character, or byte of a name that is not UTF-8, that `controls` matches as `\xNN`. */
export function escapeText(text: string, controls = /[\p{Cc}\p{Cs}]/gu): string {
  return text.replace(controls, (control) => escapeBytes(bytesOfText(control)));
}

/** Bytes as a terminal may be shown them. In what is not UTF-8, any byte past ASCII might be a control. */
export function escapeData(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return escapeText(asBuffer(bytes).toString());
  return asBuffer(bytes)
    .toString('latin1')
    .replace(/[^ -~]/g, (byte) => escapeBytes(Buffer.from(byte, 'latin1')));
}

/** Bytes are a string where they are UTF-8 and `{"hex": "…"}` where not. A bigint is a string of digits. */
export function toJson(value: unknown): string {
  return JSON.stringify(jsonValue(value)).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

/** A replacer would come too late: a Buffer's own `toJSON` makes an array of it first. */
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
