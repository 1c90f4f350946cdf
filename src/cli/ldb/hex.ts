import { invalidArgument } from '../../util/errors.js';

const DIGITS = new Int8Array(256).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  for (const code of Buffer.from(digit.toString(16) + digit.toString(16).toUpperCase())) DIGITS[code] = digit;
}

/** Decodes `0x…`, in upper or lower case. Unlike `Buffer.from`, it refuses text that is not hexadecimal. */
export function decodeHex(what: string, text: Uint8Array): Buffer {
  if (text[0] !== 0x30 || (text[1] !== 0x78 && text[1] !== 0x58)) {
    throw invalidArgument(`the ${what} must start with 0x, since it is taken as hexadecimal`);
  }
  if (text.length % 2 !== 0) throw invalidArgument(`the ${what} has an odd number of hexadecimal digits`);
  const bytes = Buffer.allocUnsafe(text.length / 2 - 1);
  for (let index = 0, at = 2; at < text.length; index++, at += 2) {
    const byte = ((DIGITS[text[at] as number] as number) << 4) | (DIGITS[text[at + 1] as number] as number);
    if (byte < 0) throw invalidArgument(`byte ${index + 1} of the ${what} is not two hexadecimal digits`);
    bytes[index] = byte;
  }
  return bytes;
}
