import type { RowSource } from '../read/scan.js';
import type { Store } from '../state/store.js';
import { TimeSlice } from '../write/pacer.js';
import { closeScan, watchScan } from './scan-finalizer.js';

const ROWS_BETWEEN_CLOCK_READS = 64;

/** The rows of a range, as they were when this was made. It can be gone through once. */
export class Rows<Row> implements IterableIterator<Row>, AsyncIterable<Row> {
  readonly #store: Store;
  readonly #decode: (scan: RowSource) => Row;
  #scan: RowSource | undefined;
  /** Thrown again at every call, so that it cannot pass for the end of the data. */
  #error: unknown;

  /** @internal */
  constructor(store: Store, scan: RowSource, decode: (scan: RowSource) => Row) {
    this.#store = store;
    this.#scan = scan;
    this.#decode = decode;
    watchScan(this, scan);
  }

  /** The next row. An error is thrown again at every later call. */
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

  /** Releases the view. Loops call this when they are left early. */
  return(): IteratorResult<Row, undefined> {
    if (this.#scan) closeScan(this.#scan);
    this.#scan = undefined;
    return { done: true, value: undefined };
  }

  /** It is its own iterator. */
  [Symbol.iterator](): this {
    return this;
  }

  /** Lets the event loop have a turn every few milliseconds. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Row, undefined> {
    const timeSlice = new TimeSlice(this.#store.environment);
    let count = 0;
    for (const row of this) {
      yield row;
      if (++count % ROWS_BETWEEN_CLOCK_READS === 0 && timeSlice.isDue) await timeSlice.yieldToEventLoop();
    }
  }

  /** @internal Ends it from outside. If it had rows left, asking for them is an error. */
  revoke(makeError: () => Error): void {
    if (this.#scan) this.#error = makeError();
    this.return();
  }

  /** Releases the view. */
  [Symbol.dispose](): void {
    this.return();
  }
}

// Where the runtime has iterator helpers, such as `map` and `take`, rows have them too.
Object.setPrototypeOf(Rows.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
