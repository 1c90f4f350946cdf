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

/** The keys that start with `prefix`, from `gte` or after `gt`. */
export interface RowRange {
  readonly prefix: string;
  readonly gt?: string | undefined;
  readonly gte?: string | undefined;
}

/** A directory of a file system optimized bucket, or the top of one, with the strings that its rows' keys are made of. */
export interface Directory {
  readonly id: bigint;
  /** `/<volume id>/<bucket id>/`. */
  readonly bucketPrefix: string;
  /** What the keys of its children start with. */
  readonly prefix: string;
  /** Its own row, which the top of a bucket lacks. */
  readonly key: string | undefined;
  readonly info: DirectoryInfo | undefined;
}

/** What handlers read through. Rows may be shared with other requests: copy one to change it or to hand it out. */
export interface View {
  get<Name extends TableName>(table: Name, key: string): Row<Name> | undefined;
  has(table: TableName, key: string): boolean;
  /** In the order of the keys' bytes. */
  entries<Name extends TableName>(table: Name, range: RowRange): IterableIterator<[string, Row<Name>]>;
  directory(parent: Directory, name: string): Directory | undefined;
  /** False only if `prefixTable` has no row under this bucket's `/<volume>/<bucket>/`. */
  mayHavePrefixes(bucketPrefix: string): boolean;
}

/** Keys hold ids in signed decimal. */
export function idText(id: bigint): string {
  return BigInt.asIntN(64, id).toString();
}

export function directoryOf(bucketPrefix: string, key: string, info: DirectoryInfo): Directory {
  return { id: info.objectID, bucketPrefix, prefix: `${bucketPrefix}${idText(info.objectID)}/`, key, info };
}

export function hasAny(view: View, table: TableName, prefix: string): boolean {
  for (const _ of view.entries(table, { prefix })) return true;
  return false;
}

/** The order of UTF-8 bytes. JavaScript's own puts what is above U+FFFF before U+E000. */
export function compareNames(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let index = 0; index < length; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** Both in order. Where they have the same name, only `first`'s is given. */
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
