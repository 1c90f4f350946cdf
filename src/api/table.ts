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

/** A column family as it is stored. */
export type RawTable = Table<Uint8Array | string, Uint8Array | string, Buffer, Buffer>;

/** @internal What is behind a table that a caller passed. */
export let contextOf: <Key, Value, KeyOut, ValueOut>(
  table: Table<Key, Value, KeyOut, ValueOut>,
) => TableContext<Key, Value, KeyOut, ValueOut>;

/** A column family seen through a key codec and a value codec. */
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

  /** Of the column family. */
  get name(): string {
    return this.#context.family.name;
  }

  /** The key's value, if it has one. It blocks for any read of a file. */
  get(key: Key, options?: ReadOptions): ValueOut | undefined {
    const found = this.#find(key, options, this.#context.valueForm);
    return found === undefined ? undefined : this.#context.decodeValue(found);
  }

  /** Whether the key has a value, which is not decoded. */
  has(key: Key, options?: ReadOptions): boolean {
    return this.#find(key, options, 'none') !== undefined;
  }

  /** All as of one moment, in the order of the keys. */
  getMany(keys: readonly Key[], options?: ReadOptions): (ValueOut | undefined)[] {
    const context = this.#context;
    const { engine, family, valueForm } = context;
    const encoded = Array.from(checkArray('keys', keys), (key) => context.holdKey(key));
    const sequence = engine.beginRead(family, snapshotOption(options));
    const found = encoded.map((key) =>
      engine.reader.get(family, engine.store.viewAt(family, sequence), sequence, key, valueForm),
    );
    return found.map((value) => (value === undefined ? undefined : context.decodeValue(value)));
  }

  /** As `get` at the time of the call, with the reads of files off the event loop. */
  async getAsync(key: Key, options?: ReadOptions): Promise<ValueOut | undefined> {
    return (await this.getManyAsync([key], options))[0];
  }

  /** As `getMany` at the time of the call, with the reads of files off the event loop. */
  async getManyAsync(keys: readonly Key[], options?: ReadOptions): Promise<(ValueOut | undefined)[]> {
    const context = this.#context;
    const { engine, family, valueForm } = context;
    const encoded = Array.from(checkArray('keys', keys), (key) => context.holdKey(key));
    const sequence = engine.beginRead(family, snapshotOption(options));
    const found = await engine.track(engine.reader.getAsync(family, sequence, encoded, valueForm));
    return found.map((value) => (value === undefined ? undefined : context.decodeValue(value)));
  }

  /** The keys and values of a range, as they are at the call. */
  entries(range?: Range<Key>): Rows<[KeyOut, ValueOut]>;
  entries(range?: Range<Key>, second?: unknown, third?: unknown): Rows<[KeyOut, ValueOut]> {
    checkOneArgument('entries(range)', range, second, third);
    const context = this.#context;
    const shape = { keysAsText: context.keysAsText, values: context.valueForm };
    return this.#rows(range, shape, (scan) => [context.decodeKey(scan.key), context.decodeValue(scan.value)]);
  }

  /** The keys of a range, as they are at the call. */
  keys(range?: Range<Key>): Rows<KeyOut>;
  keys(range?: Range<Key>, second?: unknown, third?: unknown): Rows<KeyOut> {
    checkOneArgument('keys(range)', range, second, third);
    const context = this.#context;
    return this.#rows(range, { keysAsText: context.keysAsText, values: 'none' }, (scan) => context.decodeKey(scan.key));
  }

  /** The values of a range, as they are at the call. */
  values(range?: Range<Key>): Rows<ValueOut>;
  values(range?: Range<Key>, second?: unknown, third?: unknown): Rows<ValueOut> {
    checkOneArgument('values(range)', range, second, third);
    const context = this.#context;
    return this.#rows(range, { keysAsText: false, values: context.valueForm }, (scan) =>
      context.decodeValue(scan.value),
    );
  }

  /** A position that moves both ways among the rows of a range. Close it when done. */
  cursor(range: CursorRange<Key> = {}): Cursor<Key, KeyOut, ValueOut> {
    checkKeys("the cursor's range", range, CURSOR_KEYS);
    return new Cursor(this.#context, this.#scan(range, { keysAsText: false, values: this.#context.valueForm }));
  }

  /** About how many bytes the keys take in tables and memtables. */
  approximateSize(range?: Omit<CursorRange<Key>, 'snapshot'>): number {
    return this.#estimate(approximateSize, range);
  }

  /** About how many keys there are. Overwrites and range deletes make it too high until they are compacted. */
  approximateCount(range?: Omit<CursorRange<Key>, 'snapshot'>): number {
    return this.#estimate(approximateCount, range);
  }

  /** Sets the key's value, and resolves when the write is acknowledged. */
  put(key: Key, value: Value, options?: WriteOptions): Promise<void>;
  put(key: Key, value: Value, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Put, key, value, options, surplus);
  }

  /** As `put`, blocking. */
  putSync(key: Key, value: Value, options?: WriteOptions): void;
  putSync(key: Key, value: Value, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Put, key, value, options, surplus);
  }

  /** The family's merge operator combines the operand with what is there, when the key is read or compacted. */
  merge(key: Key, operand: Value, options?: WriteOptions): Promise<void>;
  merge(key: Key, operand: Value, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Merge, key, operand, options, surplus);
  }

  /** As `merge`, blocking. */
  mergeSync(key: Key, operand: Value, options?: WriteOptions): void;
  mergeSync(key: Key, operand: Value, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Merge, key, operand, options, surplus);
  }

  /** Removes the key, whether or not it has a value. */
  delete(key: Key, options?: WriteOptions): Promise<void>;
  delete(key: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    return this.#write(Kind.Delete, key, undefined, options, surplus);
  }

  /** As `delete`, blocking. */
  deleteSync(key: Key, options?: WriteOptions): void;
  deleteSync(key: Key, options?: WriteOptions, surplus?: unknown): void {
    this.#writeSync(Kind.Delete, key, undefined, options, surplus);
  }

  /** `end` is exclusive. */
  deleteRange(start: Key, end: Key, options?: WriteOptions): Promise<void>;
  async deleteRange(start: Key, end: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    checkNoSurplus(WRITE_CALL, surplus);
    await this.batch().deleteRange(start, end).commit(options);
  }

  /** As `deleteRange`, blocking. */
  deleteRangeSync(start: Key, end: Key, options?: WriteOptions): void;
  deleteRangeSync(start: Key, end: Key, options?: WriteOptions, surplus?: unknown): void {
    checkNoSurplus(WRITE_CALL, surplus);
    this.batch().deleteRange(start, end).commitSync(options);
  }

  /** Removes every key whose encoding starts with the prefix's. */
  deletePrefix(prefix: Key, options?: WriteOptions): Promise<void>;
  async deletePrefix(prefix: Key, options?: WriteOptions, surplus?: unknown): Promise<void> {
    checkNoSurplus(WRITE_CALL, surplus);
    await this.batch().deletePrefix(prefix).commit(options);
  }

  /** As `deletePrefix`, blocking. */
  deletePrefixSync(prefix: Key, options?: WriteOptions): void;
  deletePrefixSync(prefix: Key, options?: WriteOptions, surplus?: unknown): void {
    checkNoSurplus(WRITE_CALL, surplus);
    this.batch().deletePrefix(prefix).commitSync(options);
  }

  /** Starts a batch of writes that apply together. */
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
   * Runs `body` on a fixed view with its own writes, and commits those as one if nothing that it read has changed.
   * Otherwise `body` runs again, so it should have no other effects. If it throws, nothing is written.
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

  /** Adds copies of files from an SST writer, all or none. Their entries are newer than all before, and a later file's than an earlier's. */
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

  /** Writes the family's memtable to a table. */
  flush(): Promise<void>;
  async flush(...surplus: unknown[]): Promise<void> {
    checkNoCallback('flush()', ...surplus);
    await this.#context.engine.flush([this.#context.family]);
  }

  /** Brings the keys down to the last level, dropping what was deleted or overwritten and no snapshot sees. */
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
    const sequence = engine.beginRead(family, snapshotOption(options));
    return engine.reader.get(family, engine.store.viewAt(family, sequence), sequence, encoded, form);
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
    return new Scan(engine.reader, family, engine.beginRead(family, range.snapshot), keys, shape);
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
