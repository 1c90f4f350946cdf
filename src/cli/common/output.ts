import { bytesOfText } from '../../format/byte-text.js';
import { escapeData, escapeText, toJson } from './escape.js';
import type { Sink } from './streams.js';

const BUFFER_SIZE = 64 * 1024;
/** Up to these lengths a loop is quicker than a call into the runtime. */
const SHORT_TEXT = 24;
const SHORT_COPY = 256;
/** The two hexadecimal digits of each byte value, as one little-endian 16-bit number. */
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) => {
  const digits = byte.toString(16).padStart(2, '0').toUpperCase();
  return digits.charCodeAt(0) | (digits.charCodeAt(1) << 8);
});
const NEWLINE = 0x0a;
const CONTROLS_BUT_LAYOUT = /[^\P{Cc}\n\t]|\p{Cs}/gu;

/**
 * Copies eight bytes as a float, the widest number that needs no allocation. A NaN may not keep its bits, so it is
 * copied as a bigint.
 */
function copyEight(source: DataView, from: number, target: DataView, to: number): void {
  const word = source.getFloat64(from, true);
  if (Number.isNaN(word)) target.setBigUint64(to, source.getBigUint64(from));
  else target.setFloat64(to, word, true);
}

/**
 * Buffered output in constant memory. When the buffer is full it is written out, and that write waits for the reader.
 */
export class Output {
  readonly #sink: Sink;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  readonly #view = new DataView(this.#buffer.buffer, this.#buffer.byteOffset, BUFFER_SIZE);
  #used = 0;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  get isTerminal(): boolean {
    return this.#sink.isTerminal;
  }

  /**
   * Writes the tool's own text. It may include a name read from a file, so on a terminal every control character but
   * newline and tab is escaped.
   */
  text(text: string): this {
    if (this.#sink.isTerminal) return this.#copy(Buffer.from(escapeText(text, CONTROLS_BUT_LAYOUT)));
    // A UTF-16 unit takes at most three bytes.
    if (text.length * 3 > BUFFER_SIZE - this.#used || !text.isWellFormed()) return this.#copy(bytesOfText(text));
    if (text.length > SHORT_TEXT || !this.#putAscii(text)) this.#used += this.#buffer.write(text, this.#used);
    return this;
  }

  line(text = ''): this {
    if (text !== '') this.text(text);
    if (this.#used === BUFFER_SIZE) this.flush();
    this.#buffer[this.#used++] = NEWLINE;
    return this;
  }

  /** Writes a key or a value byte for byte, except that a terminal gets control characters as `\xNN`. */
  data(bytes: Uint8Array): this {
    return this.#copy(this.#sink.isTerminal ? Buffer.from(escapeData(bytes)) : bytes);
  }

  /**
   * Works like `data` for a slice of a larger memory. It makes no array for a short slice, which would cost more than
   * the copy.
   */
  dataAt(memory: DataView, start: number, length: number): this {
    if (length > SHORT_COPY || this.#sink.isTerminal) {
      return this.data(new Uint8Array(memory.buffer, memory.byteOffset + start, length));
    }
    if (length > BUFFER_SIZE - this.#used) this.flush();
    const view = this.#view;
    const at = this.#used;
    if (length < 8) {
      for (let done = 0; done < length; done++) view.setUint8(at + done, memory.getUint8(start + done));
    } else {
      for (let done = 0; done < length - 8; done += 8) copyEight(memory, start + done, view, at + done);
      copyEight(memory, start + length - 8, view, at + length - 8);
    }
    this.#used = at + length;
    return this;
  }

  /** Writes bytes as upper-case hexadecimal, with no prefix. */
  hex(bytes: Uint8Array): this {
    return this.hexAt(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length);
  }

  hexAt(memory: DataView, start: number, length: number): this {
    const view = this.#view;
    for (let from = start; from < start + length; ) {
      if (BUFFER_SIZE - this.#used < 2) this.flush();
      let at = this.#used;
      for (const end = Math.min(start + length, from + ((BUFFER_SIZE - at) >> 1)); from < end; from++, at += 2) {
        view.setUint16(at, HEX_PAIRS[memory.getUint8(from)] as number, true);
      }
      this.#used = at;
    }
    return this;
  }

  /** Writes one record of JSON Lines. See `toJson` for how bytes are written. */
  json(record: unknown): this {
    return this.line(toJson(record));
  }

  flush(): void {
    const used = this.#used;
    this.#used = 0;
    if (used > 0) this.#sink.write(this.#buffer.subarray(0, used));
  }

  #putAscii(text: string): boolean {
    const buffer = this.#buffer;
    const at = this.#used;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) return false;
      buffer[at + index] = code;
    }
    this.#used += text.length;
    return true;
  }

  #copy(bytes: Uint8Array): this {
    if (bytes.length > BUFFER_SIZE - this.#used) this.flush();
    if (bytes.length > BUFFER_SIZE) {
      this.#sink.write(bytes);
      return this;
    }
    this.#buffer.set(bytes, this.#used);
    this.#used += bytes.length;
    return this;
  }
}
