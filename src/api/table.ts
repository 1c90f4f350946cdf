import { approximateCount, approximateSize } from '../engine/estimates.js';
import { ingest } from '../engine/ingest.js';
import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import type { Data } from '../format/text.js';
import type { Found, ValueForm } from '../read/reader.js';
import type { RowShape } from '../read/row-batch.js';
import { type RowSource, Scan } from '../read/scan.js';
import type { Attempt } from '../transaction/attempt.js';
import { checkInteger, checkKeys, flag } from '../util/check.js';
import { invalidArgument, typeName } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { asksNothing, checkNoCallback, checkNoSurplus, checkOneArgument } from '../util/surplus-arguments.js';
import { BatchBuilder } from '../write/batch-builder.js';
import { Batch } from './batch.js';
import {
  type CompactRangeOptions,
  CURSOR_KEYS,
  type CursorRange,
  limitOption,
  RANGE_KEYS,
  type Range,
  type ReadOptions,
  rangeOption,
  snapshotOption,
  syncOption,
  type TransactionOptions,
  WRITE_CALL,
  type WriteOptions,
} from './call-options.js';
import { Cursor } from './cursor.js';
import { Rows } from './rows.js';
import { checkPath } from './sst-arguments.js';
import type { TableContext } from './table-context.js';
import { Transaction } from './transaction.js';

const DEFAULT_ATTEMPTS = 20;

/** A table without codecs. It takes keys and values as strings (stored as UTF-8) or bytes, and returns `Buffer`s. */
export type RawTable = Table<Uint8Array | string, Uint8Array | string, Buffer, Buffer>;

/** @internal Returns the family and codecs behind a table that a caller passed. Throws if the argument is no table. */
export let contextOf: <Key, Value, KeyOut, ValueOut>(
  table: Table<Key, Value, KeyOut, ValueOut>,
) => TableContext<Key, Value, KeyOut, ValueOut>;

/**
 * A column family seen through a key codec and a value codec. Get one from `db.table` or `db.columnFamily`.
 *
 * Keys are ordered by their encoded bytes. An encoded key may have up to 1 MiB and a value up to 256 MiB. Arguments are
 * copied during the call, and results belong to the caller.
 *
 * Writes apply in the order of the calls, and are visible by the time they are acknowledged. An acknowledged write
 * survives the death of the process; with `{ sync: true }` it also survives a loss of power.
 *
 * Calls fail with a `ShaleError`: `CLOSED` once the database is closed, `READ_ONLY` for a write to a read-only
 * database, `INVALID_ARGUMENT` if a codec fails or the column family was dropped, and `IO` or `CORRUPTION` if a file
 * cannot be used.
 */
export class Table<Key, Value, KeyOut = Key, ValueOut = Value> {
  readonly #context: TableContext<Key, Value, KeyOut, ValueOut>;

  static {
    contextOf = (table) => {
      if (table instanceof Table) return table.#context;
      throw invalidArgument(`a table was expected, not ${typeName(table)}`);
    };
  }

  /** @internal */
  constructor(context: TableContext<Key, Value, KeyOut, ValueOut>) {
    this.#context = context;
  }

  /** The name of this table's column family. */
  get name(): string {
    return this.#context.family.name;
  }

  /** Returns the key's value, or `undefined` if it has none. The call blocks if it has to read a file. */
  get(key: Key, options?: ReadOptions): ValueOut | undefined {
    const found = this.#find(key, options, this.#context.valueForm);
    return found === undefined ? undefined : this.#context.decodeValue(found);
  }

  /** Returns whether the key has a value, without decoding that value. */
  has(key: Key, options?: ReadOptions): boolean {
    return this.#find(key, options, 'none') !== undefined;
  }

  /** Returns the values of the keys, all as of one moment and in the order given. A missing key gives `undefined`. */
  getMany(keys: readonly Key[], options?: ReadOptions): (ValueOut | undefined)[] {
    const context = this.#context;
    const { engine, family, valueForm } = context;
    const encoded = Array.from(checkArray('keys', keys), (key) => context.holdKey(key));
    const snapshot = snapshotOption(options);
    const sequence = engine.beginRead(family, snapshot);
    const found = encoded.map((key) =>
      engine.reader.get(family, engine.store.viewAt(family, sequence, snapshot), sequence, key, valueForm),
    );
    return found.map((value) => (value === undefined ? undefined : context.decodeValue(value)));
  }

  /**
   * Resolves to the value that the key had at the time of the call, or to `undefined`. Unlike `get`, it reads files off
   * the event loop.
   */
  async getAsync(key: Key, options?: ReadOptions): Promise<ValueOut | undefined> {
    return (await this.getManyAsync([key], options))[0];
  }

