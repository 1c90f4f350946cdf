// abstract-level checks the arguments and the status, applies encodings and hooks, and then calls the methods here
// whose names start with an underscore. It awaits their results, so those methods may return a plain value.

import { AbstractLevel } from 'abstract-level';
import { type Database, destroy, open, repair } from '../index.js';
import type { Calls, StartEndOptions } from './calls.js';
import { LevelBatch } from './chained-batch.js';
import { clear } from './clear.js';
import {
  type Data,
  type EncodedOperation,
  type EncodedOptions,
  type EncodedRange,
  LevelSnapshot,
  readOptions,
  writeOptions,
} from './encoded.js';
import { levelError, rethrow } from './errors.js';
import { type EncodedIteratorOptions, EntryIterator, KeyIterator, ValueIterator } from './iterators.js';
import { type DatabaseOptions, engineOptionsOf, type OpenOptions } from './open-options.js';
import { paced } from './pace.js';
import { getProperty } from './properties.js';
import { Store } from './store.js';

const Base = AbstractLevel as unknown as new <K, V>(manifest: object, options: object | undefined) => Calls<K, V>;

const manifest = (): object => ({
  encodings: { buffer: true, utf8: true, view: true },
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  additionalMethods: { approximateSize: true, compactRange: true },
  signals: { iterators: true },
});

function checkLocation(location: unknown): string {
  if (typeof location === 'string' && location !== '') return location;
  throw new TypeError("The first argument 'location' must be a non-empty string");
}

/** An `abstract-level` database that stands in for `ClassicLevel`, and opens the directories that it made. */
export class ShaleLevel<KDefault = string, VDefault = string> extends Base<KDefault, VDefault> {
  readonly #location: string;
  /** The open database. `_open` sets it before the status first becomes `open`. */
  #store!: Store;

  /** Starts to open the database in the directory `location`. Calls that are made meanwhile wait for the open. */
  constructor(location: string, options?: DatabaseOptions<KDefault, VDefault>) {
    checkLocation(location);
    super(manifest(), options);
    this.#location = location;
  }

  /** Removes a closed database's files, and its directory if that is then empty. */
  static async destroy(location: string): Promise<void> {
    await destroy(checkLocation(location)).catch(rethrow);
  }

  /**
   * Repairs a damaged database so that it opens again, keeping all that can still be read. Emits a process warning for
   * each file from which data was dropped.
   */
  static async repair(location: string): Promise<void> {
    const { losses } = await repair(checkLocation(location)).catch(rethrow);
    for (const { file, reason } of losses)
      process.emitWarning(`repair dropped data from ${file}: ${reason}`, 'ShaleWarning');
  }

  /** The database's directory, as it was given to the constructor. */
  get location(): string {
    return this.#location;
  }

  /**
   * The underlying shaledb database, for checkpoints, backups and statistics. Writes made through it bypass Level's
   * hooks and events.
   */
  get engine(): Database {
    return this.#openStore().db;
  }

  /** Estimates how many bytes the keys from `start` up to `end` take. */
  approximateSize(start: KDefault, end: KDefault): Promise<number>;
  /** Estimates how many bytes the keys from `start` up to `end` take. */
  approximateSize<K = KDefault>(start: K, end: K, options: StartEndOptions<K>): Promise<number>;
  approximateSize(...span: unknown[]): Promise<number> {
    return this.#overSpan(span, async (db, gte, lt) => paced(db.approximateSize({ gte, lt })));
  }

