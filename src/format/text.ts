// Copies text into and out of buffers through Node's methods for a single encoding. Those skip the argument parsing of
// `write` and `toString`, which for a short string costs as much as the copy.

/** A key or a value: either bytes, or a well-formed string that stands for its UTF-8 encoding. */
export type Data = Uint8Array | string;

interface DirectBuffer {
  utf8Write(text: string, at: number, length: number): number;
  utf8Slice(start: number, end: number): string;
  latin1Slice(start: number, end: number): string;
}

/** Writes `text` at `at`, and returns how many bytes that took. The caller must have made room. */
export function writeUtf8(bytes: Buffer, text: string, at: number): number {
  return (bytes as unknown as DirectBuffer).utf8Write(text, at, Math.min(3 * text.length, bytes.length - at));
}

export function readUtf8(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as DirectBuffer).utf8Slice(start, end);
}

/** Decodes bytes that the caller knows to be ASCII. */
export function readAscii(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as DirectBuffer).latin1Slice(start, end);
}
