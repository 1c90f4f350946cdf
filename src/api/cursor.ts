import type { Bound } from '../format/key-order.js';
import { Side } from '../kernels/generated/constants.js';
import type { Scan } from '../read/scan.js';
import { ShaleError } from '../util/errors.js';
import { dismissGuard, guardScan, type ScanGuard } from './scan-finalizer.js';
import type { TableContext } from './table-context.js';

interface Row<KeyOut, ValueOut> {
  /** A copy of the encoded key, for turning round. The decoded key will not do, since the caller may change it. */
  readonly storedKey: Buffer;
  readonly key: KeyOut;
  readonly value: ValueOut;
}

/**
 * A position among the rows of a range, as they were when the cursor was opened. A new cursor is at no row, and each
 * move returns whether it arrived at one. Close the cursor when done: until then its SST files cannot be deleted.
 */
export class Cursor<Key, KeyOut, ValueOut> {
  readonly #context: TableContext<Key, never, KeyOut, ValueOut>;
  readonly #guard: ScanGuard;
  #scan: Scan | undefined;
  #row: Row<KeyOut, ValueOut> | undefined;
  /** Whether the last move went backwards. It is undefined before the first move. */
  #reverse: boolean | undefined;
  #error: unknown;

  /** @internal The scan must give keys as bytes. */
  constructor(context: TableContext<Key, never, KeyOut, ValueOut>, scan: Scan) {
    this.#context = context;
    this.#scan = scan;
    this.#guard = guardScan(scan.pin);
  }

  /** Whether the cursor is at a row. */
  get valid(): boolean {
    return this.#row !== undefined;
  }

  /** The key of the row that the cursor is at, or `undefined` if it is at none. */
  get key(): KeyOut | undefined {
    return this.#row?.key;
  }

  /** The value of the row that the cursor is at, or `undefined` if it is at none. */
  get value(): ValueOut | undefined {
    return this.#row?.value;
  }

  /** Moves to the first row of the range. Returns false if the range is empty. */
  first(): boolean {
    return this.#start(undefined, false);
  }

  /** Moves to the last row of the range. Returns false if the range is empty. */
  last(): boolean {
    return this.#start(undefined, true);
  }

  /** Moves to the first row at or after the key. Returns false if there is none. */
  seek(key: Key): boolean {
    return this.#start({ key: this.#context.copyKey(key), side: Side.Before }, false);
  }

  /** Moves to the last row at or before the key. Returns false if there is none. */
  seekForPrev(key: Key): boolean {
    return this.#start({ key: this.#context.copyKey(key), side: Side.After }, true);
  }

  /**
   * Moves to the next row, and returns false if there is none. A new cursor, or one that is before the first row, moves
   * to the first row.
   */
  next(): boolean {
    return this.#step(false);
  }

  /**
   * Moves to the previous row, and returns false if there is none. A new cursor, or one that is past the last row,
   * moves to the last row.
   */
  prev(): boolean {
    return this.#step(true);
  }

  /** Releases the SST files that the cursor reads. A later move throws `CLOSED`. */
  close(): void {
    if (this.#scan) dismissGuard(this.#guard);
    this.#scan?.close();
    this.#scan = undefined;
    this.#row = undefined;
  }

  /** Closes the cursor at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  #step(reverse: boolean): boolean {
    // After an error the cursor's position is unknown, so it cannot step until a seek has succeeded.
    if (this.#error) throw this.#error;
    if (reverse === this.#reverse) return this.#advance();
    const key = this.#row?.storedKey;
    return this.#start(key && { key, side: reverse ? Side.Before : Side.After }, reverse);
  }

  #start(from: Bound | undefined, reverse: boolean): boolean {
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
