import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from 'abstract-level';
import type { Range, Rows, Snapshot } from '../index.js';
import { boundsOf, copied, type Data, type EncodedRange, snapshotOf } from './encoded.js';
import { levelError, rethrow } from './errors.js';
import { paced } from './pace.js';
import type { DataTable, Store } from './store.js';

const DEFAULT_HIGH_WATER_MARK = 1 << 20;

export interface EncodedIteratorOptions extends EncodedRange {
  readonly signal?: AbortSignal | null;
  readonly highWaterMarkBytes?: number;
}

type IteratorBase = new (db: object, options: object) => object;

const compare = (a: Data, b: Data): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

function contains({ gt, gte, lt, lte }: Range<Data>, key: Data): boolean {
  return (
    (gt === undefined || compare(key, gt) > 0) &&
    (gte === undefined || compare(key, gte) >= 0) &&
    (lt === undefined || compare(key, lt) < 0) &&
    (lte === undefined || compare(key, lte) <= 0)
  );
}

/**
 * Makes an iterator class. Level has separate base classes for entries, keys and values, and the three implementations
 * differ only in how they scan and how they size a row.
 */
function iteratorClass<Row>(
  Base: unknown,
  scan: (table: DataTable, range: Range<Data>) => Rows<Row>,
  sizeOf: (row: Row) => number,
): new (
  db: object,
  store: Store,
  options: EncodedIteratorOptions,
) => object {
  return class extends (Base as IteratorBase) {
    declare readonly limit: number;
    declare readonly count: number;
    readonly #table: DataTable;
    readonly #bounds: Range<Data>;
    /**
     * The snapshot that the iterator reads. Each seek starts a new scan, and all those scans must see the same data.
     */
    readonly #snapshot: Snapshot;
    readonly #ownsSnapshot: boolean;
    readonly #signal: AbortSignal | undefined;
    readonly #highWaterMark: number;
    /** The target of the last seek. */
    #target: Data | undefined;
    /** The current scan, which starts at the first read after construction or a seek. */
    #rows: Rows<Row> | undefined;

    constructor(db: object, store: Store, options: EncodedIteratorOptions) {
      const given = snapshotOf(options);
      super(db, options);
      this.#table = store.tableFor(options);
      this.#bounds = boundsOf(options);
      this.#snapshot = given ?? store.db.snapshot();
      this.#ownsSnapshot = !given;
      this.#signal = options.signal ?? undefined;
      this.#highWaterMark = options.highWaterMarkBytes ?? DEFAULT_HIGH_WATER_MARK;
    }

    _next(): Row | undefined | Promise<Row | undefined> {
      try {
        return this.#deliver((this.#rows ?? this.#start()).next().value);
      } catch (error) {
        rethrow(error);
      }
    }

    _nextv(size: number): Row[] | Promise<Row[]> {
      try {
        const rows = this.#rows ?? this.#start();
        const found: Row[] = [];
        let bytes = 0;
        do {
          const row = rows.next().value;
          if (row === undefined) break;
          found.push(row);
          bytes += sizeOf(row);
        } while (found.length < size && !(bytes > this.#highWaterMark));
        return this.#deliver(found);
      } catch (error) {
        rethrow(error);
      }
    }

    _seek(target: Data): void {
      this.#rows?.return();
      this.#rows = undefined;
      this.#target = copied(target);
    }

    async _close(): Promise<void> {
      this.#rows?.return();
      if (this.#ownsSnapshot) this.#snapshot.release();
    }

    #start(): Rows<Row> {
      const { gt, gte, lt, lte, reverse } = this.#bounds;
      const range = { gt, gte, lt, lte, reverse, snapshot: this.#snapshot, limit: this.limit - this.count };
      const target = this.#target;
      if (target !== undefined) {
        range[reverse ? 'lte' : 'gte'] = target;
        // In Level, a target outside the range ends the iterator, whichever side it is on.
        if (!contains(this.#bounds, target)) range.limit = 0;
      }
      this.#rows = scan(this.#table, range);
      return this.#rows;
    }

    #deliver<Result>(result: Result): Result | Promise<Result> {
      return this.#signal ? unlessAborted(this.#signal, paced(result)) : paced(result);
    }
  };
}

async function unlessAborted<Result>(signal: AbortSignal, pending: Result | Promise<Result>): Promise<Result> {
  const result = await pending;
  if (!signal.aborted) return result;
  throw Object.assign(levelError('LEVEL_ABORTED', 'Operation has been aborted'), { name: 'AbortError' });
}

const lengthOf = (data: Data): number => data.length;

export const EntryIterator = iteratorClass(
  AbstractIterator,
  (table, range) => table.entries(range),
  (entry) => entry[0].length + entry[1].length,
);
export const KeyIterator = iteratorClass(AbstractKeyIterator, (table, range) => table.keys(range), lengthOf);
export const ValueIterator = iteratorClass(AbstractValueIterator, (table, range) => table.values(range), lengthOf);
