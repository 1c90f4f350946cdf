import type { Cut } from '../read/key-range.js';
import type { Scan } from '../read/scan.js';
import { ShaleError } from '../util/errors.js';
import { closeScan, watchScan } from './scan-finalizer.js';
import type { TableContext } from './table-context.js';

interface Row<KeyOut, ValueOut> {
  /** A copy, since the caller may change the key that it was given. */
  readonly storedKey: Buffer;
  readonly key: KeyOut;
  readonly value: ValueOut;
}

/** A position among the rows of a range, as they were when this was made. Each move returns whether it is at a row. */
export class Cursor<Key, KeyOut, ValueOut> {
  readonly #context: TableContext<Key, never, KeyOut, ValueOut>;
  #scan: Scan | undefined;
  #row: Row<KeyOut, ValueOut> | undefined;
  /** The direction of the last move, if there was one. */
  #reverse: boolean | undefined;
  #error: unknown;

  /** @internal The scan must give keys as bytes. */
  constructor(context: TableContext<Key, never, KeyOut, ValueOut>, scan: Scan) {
    this.#context = context;
    this.#scan = scan;
    watchScan(this, scan);
  }

  /** Whether it is at a row. */
  get valid(): boolean {
    return this.#row !== undefined;
  }

  /** Of the row that it is at, if any. */
  get key(): KeyOut | undefined {
    return this.#row?.key;
  }

  /** Of the row that it is at, if any. */
  get value(): ValueOut | undefined {
    return this.#row?.value;
  }

  /** Moves to the first row of the range. */
  first(): boolean {
    return this.#start(undefined, false);
  }

  /** Moves to the last row of the range. */
  last(): boolean {
    return this.#start(undefined, true);
  }

  /** Moves to the first row at or after the key. */
  seek(key: Key): boolean {
    return this.#start({ key: this.#context.copyKey(key), bias: 0 }, false);
  }

  /** Moves to the last row at or before the key. */
  seekForPrev(key: Key): boolean {
    return this.#start({ key: this.#context.copyKey(key), bias: 1 }, true);
  }

  /** From before the first row, or on a new cursor, this moves to the first. */
  next(): boolean {
    return this.#step(false);
  }

  /** From past the last row, or on a new cursor, this moves to the last. */
  prev(): boolean {
    return this.#step(true);
  }

  /** Releases its view. It cannot move afterwards. */
  close(): void {
    if (this.#scan) closeScan(this.#scan);
    this.#scan = undefined;
    this.#row = undefined;
  }

  /** Closes the cursor. */
  [Symbol.dispose](): void {
    this.close();
  }

  #step(reverse: boolean): boolean {
    // After an error the position is unknown, until a seek gives it one.
    if (this.#error) throw this.#error;
    if (reverse === this.#reverse) return this.#advance();
    const key = this.#row?.storedKey;
    return this.#start(key && { key, bias: reverse ? 0 : 1 }, reverse);
  }

  #start(from: Cut | undefined, reverse: boolean): boolean {
    this.#openScan().start(from, reverse, Number.POSITIVE_INFINITY);
    this.#reverse = reverse;
    this.#error = undefined;
    return this.#advance();
  }

  #advance(): boolean {
    const scan = this.#openScan();
    const context = this.#context;
    this.#row = undefined;
    try {
      if (!scan.next()) return false;
      const storedKey = Buffer.from(scan.key);
      this.#row = { storedKey, key: context.decodeKey(scan.key), value: context.decodeValue(scan.value) };
      return true;
    } catch (error) {
      this.#error = error;
      throw error;
    }
  }

  #openScan(): Scan {
    this.#context.engine.store.checkOpen();
    if (!this.#scan) throw new ShaleError('CLOSED', 'the cursor is closed');
    return this.#scan;
  }
}
