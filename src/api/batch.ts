import { Kind } from '../format/internal-key.js';
import { invalidArgument } from '../util/errors.js';
import { checkOneArgument, checkOneKey, checkTwoArguments } from '../util/surplus-arguments.js';
import type { BatchBuilder } from '../write/batch-builder.js';
import { syncOption, type WriteOptions } from './call-options.js';
import { contextOf, type Table } from './table.js';
import type { TableContext } from './table-context.js';

/**
 * A list of writes that apply together or not at all, in the order that they were added. Get one from `table.batch()`.
 * Its methods chain. Nothing is written until `commit`, and using the batch after that is an `INVALID_ARGUMENT`.
 */
export class Batch<Key, Value> {
  readonly #context: TableContext<Key, Value, unknown, unknown>;
  readonly #builder: BatchBuilder;

  /** @internal */
  constructor(context: TableContext<Key, Value, unknown, unknown>, builder: BatchBuilder) {
    this.#context = context;
    this.#builder = builder;
  }

  /** The number of writes that the batch holds so far, in all its tables. */
  get length(): number {
    return this.#builder.batch.count;
  }

  /** Adds a write that sets the key's value. */
  put(key: Key, value: Value): this;
  put(key: Key, value: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('batch.put(key, value)', key, value, third, fourth);
    const context = this.#context;
    this.#builder.add(context.family, Kind.Put, context.encodeKeyOfPair(key), context.encodeValue(value));
    return this;
  }

  /**
   * Adds an operand for the column family's `mergeOperator`. Throws `INVALID_ARGUMENT` where `table.merge` would
   * reject.
   */
  merge(key: Key, operand: Value): this;
  merge(key: Key, operand: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('batch.merge(key, operand)', key, operand, third, fourth);
    const context = this.#context;
    this.#builder.add(context.family, Kind.Merge, context.encodeKeyOfPair(key), context.encodeOperand(operand));
    return this;
  }

  /** Adds a write that removes the key. */
  delete(key: Key): this;
  delete(key: Key, second?: unknown, third?: unknown): this {
    checkOneKey('batch.delete(key)', this, key, second, third);
    this.#builder.add(this.#context.family, Kind.Delete, this.#context.encodeKey(key), '');
    return this;
  }

  /**
   * Adds a write that removes the keys from `start` up to, but not including, `end`. Throws `INVALID_ARGUMENT` where
   * `table.deleteRange` would reject.
   */
  deleteRange(start: Key, end: Key): this;
  deleteRange(start: Key, end: Key, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('batch.deleteRange(start, end)', start, end, third, fourth);
    const context = this.#context;
    this.#builder.deleteRange(context.family, ...context.copyBounds(start, end));
    return this;
  }

  /** Adds a write that removes every key whose encoding starts with the encoding of `prefix`. */
  deletePrefix(prefix: Key): this;
  deletePrefix(prefix: Key, second?: unknown, third?: unknown): this {
    checkOneKey('batch.deletePrefix(prefix)', this, prefix, second, third);
    this.#builder.deletePrefix(this.#context.family, this.#context.copyKey(prefix));
    return this;
  }

  /**
   * Returns the same batch for writing to another table. Throws `INVALID_ARGUMENT` if that table is in another
   * database.
   */
  in<OtherKey, OtherValue>(table: Table<OtherKey, OtherValue, unknown, unknown>): Batch<OtherKey, OtherValue>;
  in<OtherKey, OtherValue>(
    table: Table<OtherKey, OtherValue, unknown, unknown>,
    second?: unknown,
    third?: unknown,
  ): Batch<OtherKey, OtherValue> {
    checkOneArgument('batch.in(table)', table, second, third);
    const context = contextOf(table);
    if (context.engine !== this.#context.engine) throw invalidArgument("the table is another database's");
    return new Batch(context, this.#builder);
  }

  /** Applies all the batch's writes or none, and resolves when they are acknowledged. */
  commit(options?: WriteOptions): Promise<void>;
  commit(options?: WriteOptions, surplus?: unknown): Promise<void> {
    try {
      const sync = syncOption(options, surplus);
      return this.#context.engine.submitBatch(this.#builder).acknowledge(sync);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Applies all the batch's writes or none, and blocks until they are acknowledged. */
  commitSync(options?: WriteOptions): void;
  commitSync(options?: WriteOptions, surplus?: unknown): void {
    const sync = syncOption(options, surplus);
    this.#context.engine.submitBatch(this.#builder).acknowledgeNow(sync);
  }
}