  /**
   * Resolves to the values that the keys had at the time of the call, in the order given. Unlike `getMany`, it reads
   * files off the event loop.
   */
  async getManyAsync(keys: readonly Key[], options?: ReadOptions): Promise<(ValueOut | undefined)[]> {
    const context = this.#context;
    const { engine, family, valueForm } = context;
    const encoded = Array.from(checkArray('keys', keys), (key) => context.holdKey(key));
    const snapshot = snapshotOption(options);
    const sequence = engine.beginRead(family, snapshot);
    const found = await engine.track(engine.reader.getAsync(family, sequence, encoded, valueForm, snapshot));
    return found.map((value) => (value === undefined ? undefined : context.decodeValue(value)));
  }

  /**
   * Returns a lazy iterator over the `[key, value]` pairs of a range, or of the whole table. Later writes do not show
   * in it.
   */
  entries(range?: Range<Key>): Rows<[KeyOut, ValueOut]>;
  entries(range?: Range<Key>, second?: unknown, third?: unknown): Rows<[KeyOut, ValueOut]> {
    checkOneArgument('entries(range)', range, second, third);
    const context = this.#context;
    const shape = { keysAsText: context.keysAsText, values: context.valueForm };
    return this.#rows(range, shape, (scan) => [context.decodeKey(scan.key), context.decodeValue(scan.value)]);
  }

  /** Returns a lazy iterator over the keys of a range, or of the whole table. Later writes do not show in it. */
  keys(range?: Range<Key>): Rows<KeyOut>;
  keys(range?: Range<Key>, second?: unknown, third?: unknown): Rows<KeyOut> {
    checkOneArgument('keys(range)', range, second, third);
    const context = this.#context;
    return this.#rows(range, { keysAsText: context.keysAsText, values: 'none' }, (scan) => context.decodeKey(scan.key));
  }

