import type { RowSource } from '../read/scan.js';
import type { Store } from '../state/store.js';
import { TimeSlice } from '../write/pacer.js';
import { dismissGuard, guardScan, type ScanGuard } from './scan-finalizer.js';

const ROWS_BETWEEN_CLOCK_READS = 64;

/**
 * A lazy iterator over the rows of a range, as they were when the iterator was made. It works with `for` and `for
 * await`, and can be gone through once. Leaving a loop releases it; an iterator that is dropped unfinished keeps its
 * SST files from being deleted until it is garbage-collected.
 */
export class Rows<Row> implements IterableIterator<Row>, AsyncIterable<Row> {
  readonly #store: Store;
  readonly #decode: (scan: RowSource) => Row;
  readonly #guard: ScanGuard;
  #scan: RowSource | undefined;
  /**
   * The error that ended the scan. Every later `next` throws it again, so that it cannot pass for the end of the data.
   */
  #error: unknown;

  /** @internal */
  constructor(store: Store, scan: RowSource, decode: (scan: RowSource) => Row) {
    this.#store = store;
    this.#scan = scan;
    this.#decode = decode;
    this.#guard = guardScan(scan.pin);
  }

  /** Returns the next row. If reading fails, this call and every later one throw the error. */
  next(): IteratorResult<Row, undefined> {
    const scan = this.#scan;
    try {
      if (scan) this.#store.checkOpen();
      if (scan?.next()) return { done: false, value: this.#decode(scan) };
    } catch (error) {
      this.#error = error;
    }
    const end = this.return();
    if (this.#error) throw this.#error;
    return end;
  }

  /** Ends the iteration and releases what it was reading. A loop calls this when it is left early. */
  return(): IteratorResult<Row, undefined> {
    if (this.#scan) dismissGuard(this.#guard);
    this.#scan?.close();
    this.#scan = undefined;
    return { done: true, value: undefined };
  }

  /** Returns this iterator, so that it can be used in a `for` loop. */
  [Symbol.iterator](): this {
    return this;
  }

  /** Gives the same rows to a `for await` loop, and lets the event loop run about every 2 ms. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Row, undefined> {
    const timeSlice = new TimeSlice(this.#store.environment);
    let count = 0;
    for (const row of this) {
      yield row;
      if (++count % ROWS_BETWEEN_CLOCK_READS === 0 && timeSlice.isDue) await timeSlice.yieldToEventLoop();
    }
  }

  /** @internal Closes the iterator for its transaction. Unless it had already ended, `next` throws from now on. */
  revoke(makeError: () => Error): void {
    if (this.#scan) this.#error = makeError();
    this.return();
  }

  /** Releases the iterator at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.return();
  }
}

// Rows inherits from the built-in iterator prototype, to get helpers such as `map` and `take` where the runtime has
// them.
Object.setPrototypeOf(Rows.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
