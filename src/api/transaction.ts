import { Kind } from '../format/internal-key.js';
import { keyRange } from '../read/key-range.js';
import type { RowSource } from '../read/scan.js';
import type { Attempt } from '../transaction/attempt.js';
import type { Workspace } from '../transaction/workspace.js';
import { WorkspaceScan } from '../transaction/workspace-scan.js';
import { checkKeys, flag } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { checkOneArgument, checkOneKey, checkTwoArguments } from '../util/surplus-arguments.js';
import type { Binding } from './binding.js';
import { limitOption, RANGE_KEYS, type Range, rangeOption } from './call-options.js';
import { Rows } from './rows.js';
import { bindingOf, type Table } from './table.js';

/** A range within a transaction, which has its own view and so takes no snapshot. */
export type TransactionRange<Key> = Omit<Range<Key>, 'snapshot'>;

const TRANSACTION_RANGE_KEYS = RANGE_KEYS.filter((name) => name !== 'snapshot');

/** A table within a transaction. It reads the database as it was at the start, with the transaction's own writes. */
export class Transaction<Key, Value, KeyOut = Key, ValueOut = Value> {
  readonly #binding: Binding<Key, Value, KeyOut, ValueOut>;
  readonly #attempt: Attempt;

  /** @internal */
  constructor(binding: Binding<Key, Value, KeyOut, ValueOut>, attempt: Attempt) {
    this.#binding = binding;
    this.#attempt = attempt;
  }

  /** The same transaction, on another table of the same database. */
  in<K, V, KOut, VOut>(table: Table<K, V, KOut, VOut>): Transaction<K, V, KOut, VOut>;
  in<K, V, KOut, VOut>(
    table: Table<K, V, KOut, VOut>,
    second?: unknown,
    third?: unknown,
  ): Transaction<K, V, KOut, VOut> {
    checkOneArgument('transaction.in(table)', table, second, third);
    const binding = bindingOf(table);
    if (binding.engine !== this.#binding.engine) throw invalidArgument("the table is another database's");
    return new Transaction(binding, this.#attempt);
  }

  /** The key's value, with this transaction's writes on top. The key counts as read. */
  get(key: Key): ValueOut | undefined;
  get(key: Key, second?: unknown, third?: unknown): ValueOut | undefined {
    checkOneArgument('transaction.get(key)', key, second, third);
    const found = this.#workspace.get(this.#binding.copyKey(key));
    return found && this.#binding.decodeValue(found);
  }

  /** Whether the key has a value. The key counts as read. */
  has(key: Key): boolean;
  has(key: Key, second?: unknown, third?: unknown): boolean {
    checkOneArgument('transaction.has(key)', key, second, third);
    return this.#workspace.get(this.#binding.copyKey(key)) !== undefined;
  }

  /** The keys and values of a range. The part that the iterator gets to counts as read. */
  entries(range?: TransactionRange<Key>): Rows<[KeyOut, ValueOut]>;
  entries(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<[KeyOut, ValueOut]> {
    checkOneArgument('transaction.entries(range)', range, second, third);
    return this.#rows(range, ({ key, value }) => [this.#binding.decodeKey(key), this.#binding.decodeValue(value)]);
  }

  /** As `entries`, for the keys alone. */
  keys(range?: TransactionRange<Key>): Rows<KeyOut>;
  keys(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<KeyOut> {
    checkOneArgument('transaction.keys(range)', range, second, third);
    return this.#rows(range, ({ key }) => this.#binding.decodeKey(key));
  }

  /** As `entries`, for the values alone. */
  values(range?: TransactionRange<Key>): Rows<ValueOut>;
  values(range?: TransactionRange<Key>, second?: unknown, third?: unknown): Rows<ValueOut> {
    checkOneArgument('transaction.values(range)', range, second, third);
    return this.#rows(range, ({ value }) => this.#binding.decodeValue(value));
  }

  /** Sets the key's value, without reading it. */
  put(key: Key, value: Value): this;
  put(key: Key, value: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.put(key, value)', key, value, third, fourth);
    return this.#write(Kind.Put, key, Buffer.from(this.#binding.encodeValue(value)));
  }

  /** It does not read the key, so merges by several transactions do not conflict. */
  merge(key: Key, operand: Value): this;
  merge(key: Key, operand: Value, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.merge(key, operand)', key, operand, third, fourth);
    return this.#write(Kind.Merge, key, Buffer.from(this.#binding.encodeOperand(operand)));
  }

  /** Removes the key, without reading it. */
  delete(key: Key): this;
  delete(key: Key, second?: unknown, third?: unknown): this {
    checkOneKey('transaction.delete(key)', this, key, second, third);
    return this.#write(Kind.Delete, key, Buffer.alloc(0));
  }

  /** `end` is exclusive. */
  deleteRange(start: Key, end: Key): this;
  deleteRange(start: Key, end: Key, third?: unknown, fourth?: unknown): this {
    checkTwoArguments('transaction.deleteRange(start, end)', start, end, third, fourth);
    const workspace = this.#workspace;
    const [gte, lt] = this.#binding.copyBounds(start, end);
    this.#attempt.builder.deleteRange(workspace.family, gte, lt);
    workspace.deleteRange(keyRange(workspace.family.settings.order, { gte, lt }));
    return this;
  }

  /** Removes every key whose encoding starts with the prefix's. */
  deletePrefix(key: Key): this;
  deletePrefix(key: Key, second?: unknown, third?: unknown): this {
    checkOneKey('transaction.deletePrefix(prefix)', this, key, second, third);
    const workspace = this.#workspace;
    const prefix = this.#binding.copyKey(key);
    this.#attempt.builder.deletePrefix(workspace.family, prefix);
    workspace.deleteRange(keyRange(workspace.family.settings.order, { prefix }));
    return this;
  }

  get #workspace(): Workspace {
    return this.#attempt.workspace(this.#binding.family);
  }

  #write(kind: number, key: Key, value: Buffer): this {
    const workspace = this.#workspace;
    const encoded = this.#binding.copyKey(key);
    this.#attempt.builder.add(workspace.family, kind, encoded, value);
    workspace.write(kind, encoded, value);
    return this;
  }

  #rows<Row>(range: TransactionRange<Key> = {}, decode: (source: RowSource) => Row): Rows<Row> {
    checkKeys('the range', range, TRANSACTION_RANGE_KEYS);
    const keys = rangeOption(this.#binding, range);
    const scan = new WorkspaceScan(this.#workspace, keys, flag('reverse', range.reverse), limitOption(range.limit));
    return this.#attempt.adopt(new Rows(this.#binding.engine.store, scan, decode));
  }
}
