import { escapeData, escapeText, toJson } from './escape.js';
import type { Sink } from './streams.js';

const BUFFER_SIZE = 64 * 1024;
/** Up to here a loop is quicker than a call into the runtime. */
const SHORT = 24;
const HEX_DIGITS = Buffer.from('0123456789ABCDEF');
const CONTROLS_BUT_LAYOUT = /[^\P{Cc}\n\t]/gu;

/** Buffered output in constant memory: a full buffer is written out, which waits for the reader. */
export class Output {
  readonly #sink: Sink;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  #used = 0;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  /** The tool's own words. A name from a file may be among them, so a terminal gets no control but newline and tab. */
  text(text: string): this {
    if (this.#sink.isTerminal) return this.#copy(Buffer.from(escapeText(text, CONTROLS_BUT_LAYOUT)));
    // A UTF-16 unit takes at most three bytes.
    if (text.length * 3 > BUFFER_SIZE - this.#used) return this.#copy(Buffer.from(text));
    if (text.length > SHORT || !this.#putAscii(text)) this.#used += this.#buffer.write(text, this.#used);
    return this;
  }

  line(text = ''): this {
    return this.text(text).text('\n');
  }

  /** A key or a value: byte for byte, except that a terminal gets control characters as `\xNN`. */
  data(bytes: Uint8Array): this {
    return this.#copy(this.#sink.isTerminal ? Buffer.from(escapeData(bytes)) : bytes);
  }

  /** Upper-case hexadecimal with no prefix. */
  hex(bytes: Uint8Array): this {
    const buffer = this.#buffer;
    for (let index = 0; index < bytes.length; ) {
      if (BUFFER_SIZE - this.#used < 2) this.flush();
      let at = this.#used;
      for (const end = Math.min(bytes.length, index + ((BUFFER_SIZE - at) >> 1)); index < end; index++) {
        const byte = bytes[index] as number;
        buffer[at++] = HEX_DIGITS[byte >> 4] as number;
        buffer[at++] = HEX_DIGITS[byte & 15] as number;
      }
      this.#used = at;
    }
    return this;
  }

  /** One line of JSON Lines. Bytes are a string where they are UTF-8, and `{"hex": "…"}` where not. */
  json(record: unknown): this {
    return this.line(toJson(record));
  }

  flush(): void {
    const used = this.#used;
    this.#used = 0;
    if (used > 0) this.#sink.write(this.#buffer.subarray(0, used));
  }

  #putAscii(text: string): boolean {
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) return false;
      this.#buffer[this.#used + index] = code;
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
