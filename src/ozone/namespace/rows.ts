import type { omDatabase } from '../databases/om.js';
import type * as messages from '../messages/index.js';
import type { Decoded } from '../protobuf/schema.js';

export type DirectoryInfo = Decoded<typeof messages.DirectoryInfo>;
export type UploadInfo = Decoded<typeof messages.MultipartKeyInfo>;
export type KeyValue = Decoded<typeof messages.KeyValue>;

type Tables = typeof omDatabase.tables;

/** The tables of `om.db` whose keys are strings. */
export type TableName = Exclude<keyof Tables, 'dTokenTable' | 'multipartPartsTable'>;
export type Row<Name extends TableName> = ReturnType<Tables[Name]['value']['decode']>;

/** Selects the rows whose keys begin with `prefix`, optionally from `gte` on or after `gt`. */
export interface RowRange {
  readonly prefix: string;
  readonly gt?: string | undefined;
  readonly gte?: string | undefined;
}

/** A directory of a FILE_SYSTEM_OPTIMIZED bucket, or its root, with the prefixes from which row keys are built. */
export interface Directory {
  readonly id: bigint;
  /** `/<volume id>/<bucket id>/`, the prefix of the row keys of all the bucket's files and directories. */
  readonly bucketPrefix: string;
  /** `/<volume id>/<bucket id>/<id>/`, the prefix of the row keys of this directory's children. */
  readonly prefix: string;
  /** The key of the directory's own row. The root has no row, so its `key` and `info` are undefined. */
  readonly key: string | undefined;
  readonly info: DirectoryInfo | undefined;
}

/** Keys of one table, each with its new row, or with undefined if the row was deleted. */
export type RowChanges<Name extends TableName> = Iterable<readonly [string, Row<Name> | undefined]>;
/** A batch's changes to one table, by key. The `row` of a deletion is undefined. */
export type PendingChanges = ReadonlyMap<string, { readonly row: unknown }>;

/** A class whose instance sums up one table, given first all its rows and then each change. See aggregates.ts. */
export interface AggregateKind<Name extends TableName, Value> {
  readonly table: Name;
  new (): Value & { update(changes: RowChanges<Name>): void };
}

/**
 * The interface through which handlers read om.db. A returned row may be cached or pending, and so shared with other
 * requests. Copy it before changing it or putting it in a response.
 */
export interface RowSource {
  get<Name extends TableName>(table: Name, key: string): Row<Name> | undefined;
  has(table: TableName, key: string): boolean;
  /** Iterates over a range of rows, in the byte order of their keys. */
  entries<Name extends TableName>(table: Name, range: RowRange): IterableIterator<[string, Row<Name>]>;
  directory(parent: Directory, name: string): Directory | undefined;
  /** Returns false only if `prefixTable` certainly has no row that begins with the bucket's `/<volume>/<bucket>/`. */
  mayHavePrefixes(bucketPrefix: string): boolean;
  /** Returns an aggregate of the rows as they are now. It is shared, so it is valid only until a write or an `await`. */
  aggregate<Name extends TableName, Value>(kind: AggregateKind<Name, Value>): Value;
}

/** Formats an object id as it appears in row keys, which is in signed decimal. */
export function idText(id: bigint): string {
  return BigInt.asIntN(64, id).toString();
}

export function directoryOf(bucketPrefix: string, key: string, info: DirectoryInfo): Directory {
  return { id: info.objectID, bucketPrefix, prefix: `${bucketPrefix}${idText(info.objectID)}/`, key, info };
}

export function hasAny(rows: RowSource, table: TableName, prefix: string): boolean {
  for (const _ of rows.entries(table, { prefix })) return true;
  return false;
}

/**
 * Compares names in the order of their UTF-8 bytes, as the database does. JavaScript's `<` compares UTF-16 units, and
 * so puts characters above U+FFFF before U+E000.
 */
export function compareNames(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let index = 0; index < length; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** Merges two iterators that are sorted by name. If both have a name, only the entry of `first` is yielded. */
export function* mergeByName<Value>(
  first: Iterator<[string, Value]>,
  second: Iterator<[string, Value]>,
): Generator<[string, Value]> {
  try {
    let [a, b] = [first.next(), second.next()];
    while (!a.done || !b.done) {
      const order = a.done ? 1 : b.done ? -1 : compareNames(a.value[0], b.value[0]);
      yield order <= 0 ? a.value : b.value;
      if (order <= 0) a = first.next();
      if (order >= 0) b = second.next();
    }
  } finally {
    first.return?.();
    second.return?.();
  }
}
