import type { Store } from '../db/store.js';
import type { Scan } from '../read/scan.js';

const ROWS_BETWEEN_CLOCK_READS = 64;
const MAX_BURST_MILLISECONDS = 2;

/** Closes the scans of iterators and cursors that the program lost, which would else keep tables from being deleted. */
export const lostScans = new FinalizationRegistry<Scan>((scan) => scan.close());

/** The rows of a range, as they were when this was made. It can be gone through once. */
export class Rows<Row> implements IterableIterator<Row>, AsyncIterable<Row> {
  readonly #store: Store;
  readonly #decode: (scan: Scan) => Row;
  #scan: Scan | undefined;
  /** Thrown again at every call, so that it cannot pass for the end of the data. */
  #error: unknown;

  /** @internal */
  constructor(store: Store, scan: Scan, decode: (scan: Scan) => Row) {
    this.#store = store;
    this.#scan = scan;
    this.#decode = decode;
    lostScans.register(this, scan, scan);
  }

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
    if (this.#scan) lostScans.unregister(this.#scan);
    this.#scan?.close();
    this.#scan = undefined;
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }

  /** Lets the event loop have a turn every few milliseconds. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Row, undefined> {
    const { now, defer } = this.#store.environment;
    let burstStart = now();
    let count = 0;
    for (const row of this) {
      yield row;
      if (++count % ROWS_BETWEEN_CLOCK_READS !== 0 || Math.abs(now() - burstStart) < MAX_BURST_MILLISECONDS) continue;
      await new Promise<void>((resolve) => defer(resolve));
      burstStart = now();
    }
  }

  [Symbol.dispose](): void {
    this.return();
  }
}

// Where the runtime has iterator helpers, such as `map` and `take`, rows have them too.
Object.setPrototypeOf(Rows.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
