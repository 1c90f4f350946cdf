// The uncommitted writes of one group of requests. Like RocksDB's WriteBatchWithIndex, the batch can be read: its rows
// overlay the stored ones, so each request sees the writes of those before it.
//
// Requests use the batch one at a time. Each ends with `keep`, which accepts its writes, or `undo`, which rolls them
// back. `commit` then writes all that was kept as one atomic batch of the engine.

import type { Database } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { invalid } from '../util/checks.js';
import {
  compareNames,
  type Directory,
  directoryOf,
  mergeByName,
  type Row,
  type RowRange,
  type RowSource,
  type TableName,
} from './rows.js';

/** A pending put or deletion. `bytes` is the encoded row, or undefined if it is to be encoded at the commit. */
interface Change {
  readonly row: unknown;
  readonly bytes: Uint8Array | string | undefined;
}

const DELETION: Change = { row: undefined, bytes: undefined };
/** The most that one request may write. With the rest of its group, that stays below the engine's limit on a batch. */
const MAX_REQUEST_BYTES = 384 * 2 ** 20;

const TREE_TABLES: readonly TableName[] = ['directoryTable', 'fileTable'];
const PARENT_PREFIX = /^(?:\/[^/]+){3}\/$/;

function addChild(children: Map<string, Set<string>>, key: string): void {
  const parent = key.slice(0, key.lastIndexOf('/') + 1);
  children.set(parent, (children.get(parent) ?? new Set<string>()).add(key));
}

function encode(table: TableName, row: unknown): Uint8Array | string {
  return omDatabase.tables[table].value.encode(row as never);
}

export class IndexedBatch implements RowSource {
  readonly #stored: RowSource;
  readonly #tables = new Map<TableName, Map<string, Change>>();
  /** The undo log of the running request: each key that it wrote, with the change that was pending there before. */
  #undo: [rows: Map<string, Change>, key: string, before: Change | undefined][] = [];
  /** The keys of changed files and directories, indexed by their parent's prefix. It is built on the first scan. */
  #children: Map<string, Set<string>> | undefined;
  #requestSize = 0;
  /** The approximate number of bytes written by the requests that have been kept. */
  size = 0;

  constructor(stored: RowSource) {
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

  /** Merges the pending rows with the stored ones. The scan does not see writes that are made after its first step. */
  *entries<Name extends TableName>(table: Name, range: RowRange): Generator<[string, Row<Name>]> {
    const { prefix, gt, gte } = range;
    const changed: [string, unknown][] = [];
    const changes = this.#tables.get(table);
    for (const key of this.#keysNear(table, prefix)) {
      const change = changes?.get(key);
      if (!change || !key.startsWith(prefix) || (gt !== undefined && compareNames(key, gt) <= 0)) continue;
      if (gte === undefined || compareNames(key, gte) >= 0) changed.push([key, change.row]);
    }
    changed.sort(([a], [b]) => compareNames(a, b));
    for (const entry of mergeByName(changed.values(), this.#stored.entries(table, range))) {
      if (entry[1] !== undefined) yield entry as [string, Row<Name>];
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
    for (const [rows, key, before] of this.#undo.reverse()) {
      if (before) rows.set(key, before);
      else rows.delete(key);
    }
    this.#undo = [];
    this.#requestSize = 0;
  }

  *changedKeys(): Generator<[TableName, Iterable<string>]> {
    for (const [table, rows] of this.#tables) yield [table, rows.keys()];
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

  /**
   * Returns a superset of the table's changed keys that begin with `prefix`. A directory's children come from an index,
   * because a `DeleteKeys` request scans each of its directories and would otherwise take quadratic time.
   */
  #keysNear(table: TableName, prefix: string): Iterable<string> {
    if (!TREE_TABLES.includes(table) || !PARENT_PREFIX.test(prefix)) return this.#tables.get(table)?.keys() ?? [];
    if (!this.#children) {
      this.#children = new Map();
      for (const name of TREE_TABLES)
        for (const key of this.#tables.get(name)?.keys() ?? []) addChild(this.#children, key);
    }
    return this.#children.get(prefix) ?? [];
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
    this.#undo.push([rows, key, rows.get(key)]);
    rows.set(key, change);
    if (this.#children && TREE_TABLES.includes(table)) addChild(this.#children, key);
  }
}
