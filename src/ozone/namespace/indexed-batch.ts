// The uncommitted writes of one group of requests. Like RocksDB's WriteBatchWithIndex, the batch can be read: its rows
// overlay the stored ones, so each request sees the writes of those before it.
//
// Requests use the batch one at a time. Each ends with `keep`, which accepts its writes, or `undo`, which rolls them
// back. `commit` then writes all that was kept as one atomic batch of the engine.

import type { Database } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { invalid } from '../util/checks.js';
import { partitionPoint } from '../util/search.js';
import {
  type AggregateKind,
  compareNames,
  type Directory,
  directoryOf,
  mergeByName,
  type PendingChanges,
  type Row,
  type RowRange,
  type RowSource,
  type TableName,
} from './rows.js';
import type { StoredRows } from './stored-rows.js';

/** A pending put or deletion. `bytes` is the encoded row, or undefined if it is to be encoded at the commit. */
interface Change {
  readonly row: unknown;
  readonly bytes: Uint8Array | string | undefined;
}

const DELETION: Change = { row: undefined, bytes: undefined };
/** The most that one request may write. With the rest of its group, that stays below the engine's limit on a batch. */
const MAX_REQUEST_BYTES = 384 * 2 ** 20;

function encode(table: TableName, row: unknown): Uint8Array | string {
  return omDatabase.tables[table].value.encode(row as never);
}

export class IndexedBatch implements RowSource {
  readonly #stored: StoredRows;
  readonly #tables = new Map<TableName, Map<string, Change>>();
  /** The undo log of the running request: each key that it wrote, with the change that was pending there before. */
  #undo: [table: TableName, key: string, before: Change | undefined][] = [];
  /**
   * For each table that has been scanned, the keys of its pending puts in order. A key stays after its put is undone or
   * deleted.
   */
  readonly #sortedKeys = new Map<TableName, string[]>();
  /** For each table whose aggregate has been used, the keys that were written or rolled back, in order of time. */
  readonly #journals = new Map<TableName, string[]>();
  #requestSize = 0;
  /** The approximate number of bytes written by the requests that have been kept. */
  size = 0;

  constructor(stored: StoredRows) {
    this.#stored = stored;
  }

  get<Name extends TableName>(table: Name, key: string): Row<Name> | undefined {
    const change = this.#tables.get(table)?.get(key);
    return change ? (change.row as Row<Name> | undefined) : this.#stored.get(table, key);
  }

  has(table: TableName, key: string): boolean {
    const change = this.#tables.get(table)?.get(key);
    return change ? change !== DELETION : this.#stored.has(table, key);
  }

  /** Merges the pending rows with the stored ones. During the scan, the caller may delete the table's rows but put none. */
  *entries<Name extends TableName>(table: Name, range: RowRange): Generator<[string, Row<Name>]> {
    for (const entry of mergeByName(this.#pendingIn(table, range), this.#stored.entries(table, range))) {
      if (this.#tables.get(table)?.get(entry[0]) !== DELETION) yield entry;
    }
  }

  directory(parent: Directory, name: string): Directory | undefined {
    const change = this.#tables.get('directoryTable')?.get(parent.prefix + name);
    if (!change) return this.#stored.directory(parent, name);
    const info = change.row as Row<'directoryTable'> | undefined;
    return info && directoryOf(parent.bucketPrefix, parent.prefix + name, info);
  }

  mayHavePrefixes(bucketPrefix: string): boolean {
    return this.#tables.has('prefixTable') || this.#stored.mayHavePrefixes(bucketPrefix);
  }

  aggregate<Name extends TableName, Value>(kind: AggregateKind<Name, Value>): Value {
    const keys = this.#journals.get(kind.table) ?? [...(this.#tables.get(kind.table)?.keys() ?? [])];
    this.#journals.set(kind.table, keys);
    return this.#stored.aggregate(kind, { rows: this, keys });
  }

  /**
   * Writes a row, which the caller must not modify afterwards. The row is encoded now, so that an invalid one fails
   * only its own request and not the whole group.
   */
  put<Name extends TableName>(table: Name, key: string, row: Row<Name>): void {
    this.#set(table, key, { row, bytes: encode(table, row) });
  }

  /**
   * Like `put`, but the row is encoded only once, at the commit. Use it for a row that many requests rewrite, such as a
   * bucket's, and only if they change nothing but numbers, since a failure to encode would fail the group.
   */
  putCounters<Name extends TableName>(table: Name, key: string, row: Row<Name>): void {
    this.#set(table, key, { row, bytes: undefined });
  }

  delete(table: TableName, key: string): void {
    this.#set(table, key, DELETION);
  }

  /** Ends the running request and accepts its writes. Returns whether it wrote anything. */
  keep(): boolean {
    if (this.#undo.length === 0) return false;
    this.#undo = [];
    this.size += this.#requestSize;
    this.#requestSize = 0;
    return true;
  }

  /** Ends the running request and rolls its writes back. */
  undo(): void {
    for (const [table, key, before] of this.#undo.reverse()) {
      const rows = this.#tables.get(table) as Map<string, Change>;
      if (before) rows.set(key, before);
      else rows.delete(key);
      this.#journals.get(table)?.push(key);
      if (before && before !== DELETION) this.#addSortedKey(table, key);
    }
    this.#undo = [];
    this.#requestSize = 0;
  }

  get changes(): ReadonlyMap<TableName, PendingChanges> {
    return this.#tables;
  }

  commit(db: Database, sync: boolean | undefined): Promise<void> {
    const whole = db.batch();
    for (const [table, rows] of this.#tables) {
      const batch = whole.in(db.columnFamily(table));
      for (const [key, change] of rows) {
        if (change === DELETION) batch.delete(key);
        else batch.put(key, change.bytes ?? encode(table, change.row));
      }
    }
    return whole.commit({ sync });
  }

  *#pendingIn<Name extends TableName>(table: Name, { prefix, gt, gte }: RowRange): Generator<[string, Row<Name>]> {
    const changes = this.#tables.get(table);
    if (!changes) return;
    let keys = this.#sortedKeys.get(table);
    if (!keys) {
      keys = [...changes.keys()].filter((key) => changes.get(key) !== DELETION).sort(compareNames);
      this.#sortedKeys.set(table, keys);
    }
    const isBefore = (key: string) =>
      compareNames(key, prefix) < 0 ||
      (gte !== undefined && compareNames(key, gte) < 0) ||
      (gt !== undefined && compareNames(key, gt) <= 0);
    for (let at = partitionPoint(keys, isBefore); keys[at]?.startsWith(prefix); at++) {
      const key = keys[at] as string;
      const row = changes.get(key)?.row;
      if (row !== undefined) yield [key, row as Row<Name>];
    }
  }

  #addSortedKey(table: TableName, key: string): void {
    const keys = this.#sortedKeys.get(table);
    if (!keys) return;
    const at = partitionPoint(keys, (other) => compareNames(other, key) < 0);
    if (keys[at] !== key) keys.splice(at, 0, key);
  }

  #set(table: TableName, key: string, change: Change): void {
    this.#requestSize += key.length + (change.bytes?.length ?? 0);
    if (this.#requestSize > MAX_REQUEST_BYTES)
      throw invalid(`one request may write at most ${MAX_REQUEST_BYTES} bytes`);
    let rows = this.#tables.get(table);
    if (!rows) {
      rows = new Map();
      this.#tables.set(table, rows);
    }
    this.#undo.push([table, key, rows.get(key)]);
    rows.set(key, change);
    this.#journals.get(table)?.push(key);
    if (change !== DELETION) this.#addSortedKey(table, key);
  }
}
