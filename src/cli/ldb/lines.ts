// Splits standard input into lines of bytes, whichever encoding and line ends an editor or a shell gave the text.

import { invalidArgument } from '../../util/errors.js';
import { MAX_KEY_SIZE, MAX_VALUE_SIZE } from '../../wal/write-batch.js';
import type { Source } from '../common/streams.js';

const CHUNK_SIZE = 256 << 10;
/** A line may hold the largest key and value in hexadecimal, with some room to spare. */
const MAX_LINE_SIZE = 2 * (MAX_KEY_SIZE + MAX_VALUE_SIZE) + 64;
export const [LF, CR] = [0x0a, 0x0d];

/** Yields the input in chunks. Each chunk is a copy, which the caller may keep. */
export function* chunksOf(source: Source): Generator<Buffer> {
  for (const buffer = Buffer.allocUnsafe(CHUNK_SIZE); ; ) {
    const count = source.read(buffer);
    if (count === 0) return;
    yield Buffer.from(buffer.subarray(0, count));
  }
}

/** Yields lines without their terminators. The last line does not need one. */
export function* splitLines(chunks: Iterable<Buffer>, terminator = LF): Generator<Buffer> {
  let parts: Buffer[] = [];
  let [size, number] = [0, 1];
  for (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(terminator); end >= 0; start = end + 1, end = chunk.indexOf(terminator, start)) {
      const line = chunk.subarray(start, end);
      yield size === 0 ? line : Buffer.concat([...parts, line]);
      if (size > 0) [parts, size] = [[], 0];
      number++;
    }
    if (start < chunk.length) parts.push(chunk.subarray(start));
    size += chunk.length - start;
    if (size > MAX_LINE_SIZE) throw invalidArgument(`line ${number} is longer than the largest key and value`);
  }
  if (size > 0) yield Buffer.concat(parts);
}

/**
 * Yields the lines of the input, converted from UTF-16 if need be. `landmark` is ASCII text that is expected near the
 * start; it tells UTF-16 from binary data.
 */
export function decodedLines(source: Source, landmark: string): Generator<Buffer> {
  const [raw, rawHead] = peek(chunksOf(source));
  const encoding = utf16Encoding(rawHead, landmark);
  const [chunks, head] = encoding ? peek(fromUtf16(raw, encoding)) : [raw, rawHead];
  const firstCr = head.indexOf(CR);
  const endsInCr = !head.includes(LF) && firstCr >= 0 && (head.at(-1) === CR || head.includes(landmark, firstCr));
  return splitLines(chunks, endsInCr ? CR : LF);
}

/**
 * Reads ahead by at least `CHUNK_SIZE` bytes. Returns a generator that still yields the whole input, and the bytes that
 * were read ahead.
 */
function peek(chunks: Generator<Buffer>): [Generator<Buffer>, Buffer] {
  const taken: Buffer[] = [];
  for (let size = 0; size < CHUNK_SIZE; ) {
    const { done, value } = chunks.next();
    if (done) break;
    taken.push(value);
    size += value.length;
  }
  const head = Buffer.concat(taken);
  function* all(): Generator<Buffer> {
    yield head;
    yield* chunks;
  }
  return [all(), head];
}

function utf16Encoding(head: Buffer, landmark: string): string | undefined {
  if (head.includes(landmark)) return undefined;
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') throw invalidArgument('the input is UTF-32: save it as UTF-8');
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  // Without its last byte, the landmark has the same bytes in both byte orders, but at offsets that differ by one.
  const at = head.indexOf(Buffer.from(landmark, 'utf16le').subarray(0, -1));
  if (at < 0) return undefined;
  return at % 2 === 0 ? 'utf-16le' : 'utf-16be';
}

function* fromUtf16(chunks: Iterable<Buffer>, encoding: string): Generator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw invalidArgument('the input starts as UTF-16, but has half a character in it');
    }
  };
  for (const chunk of chunks) yield decode(chunk);
  yield decode();
}

export function withoutByteOrderMark(line: Buffer): Buffer {
  return line[0] === 0xef && line[1] === 0xbb && line[2] === 0xbf ? line.subarray(3) : line;
}

export function withoutCr(line: Buffer): Buffer {
  let end = line.length;
  while (line[end - 1] === CR) end--;
  return end === line.length ? line : line.subarray(0, end);
}