  /** Returns a lazy iterator over the values of a range, in the order of their keys. Later writes do not show in it. */
  values(range?: Range<Key>): Rows<ValueOut>;
  values(range?: Range<Key>, second?: unknown, third?: unknown): Rows<ValueOut> {
    checkOneArgument('values(range)', range, second, third);
    const context = this.#context;
    return this.#rows(range, { keysAsText: false, values: context.valueForm }, (scan) =>
      context.decodeValue(scan.value),
    );
  }

  /**
   * Opens a cursor, which can seek and move both ways among the rows that a range has now. The range takes neither
   * `reverse` nor `limit`. Close the cursor when you are done with it.
   */
  cursor(range: CursorRange<Key> = {}): Cursor<Key, KeyOut, ValueOut> {
    checkKeys("the cursor's range", range, CURSOR_KEYS);
    return new Cursor(this.#context, this.#scan(range, { keysAsText: false, values: this.#context.valueForm }));
  }

  /**
   * Estimates how many bytes the keys and values of a range take, as stored in SST files and memtables. It uses the
   * SSTs' indexes, reads a few blocks at the ends of the range, and steps through the range's part of the memtables.
   */
  approximateSize(range?: Omit<CursorRange<Key>, 'snapshot'>): number {
    return this.#estimate(approximateSize, range);
  }

  /**
   * Estimates how many keys a range has. It uses the SST files' indexes and counts, reads a few blocks at the ends of
   * the range, and steps through the range's part of the memtables.
   *
   * A key counts once for each SST or memtable that it was put in, and a delete takes one off. So overwrites and range
   * deletes make the count too high until they are compacted, and deletes of missing keys make it too low.
   */
  approximateCount(range?: Omit<CursorRange<Key>, 'snapshot'>): number {
    return this.#estimate(approximateCount, range);
  }

  /** Sets the key's value, and resolves when the write is acknowledged. */
  put(key: Key, value: Value, options?: WriteOptions): Promise<void>;
  put(key: Key, value: Value, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Put, key, value, options, surplus);
  }

  /** Sets the key's value, and blocks until the write is acknowledged. For durability, still pass `{ sync: true }`. */
  putSync(key: Key, value: Value, options?: WriteOptions): void;
  putSync(key: Key, value: Value, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Put, key, value, options, surplus);
  }

  /**
   * Writes an operand, which the column family's `mergeOperator` combines with the key's value when the key is read or
   * compacted. Rejects with `INVALID_ARGUMENT` if the family has no operator, or if a built-in operator cannot work on
   * the bytes that the value codec makes.
   */
  merge(key: Key, operand: Value, options?: WriteOptions): Promise<void>;
  merge(key: Key, operand: Value, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Merge, key, operand, options, surplus);
  }

  /** Does what `merge` does, and blocks until the write is acknowledged. */
  mergeSync(key: Key, operand: Value, options?: WriteOptions): void;
  mergeSync(key: Key, operand: Value, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Merge, key, operand, options, surplus);
  }

  /** Removes the key, and resolves when the write is acknowledged. It is no error if the key has no value. */
  delete(key: Key, options?: WriteOptions): Promise<void>;
  delete(key: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Delete, key, undefined, options, surplus);
  }

  /** Removes the key, and blocks until the write is acknowledged. */
  deleteSync(key: Key, options?: WriteOptions): void;
  deleteSync(key: Key, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Delete, key, undefined, options, surplus);
  }

  /**
   * Removes the keys from `start` up to, but not including, `end`, with one range tombstone. The range is one of
   * encoded bytes. Rejects with `INVALID_ARGUMENT` if `start` is after `end`, or if the bytes of a `codecs.counter`
   * would decide which keys go.
   */
  deleteRange(start: Key, end: Key, options?: WriteOptions): Promise<void>;
  async deleteRange(start: Key, end: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    checkNoSurplus(WRITE_CALL, surplus);
    await this.batch().deleteRange(start, end).commit(options);
  }

  /** Does what `deleteRange` does, and blocks until the write is acknowledged. */
  deleteRangeSync(start: Key, end: Key, options?: WriteOptions): void;
  deleteRangeSync(start: Key, end: Key, options?: WriteOptions, surplus?: unknown): void {
    checkNoSurplus(WRITE_CALL, surplus);
    this.batch().deleteRange(start, end).commitSync(options);
  }

  /** Removes every key whose encoding starts with the encoding of `prefix`, with one range tombstone. */
  deletePrefix(prefix: Key, options?: WriteOptions): Promise<void>;
  async deletePrefix(prefix: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    checkNoSurplus(WRITE_CALL, surplus);
    await this.batch().deletePrefix(prefix).commit(options);
  }

  /** Does what `deletePrefix` does, and blocks until the write is acknowledged. */
  deletePrefixSync(prefix: Key, options?: WriteOptions): void;
  deletePrefixSync(prefix: Key, options?: WriteOptions, surplus?: unknown): void {
    checkNoSurplus(WRITE_CALL, surplus);
    this.batch().deletePrefix(prefix).commitSync(options);
  }

  /** Starts a batch of writes that apply together or not at all. Nothing is written until the batch is committed. */
  batch(): Batch<Key, Value>;
  batch(surplus?: unknown): Batch<Key, Value> {
    if (!asksNothing(surplus)) {
      throw invalidArgument(
        `batch() takes no arguments, and would ignore this ${typeName(surplus)}. ` +
          'Write batch().put(key, value).delete(key).commit(options), or use shaledb/level for an array of operations',
      );
    }
    const { store } = this.#context.engine;
    store.checkOpen();
    return new Batch(this.#context, new BatchBuilder(store));
  }

  /**
   * Runs `body` as a serializable transaction, and resolves to what `body` returns. `body` may be asynchronous. It
   * reads the database as it was at the start, with its own writes on top, and those writes are committed as one if
   * nothing that it read has been written since.
   *
   * After a conflict `body` runs again, so it should have no other effects. After `maxAttempts` runs the promise
   * rejects with `CONFLICT`. If `body` throws, nothing is written and the promise rejects with that error.
   */
  transaction<Result>(
    body: (transaction: Transaction<Key, Value, KeyOut, ValueOut>) => Result | Promise<Result>,
    options?: TransactionOptions,
  ): Promise<Result>;
  async transaction<Result>(
    body: (transaction: Transaction<Key, Value, KeyOut, ValueOut>) => Result | Promise<Result>,
    options: TransactionOptions = {},
    surplus?: unknown,
  ): Promise<Result> {
    checkNoSurplus('transaction(body, options)', surplus);
    if (typeof body !== 'function') throw invalidArgument(`a transaction needs a function, not ${typeName(body)}`);
    checkKeys("the transaction's options", options, ['sync', 'maxAttempts']);
    const maxAttempts = checkInteger(
      'maxAttempts',
      options.maxAttempts ?? DEFAULT_ATTEMPTS,
      1,
      Number.MAX_SAFE_INTEGER,
    );
    const context = this.#context;
    const run = (attempt: Attempt): Result | Promise<Result> => body(new Transaction(context, attempt));
    return context.engine.transactions.run(run, flag('sync', options.sync), maxAttempts);
  }

  /**
   * Adds SST files made by `SstWriter`, or by RocksDB's `SstFileWriter`, to the column family, all or none. The files
   * are copied, and every block is checked. Their entries are newer than all earlier writes, and those of a later file
   * are newer than those of an earlier one. Writes wait while the files are recorded.
   *
   * Rejects with `NOT_FOUND` if a file is missing, with `INVALID_ARGUMENT` if a file has another order of keys or is a
   * database's own, and with `NOT_SUPPORTED` in a family with a `ttl` or in a LevelDB directory.
   */
  ingest(paths: readonly string[], options?: LongOperation): Promise<void>;
  async ingest(paths: readonly string[], options: LongOperation = {}, surplus?: unknown): Promise<void> {
    checkNoSurplus('ingest(paths, options)', surplus);
    checkLongOperation("ingest's options", options);
    const { engine, family } = this.#context;
    await ingest(
      engine,
      family,
      Array.from(checkArray('paths', paths), (path) => checkPath(path)),
      options,
    );
  }

  /** Writes the column family's memtable to an SST file, and resolves when that file is durable. */
  flush(): Promise<void>;
  async flush(...surplus: unknown[]): Promise<void> {
    checkNoCallback('flush()', ...surplus);
    await this.#context.engine.flush([this.#context.family]);
  }

  /**
   * Compacts a range of keys, or the whole column family, down to the last level. That drops deleted and overwritten
   * data which no snapshot sees. After an abort, or if `onProgress` throws, the parts that were finished stay
   * compacted.
   */
  async compactRange(options: CompactRangeOptions<Key> = {}): Promise<void> {
    checkLongOperation("compactRange's options", options, ['start', 'end']);
    const context = this.#context;
    const [start, end] = [options.start, options.end].map((key) =>
      key === undefined ? undefined : new Uint8Array(context.copyKey(key)),
    );
    if (start && end && compareKeys(context.family.settings.order, start, end) > 0) {
      throw invalidArgument('the start of the range is after its end');
    }
    await context.engine.compact(context.family, { start, end }, options);
  }

  #find(key: Key, options: ReadOptions | undefined, form: ValueForm): Found | undefined {
    const context = this.#context;
    const { engine, family } = context;
    const encoded = context.encodeKey(key);
    const snapshot = snapshotOption(options);
    const sequence = engine.beginRead(family, snapshot);
    return engine.reader.get(family, engine.store.viewAt(family, sequence, snapshot), sequence, encoded, form);
  }

  #rows<Row>(range: Range<Key> = {}, shape: RowShape, decode: (scan: RowSource) => Row): Rows<Row> {
    checkKeys('the range', range, RANGE_KEYS);
    const reverse = flag('reverse', range.reverse);
    const limit = limitOption(range.limit);
    const scan = this.#scan(range, shape);
    scan.start(undefined, reverse, limit);
    return new Rows(this.#context.engine.store, scan, decode);
  }

  #scan(range: CursorRange<Key>, shape: RowShape): Scan {
    const { engine, family } = this.#context;
    const keys = rangeOption(this.#context, range);
    const { snapshot } = range;
    return new Scan(engine.reader, family, engine.beginRead(family, snapshot), keys, shape, snapshot);
  }

  #estimate(measure: typeof approximateSize, range: CursorRange<Key> = {}): number {
    const { engine, family } = this.#context;
    checkKeys('the range', range, ['gt', 'gte', 'lt', 'lte', 'prefix']);
    const keys = rangeOption(this.#context, range);
    engine.beginRead(family, undefined);
    return measure(engine.reader, family, keys);
  }

  #write(
    kind: number,
    key: Key,
    value: Value | undefined,
    options: WriteOptions | undefined,
    surplus: unknown,
  ): Promise<void> {
    const context = this.#context;
    try {
      const sync = syncOption(options, surplus);
      const encoded = context.encodeKeyOfPair(key);
      return context.engine.writer.write(context.family, kind, encoded, this.#beginWrite(kind, value), sync);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #writeSync(
    kind: number,
    key: Key,
    value: Value | undefined,
    options: WriteOptions | undefined,
    surplus: unknown,
  ): void {
    const context = this.#context;
    const sync = syncOption(options, surplus);
    const encoded = context.encodeKeyOfPair(key);
    context.engine.writer.writeNow(context.family, kind, encoded, this.#beginWrite(kind, value), sync);
  }

  // Encodes the value of a write and checks that the write is allowed. Returns the value as it will be stored.
  #beginWrite(kind: number, value: Value | undefined): Data {
    const context = this.#context;
    let encoded: Data = '';
    if (kind === Kind.Put) encoded = context.encodeValue(value as Value);
    else if (kind === Kind.Merge) encoded = context.encodeOperand(value as Value);
    return context.engine.beginWrite(context.family, kind, encoded);
  }
}

function checkArray<Item>(name: string, items: readonly Item[]): readonly Item[] {
  if (Array.isArray(items)) return items;
  throw invalidArgument(`${name} must be an array, not ${typeName(items)}`);
}
