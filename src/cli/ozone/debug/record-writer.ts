import fs from 'node:fs';
import { ioError } from '../../../fs/io-error.js';
import { Output } from '../../common/output.js';
import { jsonText, quote } from '../values/json-text.js';

export interface RecordLayout {
  /** If true, the records form an object indexed by key, and otherwise an array. */
  readonly withKeys: boolean;
  /** If true, each record takes one line. */
  readonly isCompact: boolean;
  readonly file: string | undefined;
  /** The maximum number of records in a file. If it is set, the files are numbered from 0. */
  readonly perFile: number | undefined;
  /** If true, new files can be read only by their owner. */
  readonly isPrivate: boolean;
}

/**
 * Streams records as one JSON document, or as one document for each file. After `close`, every document is complete.
 */
export class RecordWriter {
  readonly #layout: RecordLayout;
  #out: Output;
  #descriptor: number | undefined;
  #files = 0;
  #records = 0;

  constructor(out: Output, layout: RecordLayout) {
    this.#layout = layout;
    this.#out = out;
    this.#begin();
  }

  add(key: () => string, value: unknown): void {
    const { withKeys, isCompact, perFile } = this.#layout;
    if (this.#records === perFile) {
      this.close();
      this.#begin();
    }
    const margin = isCompact ? '' : '\n  ';
    const label = withKeys ? `${quote(key())}:${margin && ' '}` : '';
    this.#out.text(`${this.#records++ > 0 ? ',' : ''}${margin || '\n'}${label}${jsonText(value, margin)}`);
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (this.#layout.file !== undefined && descriptor === undefined) return;
    try {
      this.#out.line(`${this.#records > 0 ? '\n' : ''}${this.#layout.withKeys ? '}' : ']'}`).flush();
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  }

  #begin(): void {
    const { file, perFile, withKeys, isPrivate } = this.#layout;
    if (file !== undefined) {
      const name = perFile ? `${file}.${this.#files++}` : file;
      const descriptor = writing(name, () => fs.openSync(name, 'w', isPrivate ? 0o600 : 0o666));
      this.#descriptor = descriptor;
      this.#out = new Output({
        isTerminal: false,
        write: (bytes) => writing(name, () => fs.writeFileSync(descriptor, bytes)),
      });
    }
    this.#records = 0;
    this.#out.text(withKeys ? '{' : '[');
  }
}

function writing<Result>(file: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw ioError(error, 'write', file);
  }
}
