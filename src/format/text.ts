// Text in and out of buffers. Node's methods for one encoding skip the argument parsing of `write` and `toString`,
// which costs as much as the work for short strings.

/** Bytes, or a well-formed string that stands for its UTF-8. */
export type Data = Uint8Array | string;

interface DirectBuffer {
  utf8Write(text: string, at: number, length: number): number;
  utf8Slice(start: number, end: number): string;
  latin1Slice(start: number, end: number): string;
}

/** There must be room. Returns the number of bytes. */
export function writeUtf8(bytes: Buffer, text: string, at: number): number {
  return (bytes as unknown as DirectBuffer).utf8Write(text, at, Math.min(3 * text.length, bytes.length - at));
}

export function readUtf8(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as DirectBuffer).utf8Slice(start, end);
}

export function readAscii(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as DirectBuffer).latin1Slice(start, end);
}
