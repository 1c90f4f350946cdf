import type { Codec, Database, ReadOptions, Table } from '../index.js';
import { type Data, type EncodedOptions, held, type LevelSnapshot, snapshotOf } from './encoded.js';
import { rethrow } from './errors.js';
import { paced } from './pace.js';

/** Work on more keys than this goes in slices, between which the event loop can have a turn. */
export const SLICE = 1000;

/** As in classic-level, a lone surrogate is stored as U+FFFD. */
const encode = (data: Data): Data => (typeof data === 'string' ? data.toWellFormed() : data);
const bytes: Codec<Data> = { encode, decode: (stored) => stored };
const text: Codec<Data> = { encode, decode: (stored) => stored.toString(), decodeText: (stored) => stored };

export type DataTable = Table<Data, Data>;

/** An open database in Level's formats, and the work on it that outlasts a call. */
export class Store {
  readonly db: Database;
  /** For writes, and for reads that return neither keys nor values. */
  readonly table: DataTable;
  /** Even if the close failed, after which Level takes the database for open until it is closed again. */
  isClosed = false;
  /** Keys as text add 2 to the index, and values as text 1. */
  readonly #tables: readonly DataTable[];
  readonly #running = new Set<Promise<unknown>>();

  constructor(db: Database) {
    this.db = db;
    this.#tables = [bytes, text].flatMap((key) => [bytes, text].map((value) => db.table('default', { key, value })));
    this.table = this.tableFor({});
  }

  /** The table that returns keys and values in the formats that a call asks for. */
  tableFor({ keyEncoding, valueEncoding }: EncodedOptions): DataTable {
    return this.#tables[(keyEncoding === 'utf8' ? 2 : 0) + (valueEncoding === 'utf8' ? 1 : 0)] as DataTable;
  }

  /** Reads all the keys as of the call. */
  readMany<Result>(
    keys: Data[],
    options: EncodedOptions,
    read: (keys: Data[], options: ReadOptions) => Result[],
  ): Result[] | Promise<Result[]> {
    const snapshot = snapshotOf(options);
    if (keys.length > SLICE)
      return this.track(this.#readInSlices(keys.map(held), options.snapshot as LevelSnapshot | undefined, read));
    try {
      return paced(read(keys, { snapshot }));
    } catch (error) {
      rethrow(error);
    }
  }

  /** Makes `close` wait for the work. */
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
    // Level does not keep the caller's snapshot open until `hasMany` settles.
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
