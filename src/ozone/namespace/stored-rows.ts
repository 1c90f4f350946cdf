import type { Database, Snapshot, Table } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { AggregateCache, type Pending } from './aggregates.js';
import { ChangeLog } from './change-log.js';
import {
  type AggregateKind,
  type Directory,
  directoryOf,
  hasAny,
  type PendingChanges,
  type Row,
  type RowRange,
  type RowSource,
  type TableName,
} from './rows.js';

const CACHED_TABLES = ['volumeTable', 'bucketTable', 'directoryTable'];
const MAX_CACHED_ROWS = 10_000;
const MAX_CACHED_DIRECTORIES = 100_000;
/** An upload's row lists all its parts, so it is slow to decode and can take megabytes. */
const MAX_CACHED_UPLOADS = 8;

/**
 * Reads the stored rows of an `om.db`, which may be the live one or a snapshot's. It caches volumes, buckets,
 * directories, multipart uploads and aggregates, so whoever writes to the database must call `invalidate`. A cache that
 * fills up is emptied.
 */
export class StoredRows implements RowSource {
  readonly #db: Database;
  readonly #caches: boolean;
  readonly #tables = new Map<TableName, Table<string, unknown>>();
  readonly #volumesAndBuckets = new Map<string, unknown>();
  /**
   * Directories by their parent's prefix and then by name, so that resolving a path builds and hashes no long string.
   */
  readonly #directories = new Map<string, Map<string, Directory>>();
  readonly #uploads = new Map<string, unknown>();
  readonly #hasPrefixes = new Map<string, boolean>();
  readonly #aggregates = new Map<object, AggregateCache<TableName, unknown>>();
  readonly #logs = new Map<TableName, ChangeLog[]>();
  #directoryCount = 0;
  #pinned: { snapshot: Snapshot } | undefined;

  constructor(db: Database, { caches = true } = {}) {
    this.#db = db;
    this.#caches = caches;
  }

  get<Name extends TableName>(table: Name, key: string): Row<Name> | undefined {
    if (!this.#caches || !isCached(table, key)) return this.#table(table).get(key, this.#pinned);
    const isUpload = table === 'multipartInfoTable';
    const cache = isUpload ? this.#uploads : this.#volumesAndBuckets;
    let row = cache.get(key) as Row<Name> | undefined;
    if (row) return row;
    row = this.#table(table).get(key, this.#pinned);
    if (cache.size >= (isUpload ? MAX_CACHED_UPLOADS : MAX_CACHED_ROWS)) cache.clear();
    if (row) cache.set(key, row);
    return row;
  }

  has(table: TableName, key: string): boolean {
    return this.#table(table).has(key, this.#pinned);
  }

  entries<Name extends TableName>(table: Name, range: RowRange): IterableIterator<[string, Row<Name>]> {
    return this.#table(table).entries({ ...range, ...this.#pinned });
  }

  directory(parent: Directory, name: string): Directory | undefined {
    const cached = this.#directories.get(parent.prefix)?.get(name);
    if (cached) return cached;
    const key = parent.prefix + name;
    const info = this.get('directoryTable', key);
    if (!info) return undefined;
    const directory = directoryOf(parent.bucketPrefix, key, info);
    if (!this.#caches) return directory;
    if (++this.#directoryCount > MAX_CACHED_DIRECTORIES) this.#clearDirectories();
    const siblings = this.#directories.get(parent.prefix) ?? new Map<string, Directory>();
    this.#directories.set(parent.prefix, siblings.set(name, directory));
    return directory;
  }

  mayHavePrefixes(bucketPrefix: string): boolean {
    let found = this.#hasPrefixes.get(bucketPrefix);
    if (found !== undefined) return found;
    found = hasAny(this, 'prefixTable', bucketPrefix);
    if (this.#hasPrefixes.size >= MAX_CACHED_ROWS) this.#hasPrefixes.clear();
    if (this.#caches) this.#hasPrefixes.set(bucketPrefix, found);
    return found;
  }

  /** With `pending`, the result includes a batch's changes to the aggregate's table. */
  aggregate<Name extends TableName, Value>(kind: AggregateKind<Name, Value>, pending?: Pending): Value {
    let cache = this.#aggregates.get(kind) as AggregateCache<Name, Value> | undefined;
    if (!cache) {
      const log = new ChangeLog({ keepsDeletions: true });
      cache = new AggregateCache(kind, log);
      if (this.#caches) {
        this.watch(kind.table, log);
        this.#aggregates.set(kind, cache as AggregateCache<TableName, unknown>);
      }
    }
    return cache.get(this, pending);
  }

  /** Records in `log` every later change to a table, once it is acknowledged. */
  watch(table: TableName, log: ChangeLog): void {
    this.#logs.set(table, [...(this.#logs.get(table) ?? []), log]);
  }

  /**
   * Makes reads see the database as it is now, until `unpin` is called. If they are pinned already, nothing changes.
   */
  pin(): void {
    this.#pinned ??= { snapshot: this.#db.snapshot() };
  }

  unpin(): void {
    this.#pinned?.snapshot.release();
    this.#pinned = undefined;
  }

  /** Drops or replaces the cached rows that these changes have made stale, and records them in the table's logs. */
  invalidate(table: TableName, changes: PendingChanges): void {
    for (const log of this.#logs.get(table) ?? []) {
      for (const [key, { row }] of changes) row === undefined ? log.addDeletion(key) : log.add(key);
    }
    if (table === 'multipartInfoTable') {
      for (const [key, { row }] of changes) if (this.#uploads.delete(key) && row) this.#uploads.set(key, row);
    }
    const keys = changes.keys();
    if (table === 'volumeTable' || table === 'bucketTable') for (const key of keys) this.#volumesAndBuckets.delete(key);
    if (table === 'prefixTable') this.#hasPrefixes.clear();
    if (table !== 'directoryTable') return;
    for (const key of keys) {
      const start = key.lastIndexOf('/') + 1;
      this.#directories.get(key.slice(0, start))?.delete(key.slice(start));
    }
  }

  /** Forgets all that is known of the rows, for when any of them may have changed. */
  clearCache(): void {
    this.#volumesAndBuckets.clear();
    this.#uploads.clear();
    this.#clearDirectories();
    this.#hasPrefixes.clear();
    for (const logs of this.#logs.values()) for (const log of logs) log.reset();
  }

  #clearDirectories(): void {
    this.#directories.clear();
    this.#directoryCount = 0;
  }

  #table<Name extends TableName>(name: Name): Table<string, Row<Name>> {
    let table = this.#tables.get(name);
    if (!table) {
      const { key, value } = omDatabase.tables[name as 'metaTable'];
      // A decoded row's `bytes` fields are views of a large buffer that many results share. A row that will be cached
      // is decoded from a copy, so that it does not keep that buffer alive.
      const copying = { encode: value.encode, decode: (bytes: Buffer) => value.decode(ownCopy(bytes)) };
      table = this.#db.table(name, { key, value: CACHED_TABLES.includes(name) ? copying : value }) as Table<
        string,
        unknown
      >;
      this.#tables.set(name, table);
    }
    return table as Table<string, Row<Name>>;
  }
}

/** Returns whether `get` caches a row. Volumes and buckets share a cache, as their keys differ in the number of slashes. */
function isCached(table: TableName, key: string): boolean {
  return (
    table === 'bucketTable' || table === 'multipartInfoTable' || (table === 'volumeTable' && !key.includes('/', 1))
  );
}

function ownCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
