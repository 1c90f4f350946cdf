import type { Codec, Database, ReadOptions, Table } from '../index.js';
import { copied, type Data, type EncodedOptions, type LevelSnapshot, snapshotOf } from './encoded.js';
import { rethrow } from './errors.js';
import { paced } from './pace.js';

/** Work on more keys than this is done in slices, between which the event loop can have a turn. */
export const SLICE = 1000;

/** As in classic-level, a lone surrogate is stored as U+FFFD. */
const encode = (data: Data): Data => (typeof data === 'string' ? data.toWellFormed() : data);
const bytes: Codec<Data> = { encode, decode: (stored) => stored };
const text: Codec<Data> = { encode, decode: (stored) => stored.toString(), decodeText: (stored) => stored };

export type DataTable = Table<Data, Data>;

/**
 * An open database, with a typed table for each combination of Level's formats. It also tracks the work that outlasts a
 * call, so that `close` can wait for it.
 */
export class Store {
  readonly db: Database;
  /** The table for writes, and for reads that return neither keys nor values. */
  readonly table: DataTable;
  /**
   * True once `close` has been called, even if it failed. After a failed close, abstract-level still reports the status
   * `open` until the database is closed again.
   */
  isClosed = false;
  /** One table for each pair of formats. The index is 2 if keys are text, plus 1 if values are text. */
  readonly #tables: readonly DataTable[];
  readonly #running = new Set<Promise<unknown>>();

  constructor(db: Database) {
    this.db = db;
    this.#tables = [bytes, text].flatMap((key) => [bytes, text].map((value) => db.table('default', { key, value })));
    this.table = this.tableFor({});
  }

  /** Returns the table that decodes keys and values to the formats that a call asks for. */
  tableFor({ keyEncoding, valueEncoding }: EncodedOptions): DataTable {
    return this.#tables[(keyEncoding === 'utf8' ? 2 : 0) + (valueEncoding === 'utf8' ? 1 : 0)] as DataTable;
  }

  /** Applies `read` to all the keys as of one moment. More than `SLICE` keys are read in slices under a snapshot. */
  readMany<Result>(
    keys: Data[],
    options: EncodedOptions,
    read: (keys: Data[], options: ReadOptions) => Result[],
  ): Result[] | Promise<Result[]> {
    const snapshot = snapshotOf(options);
    if (keys.length > SLICE)
      return this.track(this.#readInSlices(keys.map(copied), options.snapshot as LevelSnapshot | undefined, read));
    try {
      return paced(read(keys, { snapshot }));
    } catch (error) {
      rethrow(error);
    }
  }

  /** Makes `close` wait for `work`, and gives its errors Level's codes. */
  track<Result>(work: Promise<Result>): Promise<Result> {
    this.#running.add(work);
    return work.catch(rethrow).finally(() => this.#running.delete(work));
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await Promise.allSettled(this.#running);
    await this.db.close().catch(rethrow);
  }

  async #readInSlices<Result>(
    keys: Data[],
    given: LevelSnapshot | undefined,
    read: (keys: Data[], options: ReadOptions) => Result[],
  ): Promise<Result[]> {
    // abstract-level does not keep the caller's snapshot open until `hasMany` settles, so this takes a reference.
    given?.ref();
    const snapshot = given?.inner ?? this.db.snapshot();
    try {
      const results: Result[] = [];
      for (let at = 0; at < keys.length; at += SLICE) {
        results.push(...(await paced(read(keys.slice(at, at + SLICE), { snapshot }))));
      }
      return results;
    } finally {
      if (given) given.unref();
      else snapshot.release();
    }
  }
}
