import { invalidArgument, ShaleError } from '../../util/errors.js';
import { MAX_KEY_SIZE, MAX_VALUE_SIZE } from '../../wal/write-batch.js';
import type { Source } from '../common/streams.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { ARROW, TOTAL } from './formatting.js';
import { decodeHex } from './hex.js';
import { CR, decodedLines, withoutByteOrderMark, withoutCr } from './lines.js';
import { Spool } from './spool.js';

const ARROW_BYTES = Buffer.from(ARROW);
/** The end of the line of an empty value, after an editor has trimmed its trailing space. */
const TRIMMED_ARROW = ARROW.trimEnd();
/** Matches a line that holds only white space, byte-order marks or DOS's end-of-file character. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: the pattern must match DOS's end-of-file character
const BLANK = /^(?:[\s\x1a]|\xef\xbb\xbf|\xc2\xa0)*$/;
const LONGEST_BLANK = 1 << 16;
const LINES_BETWEEN_PROGRESS = 4096;

export type Row = readonly [key: Buffer, value: Buffer];

/**
 * Reads the output of `ldb dump` from standard input in two passes. `check` parses all of it before `rows` yields
 * anything, so a bad line changes nothing in the database.
 */
export class DumpReader {
  /** The line number of the row that was yielded last. */
  line = 0;
  readonly #terminal: Terminal;
  readonly #hexKeys: boolean;
  readonly #hexValues: boolean;
  readonly #spool = new Spool();
  /**
   * True if the dump's total line ends in a bare LF. No editor has then changed the line ends, so a CR at the end of a
   * row belongs to its value.
   */
  #hasBareTotal = false;
  #firstCrLine: number | undefined;
  #keepsCr = false;

  constructor({ hexKeys, hexValues }: Arguments, terminal: Terminal) {
    this.#terminal = terminal;
    this.#hexKeys = hexKeys;
    this.#hexValues = hexValues;
  }

  /** Reads and checks the whole input, and keeps it for `rows`. */
  check(): void {
    const { input, progress, warn } = this.#terminal;
    for (const _row of this.#parse(this.#spool.record(input))) {
      if (this.line % LINES_BETWEEN_PROGRESS === 0) progress.update('Lines checked', this.line);
    }
    if (this.line === 0) warn('shale ldb: the input is empty, where even an empty dump has a total');
    this.#keepsCr = this.#hasBareTotal && !this.#hexValues;
    if (this.#keepsCr && this.#firstCrLine !== undefined) {
      warn(
        `shale ldb: line ${this.#firstCrLine} ends in CR and the dump's last line does not, so values keep their CRs`,
      );
    }
  }

  /** Yields the rows. `check` must have been called. */
  *rows(): Generator<Row> {
    const spool = this.#spool;
    for (const row of this.#parse(spool.replay())) {
      if (this.line % LINES_BETWEEN_PROGRESS === 0)
        this.#terminal.progress.update('Writing', spool.position, spool.size);
      yield row;
    }
  }

  close(): void {
    this.#spool.close();
  }

  /** Adds the current line number to an `INVALID_ARGUMENT` error. Any other error is returned unchanged. */
  blame(error: unknown): unknown {
    if (!(error instanceof ShaleError) || error.code !== 'INVALID_ARGUMENT') return error;
    return invalidArgument(`line ${this.line}: ${error.message}. Nothing was written`);
  }

  *#parse(source: Source): Generator<Row> {
    this.line = 0;
    // Several dumps may have been concatenated, each with its own byte-order mark.
    let startsDump = true;
    for (const stored of decodedLines(source, ARROW)) {
      this.line++;
      let row: Row | undefined;
      try {
        row = this.#parseLine(startsDump ? withoutByteOrderMark(stored) : stored);
      } catch (error) {
        throw this.blame(error);
      }
      startsDump = row === undefined;
      if (row) yield row;
    }
  }

  #parseLine(stored: Buffer): Row | undefined {
    const endsInCr = stored[stored.length - 1] === CR;
    const line = this.#keepsCr ? stored : withoutCr(stored);
    const at = line.indexOf(ARROW_BYTES);
    if (at < 0) return this.#parseOther(withoutCr(line), endsInCr);
    if (endsInCr) this.#firstCrLine ??= this.line;
    return [
      this.#key(line.subarray(0, at)),
      field('value', line.subarray(at + ARROW.length), this.#hexValues, MAX_VALUE_SIZE),
    ];
  }

  #parseOther(line: Buffer, endsInCr: boolean): Row | undefined {
    const text = line.toString('latin1', 0, LONGEST_BLANK);
    if (text.trimStart().startsWith(TOTAL.trimEnd())) {
      this.#hasBareTotal = !endsInCr;
      return undefined;
    }
    if (line.length <= LONGEST_BLANK && BLANK.test(text)) return undefined;
    if (!this.#hexValues && line.subarray(-TRIMMED_ARROW.length).toString('latin1') === TRIMMED_ARROW) {
      return [this.#key(line.subarray(0, -TRIMMED_ARROW.length)), Buffer.alloc(0)];
    }
    throw invalidArgument(`it has no "${ARROW}" between a key and a value (${likelyCause(text)})`);
  }

  #key(text: Buffer): Buffer {
    return field('key', text, this.#hexKeys, MAX_KEY_SIZE);
  }
}

function likelyCause(line: string): string {
  if (line.includes(ARROW.trim())) return 'the arrow needs a plain space on each side';
  return line.includes(' : ') ? 'load takes what dump prints, not scan' : 'data with line breaks needs --hex';
}

function field(what: string, text: Buffer, isHex: boolean, maxSize: number): Buffer {
  const bytes = isHex ? decodeHex(what, trimmed(text)) : text;
  if (bytes.length > maxSize)
    throw invalidArgument(`the ${what} has ${bytes.length} bytes, and the limit is ${maxSize}`);
  return bytes;
}

function trimmed(text: Buffer): Buffer {
  let [start, end] = [0, text.length];
  while (start < end && (text[start] as number) <= 0x20) start++;
  while (end > start && (text[end - 1] as number) <= 0x20) end--;
  return end - start === text.length ? text : text.subarray(start, end);
}
