import { Kind } from '../format/internal-key.js';
import { keyRange } from '../read/key-range.js';
import type { RowSource } from '../read/scan.js';
import type { Attempt } from '../transaction/attempt.js';
import type { FamilyOverlay } from '../transaction/family-overlay.js';
import { OverlayScan } from '../transaction/overlay-scan.js';
import { checkKeys, flag } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { checkOneArgument, checkOneKey, checkTwoArguments } from '../util/surplus-arguments.js';
import { limitOption, RANGE_KEYS, type Range, rangeOption } from './call-options.js';
import { Rows } from './rows.js';
import { contextOf, type Table } from './table.js';
import type { TableContext } from './table-context.js';

/** A range of keys within a transaction. It takes no `snapshot`, because the transaction reads from its own. */
export type TransactionRange<Key> = Omit<Range<Key>, 'snapshot'>;

const TRANSACTION_RANGE_KEYS = RANGE_KEYS.filter((name) => name !== 'snapshot');

/**
 * A table as one transaction sees it: the database as it was when the transaction began, with the transaction's own
 * writes on top. The function given to `table.transaction` receives one. Its writes chain, and take effect only when
 * the transaction commits. Once that function's promise has settled, reads and writes throw `CLOSED`.
 */
export class Transaction<Key, Value, KeyOut = Key, ValueOut = Value> {
  readonly #context: TableContext<Key, Value, KeyOut, ValueOut>;
  readonly #attempt: Attempt;

  /** @internal */
  constructor(context: TableContext<Key, Value, KeyOut, ValueOut>, attempt: Attempt) {
    this.#context = context;
    this.#attempt = attempt;
  }

  /** Returns the same transaction for another table. Throws `INVALID_ARGUMENT` if that table is in another database. */
  in<K, V, KOut, VOut>(table: Table<K, V, KOut, VOut>): Transaction<K, V, KOut, VOut>;
  in<K, V, KOut, VOut>(
    table: Table<K, V, KOut, VOut>,
    second?: unknown,
    third?: unknown,
  ): Transaction<K, V, KOut, VOut> {
    checkOneArgument('transaction.in(table)', table, second, third);
    const context = contextOf(table);
    if (context.engine !== this.#context.engine) throw invalidArgument("the table is another database's");
    return new Transaction(context, this.#attempt);
  }

  /**
   * Returns the key's value, or `undefined` if it has none. The key counts as read, so the transaction conflicts with
   * any write to it by others, unless the transaction has already replaced or deleted it.
   */
  get(key: Key): ValueOut | undefined;
  get(key: Key, second?: unknown, third?: unknown): ValueOut | undefined {
    checkOneArgument('transaction.get(key)', key, second, third);
    const found = this.#overlay.get(this.#context.copyKey(key));
    return found && this.#context.decodeValue(found);
  }

  /** Returns whether the key has a value. The key counts as read, as it does for `get`. */
  has(key: Key): boolean;
  has(key: Key, second?: unknown, third?: unknown): boolean {
    checkOneArgument('transaction.has(key)', key, second, third);
    return this.#overlay.get(this.#context.copyKey(key)) !== undefined;
  }

  /**
   * Returns a lazy iterator over the `[key, value]` pairs of a range. The part of the range that the iterator has
   * reached counts as read, so the transaction conflicts with any write there by others.
   */
  entries(range?: TransactionRange<Key>): Rows<[KeyOut, ValueOut]>;
  entries(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<[KeyOut, ValueOut]> {
    checkOneArgument('transaction.entries(range)', range, second, third);
    return this.#rows(range, ({ key, value }) => [this.#context.decodeKey(key), this.#context.decodeValue(value)]);
  }

  /**
   * Returns a lazy iterator over the keys of a range. The part that it has reached counts as read, as for `entries`.
   */
  keys(range?: TransactionRange<Key>): Rows<KeyOut>;
  keys(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<KeyOut> {
    checkOneArgument('transaction.keys(range)', range, second, third);
    return this.#rows(range, ({ key }) => this.#context.decodeKey(key));
  }

  /**
   * Returns a lazy iterator over the values of a range. The part that it has reached counts as read, as for `entries`.
   */
  values(range?: TransactionRange<Key>): Rows<ValueOut>;
  values(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<ValueOut> {
    checkOneArgument('transaction.values(range)', range, second, third);
    return this.#rows(range, ({ value }) => this.#context.decodeValue(value));
  }

  /** Sets the key's value. The key does not count as read. */
  put(key: Key, value: Value): this;
  put(key: Key, value: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.put(key, value)', key, value, third, fourth);
    return this.#write(Kind.Put, key, Buffer.from(this.#context.encodeValue(value)));
  }

  /**
   * Adds an operand for the column family's `mergeOperator`. The key does not count as read, so merges by several
   * transactions do not conflict.
   */
  merge(key: Key, operand: Value): this;
  merge(key: Key, operand: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.merge(key, operand)', key, operand, third, fourth);
    return this.#write(Kind.Merge, key, Buffer.from(this.#context.encodeOperand(operand)));
  }

  /** Removes the key. The key does not count as read. */
  delete(key: Key): this;
  delete(key: Key, second?: unknown, third?: unknown): this {
    checkOneKey('transaction.delete(key)', this, key, second, third);
    return this.#write(Kind.Delete, key, Buffer.alloc(0));
  }

  /** Removes the keys from `start` up to, but not including, `end`. The range does not count as read. */
  deleteRange(start: Key, end: Key): this;
  deleteRange(start: Key, end: Key, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.deleteRange(start, end)', start, end, third, fourth);
    const overlay = this.#overlay;
    const [gte, lt] = this.#context.copyBounds(start, end);
    this.#attempt.builder.deleteRange(overlay.family, gte, lt);
    overlay.deleteRange(keyRange(overlay.family.settings.order, { gte, lt }));
    return this;
  }

  /** Removes every key whose encoding starts with the encoding of the given prefix. Those keys do not count as read. */
  deletePrefix(key: Key): this;
  deletePrefix(key: Key, second?: unknown, third?: unknown): this {
    checkOneKey('transaction.deletePrefix(prefix)', this, key, second, third);
    const overlay = this.#overlay;
    const prefix = this.#context.copyKey(key);
    this.#attempt.builder.deletePrefix(overlay.family, prefix);
    overlay.deleteRange(keyRange(overlay.family.settings.order, { prefix }));
    return this;
  }

  get #overlay(): FamilyOverlay {
    return this.#attempt.overlay(this.#context.family);
  }

  // A write goes to the batch that will be committed, and to the overlay from which the transaction reads it back.
  #write(kind: number, key: Key, value: Buffer): this {
    const overlay = this.#overlay;
    const encoded = this.#context.copyKey(key);
    this.#attempt.builder.add(overlay.family, kind, encoded, value);
    overlay.write(kind, encoded, value);
    return this;
  }

  #rows<Row>(range: TransactionRange<Key> = {}, decode: (source: RowSource) => Row): Rows<Row> {
    checkKeys('the range', range, TRANSACTION_RANGE_KEYS);
    const keys = rangeOption(this.#context, range);
    const scan = new OverlayScan(this.#overlay, keys, flag('reverse', range.reverse), limitOption(range.limit));
    return this.#attempt.trackIterator(new Rows(this.#context.engine.store, scan, decode));
  }
}
