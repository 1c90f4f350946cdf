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
  type TableName,
  type View,
} from './rows.js';

/** A deletion has no row. */
interface Change {
  readonly row: unknown;
  readonly bytes: Uint8Array | string | undefined;
}

const DELETION: Change = { row: undefined, bytes: undefined };
/** With the others of its group, it stays under the engine's limit for a batch. */
const LARGEST_REQUEST = 384 * 2 ** 20;

const TREE_TABLES: readonly TableName[] = ['directoryTable', 'fileTable'];
const PARENT_PREFIX = /^(?:\/[^/]+){3}\/$/;

function addChild(children: Map<string, Set<string>>, key: string): void {
  const parent = key.slice(0, key.lastIndexOf('/') + 1);
  children.set(parent, (children.get(parent) ?? new Set<string>()).add(key));
}

function encode(table: TableName, row: unknown): Uint8Array | string {
  return omDatabase.tables[table].value.encode(row as never);
}

/** The writes of the requests that will share a commit, over the rows that are stored. */
export class Changes implements View {
  readonly #stored: View;
  readonly #tables = new Map<TableName, Map<string, Change>>();
  /** What the running request has replaced. */
  #undo: [rows: Map<string, Change>, key: string, before: Change | undefined][] = [];
  /** The keys of changed files and directories by their parent's prefix, from the first scan of such rows on. */
  #children: Map<string, Set<string>> | undefined;
  #requestSize = 0;
  /** About how many bytes the requests that were kept have written. */
  size = 0;

  constructor(stored: View) {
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

  /** It does not see what is written after its first step. */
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

  /** The row is encoded now, so that a bad one fails its own request only. It must not be changed afterwards. */
  put<Name extends TableName>(table: Name, key: string, row: Row<Name>): void {
    this.#set(table, key, { row, bytes: encode(table, row) });
  }

  /** For a row that many requests rewrite, and that holds nothing of theirs but numbers: it is encoded once a commit. */
  putCounters<Name extends TableName>(table: Name, key: string, row: Row<Name>): void {
    this.#set(table, key, { row, bytes: undefined });
  }

  delete(table: TableName, key: string): void {
    this.#set(table, key, DELETION);
  }

  /** Ends a request, and tells whether it wrote anything. */
  keep(): boolean {
    if (this.#undo.length === 0) return false;
    this.#undo = [];
    this.size += this.#requestSize;
    this.#requestSize = 0;
    return true;
  }

  /** Ends a request as if it had not run. */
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

  /** At least the changed keys under the prefix. A batch of deletes asks about each of its directories. */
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
    if (this.#requestSize > LARGEST_REQUEST) throw invalid(`one request may write at most ${LARGEST_REQUEST} bytes`);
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
