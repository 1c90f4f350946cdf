import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { ARROW, printField } from './formatting.js';
import { decodeHex } from './hex.js';
import { chunksOf, splitLines, withoutByteOrderMark, withoutCr } from './lines.js';
import { type Opened, openForWriting, openStoredValues } from './opening.js';
import { valueWriter, withoutWriteTime } from './write-times.js';

const MEANT_TO_WRITE = /^\s*(put|batchput|merge|del|delete|deleterange)\s/i;

export async function query(args: Arguments, terminal: Terminal): Promise<number> {
  const session = new Query(args, terminal, await openStoredValues(args, terminal));
  try {
    for (const line of splitLines(chunksOf(terminal.input))) {
      if (!(await session.answer(withoutCr(withoutByteOrderMark(line))))) return 1;
      // The program on the other end may wait for this answer before it sends the next line.
      terminal.out.flush();
    }
    return session.hasSkippedWrite ? 1 : 0;
  } finally {
    await session.close();
  }
}

/**
 * One session of `ldb query`. It opens the database read-only, and takes the lock only at the first line that writes.
 */
class Query {
  hasSkippedWrite = false;
  readonly #args: Arguments;
  readonly #terminal: Terminal;
  #opened: Opened;
  #isWritable = false;
  #line = 0;

  constructor(args: Arguments, terminal: Terminal, opened: Opened) {
    this.#args = args;
    this.#terminal = terminal;
    this.#opened = opened;
  }

  /** Runs one line. Returns false after a `get` of a missing key, at which RocksDB's ldb stops. */
  async answer(line: Buffer): Promise<boolean> {
    this.#line++;
    const { out } = this.#terminal;
    const [verb, ...words] = line.toString('latin1').split(' ');
    const [keyWord, valueWord] = words.map((word) => Buffer.from(word, 'latin1'));
    if (verb === 'help') {
      out.line('get <key>\nput <key> <value>\ndelete <key>');
    } else if (verb === 'get' && keyWord && words.length === 1) {
      return this.#get(keyWord);
    } else if (verb === 'delete' && keyWord && words.length === 1) {
      const key = this.#key(keyWord);
      await (await this.#writable()).table.delete(key);
      out.text('Successfully deleted ').data(keyWord).line();
    } else if (verb === 'put' && keyWord && valueWord && words.length === 2) {
      const [key, value] = [this.#key(keyWord), this.#args.hexValues ? decodeHex('value', valueWord) : valueWord];
      const { table, family } = await this.#writable();
      await table.put(key, valueWriter(this.#args, family)(value));
      out.text('Successfully put ').data(keyWord).text(' ').data(valueWord).line();
    } else {
      out.text('Unknown command ').data(line).line();
      if (MEANT_TO_WRITE.test(line.toString('latin1', 0, 64))) this.#reportSkippedWrite();
    }
    return true;
  }

  close(): Promise<void> {
    return this.#opened.db.close();
  }

  #reportSkippedWrite(): void {
    this.hasSkippedWrite = true;
    this.#terminal.warn(
      `shale ldb: line ${this.#line} wrote nothing: the forms are "put KEY VALUE" and "delete KEY", with single spaces. ` +
        'A key or value with a space in it needs --hex',
    );
  }

  #get(word: Buffer): boolean {
    const [args, { out }, { table, family }] = [this.#args, this.#terminal, this.#opened];
    const key = this.#key(word);
    const found = table.get(key);
    if (!found) {
      out.text('Not found ').data(word).line();
      return false;
    }
    const value = args.isSet('ttl') && family.settings.ttl === undefined ? withoutWriteTime(found) : found;
    printField(printField(out, key, args.hexKeys).text(ARROW), value, args.hexValues).line();
    return true;
  }

  #key(word: Buffer): Buffer {
    return this.#args.hexKeys ? decodeHex('key', word) : word;
  }

  async #writable(): Promise<Opened> {
    if (this.#isWritable) return this.#opened;
    await this.close();
    this.#opened = await openForWriting(this.#args, this.#terminal);
    this.#isWritable = true;
    return this.#opened;
  }
}