  /** Compacts the keys from `start` to `end`, which frees the space of what was deleted or overwritten. */
  compactRange(start: KDefault, end: KDefault): Promise<void>;
  /** Compacts the keys from `start` to `end`, which frees the space of what was deleted or overwritten. */
  compactRange<K = KDefault>(start: K, end: K, options: StartEndOptions<K>): Promise<void>;
  compactRange(...span: unknown[]): Promise<void> {
    return this.#overSpan(span, (db, start, end) =>
      start.compare(end) > 0 ? db.flush() : db.compactRange({ start, end }),
    );
  }

  /**
   * Returns the value of `leveldb.num-files-at-levelN`, `leveldb.stats`, `leveldb.sstables` or
   * `leveldb.approximate-memory-usage`. Any other name gives an empty string.
   */
  getProperty(property: string): string {
    if (typeof property !== 'string') throw new TypeError("The first argument 'property' must be a string");
    return getProperty(this.engine, property);
  }

  /** @internal */
  async _open(options: OpenOptions): Promise<void> {
    this.#store = new Store(await open(this.#location, engineOptionsOf(options)).catch(rethrow));
  }

  /** @internal */
  _close(): Promise<void> {
    return this.#store.close();
  }

  /** @internal */
  _getSync(key: Data, options: EncodedOptions): Data | undefined {
    try {
      return this.#store.tableFor(options).get(key, readOptions(options));
    } catch (error) {
      rethrow(error);
    }
  }

  /** @internal */
  _get(key: Data, options: EncodedOptions): unknown {
    return paced(this._getSync(key, options));
  }

  /** @internal */
  _has(key: Data, options: EncodedOptions): unknown {
    try {
      return paced(this.#store.table.has(key, readOptions(options)));
    } catch (error) {
      rethrow(error);
    }
  }

  /** @internal */
  _getMany(keys: Data[], options: EncodedOptions): unknown {
    const table = this.#store.tableFor(options);
    return this.#store.readMany(keys, options, (slice, asOf) => table.getMany(slice, asOf));
  }

  /** @internal */
  _hasMany(keys: Data[], options: EncodedOptions): unknown {
    const { table } = this.#store;
    return this.#store.readMany(keys, options, (slice, asOf) => slice.map((key) => table.has(key, asOf)));
  }

  /** @internal */
  _put(key: Data, value: Data, options: EncodedOptions): Promise<void> {
    return this.#store.table.put(key, value, writeOptions(options)).catch(rethrow);
  }

  /** @internal */
  _del(key: Data, options: EncodedOptions): Promise<void> {
    return this.#store.table.delete(key, writeOptions(options)).catch(rethrow);
  }

  /** @internal */
  _batch(operations: EncodedOperation[], options: EncodedOptions): Promise<void> {
    const batch = this.#openStore().table.batch();
    for (const operation of operations) {
      if (operation.type === 'put') batch.put(operation.key, operation.value);
      else batch.delete(operation.key);
    }
    return batch.commit(writeOptions(options)).catch(rethrow);
  }

  /** @internal */
  _chainedBatch(): object {
    return new LevelBatch(this, this.#openStore().table);
  }

  /** @internal */
  _clear(range: EncodedRange): Promise<void> {
    return this.#store.track(clear(this.#store, range));
  }

  /** @internal */
  _iterator(options: EncodedIteratorOptions): object {
    return new EntryIterator(this, this.#openStore(), options);
  }

  /** @internal */
  _keys(options: EncodedIteratorOptions): object {
    return new KeyIterator(this, this.#openStore(), options);
  }

  /** @internal */
  _values(options: EncodedIteratorOptions): object {
    return new ValueIterator(this, this.#openStore(), options);
  }

  /** @internal */
  _snapshot(options: object): object {
    return new LevelSnapshot(this.#openStore().db, options);
  }

  #openStore(): Store {
    if (this.status === 'open' && !this.#store.isClosed) return this.#store;
    throw levelError('LEVEL_DATABASE_NOT_OPEN', 'Database is not open');
  }

  async #overSpan<Result>(
    span: unknown[],
    work: (db: Database, start: Buffer, end: Buffer) => Promise<Result>,
  ): Promise<Result> {
    if (span.length < 2) throw new TypeError("The arguments 'start' and 'end' are required");
    if (this.status === 'opening') return this.deferAsync(() => this.#overSpan(span, work));
    const store = this.#openStore();
    const encoding = this.keyEncoding((span[2] as StartEndOptions<unknown> | undefined)?.keyEncoding as 'utf8');
    const encode = (key: unknown): Buffer => Buffer.from(encoding.encode(key as string) as Data);
    return store.track(work(store.db, encode(span[0]), encode(span[1])));
  }
}
