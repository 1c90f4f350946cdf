import type { Database, Snapshot, Table } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import {
  type Directory,
  directoryOf,
  hasAny,
  type Row,
  type RowRange,
  type RowSource,
  type TableName,
} from './rows.js';

const CACHED_TABLES = ['volumeTable', 'bucketTable', 'directoryTable'];
const MAX_CACHED_ROWS = 10_000;
const MAX_CACHED_DIRECTORIES = 100_000;

/**
 * Reads the stored rows of an `om.db`, which may be the live one or a snapshot's. It caches volumes, buckets and
 * directories, so whoever writes to the database must call `invalidate`. A cache that fills up is emptied.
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
  readonly #hasPrefixes = new Map<string, boolean>();
  #directoryCount = 0;
  #pinned: { snapshot: Snapshot } | undefined;

  constructor(db: Database, { caches = true } = {}) {
    this.#db = db;
    this.#caches = caches;
  }

  get<Name extends TableName>(table: Name, key: string): Row<Name> | undefined {
    if (!this.#caches || !isCached(table, key)) return this.#table(table).get(key, this.#pinned);
    let row = this.#volumesAndBuckets.get(key) as Row<Name> | undefined;
    if (row) return row;
    row = this.#table(table).get(key, this.#pinned);
    if (this.#volumesAndBuckets.size >= MAX_CACHED_ROWS) this.#volumesAndBuckets.clear();
    if (row) this.#volumesAndBuckets.set(key, row);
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
    if (++this.#directoryCount > MAX_CACHED_DIRECTORIES) this.clearCache();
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

  /** Drops the cached rows that a write to these keys has made stale. */
  invalidate(table: TableName, keys: Iterable<string>): void {
    if (table === 'volumeTable' || table === 'bucketTable') for (const key of keys) this.#volumesAndBuckets.delete(key);
    if (table === 'prefixTable') this.#hasPrefixes.clear();
    if (table !== 'directoryTable') return;
    for (const key of keys) {
      const start = key.lastIndexOf('/') + 1;
      this.#directories.get(key.slice(0, start))?.delete(key.slice(start));
    }
  }

  clearCache(): void {
    this.#volumesAndBuckets.clear();
    this.#directories.clear();
    this.#hasPrefixes.clear();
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

/**
 * Returns whether a row goes in the cache that volumes and buckets share. Their keys differ in the number of slashes.
 */
function isCached(table: TableName, key: string): boolean {
  return table === 'bucketTable' || (table === 'volumeTable' && !key.includes('/', 1));
}

function ownCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
