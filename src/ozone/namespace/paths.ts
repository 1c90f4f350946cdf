// Finds the rows that a key's name refers to. databases/om.ts lists the row keys.
//
// A FILE_SYSTEM_OPTIMIZED bucket is a tree. Each file and directory is stored under its parent's object id, so a path
// is resolved one component at a time. OBJECT_STORE and LEGACY buckets are flat: each key is stored under its whole
// name. A directory in a flat bucket is either a marker, which is an empty key whose name ends in a slash, or is only
// implied by longer keys.

import { OzoneError, quote } from '../protocol/errors.js';
import type { Acl, KeyInfo } from '../protocol/metadata.js';
import type { FileStatus } from '../protocol/operations.js';
import { copyAcls } from './acls.js';
import type { Bucket } from './buckets.js';
import type { Config } from './config.js';
import type { IndexedBatch } from './indexed-batch.js';
import { invalidKeyName, normalizePath } from './names.js';
import { type Directory, type DirectoryInfo, hasAny, type RowSource } from './rows.js';

/** The place where a key's row is stored, or would be stored. */
export interface Place {
  /** The row's key in `bucket.keyTable`. In a FILE_SYSTEM_OPTIMIZED bucket, `directoryTable` uses the same keys. */
  readonly rowKey: string;
  /** The row's `keyName`: the last component of the path, or the whole path in a flat bucket. */
  readonly name: string;
  readonly parent: Directory | undefined;
}

/** Returns whether the bucket treats key names as paths, which are normalized and have parent directories. */
export function hasPaths({ layout }: Bucket, config: Config): boolean {
  return layout === 'FILE_SYSTEM_OPTIMIZED' || (layout === 'LEGACY' && config.hasFileSystemPaths);
}

/** Returns the name under which a key is stored: normalized if the bucket has paths, and otherwise unchanged. */
export function keyPath(bucket: Bucket, key: string, config: Config): string {
  const path = hasPaths(bucket, config) ? normalizePath(key) : key;
  if (path === '') throw invalidKeyName(key, 'is empty');
  return path;
}

/** Like `keyPath`, but keeps a final slash in a flat bucket, where it names a directory's marker. */
export function entryPath(bucket: Bucket, key: string, config: Config): string {
  const path = keyPath(bucket, key, config);
  return !bucket.root && key.endsWith('/') && !path.endsWith('/') ? `${path}/` : path;
}

/** Returns the path that a file system request means. It has no final slash, and is empty for the bucket's root. */
export function filePath(bucket: Bucket, key: string, config: Config): string {
  if (hasPaths(bucket, config)) return normalizePath(key);
  return key.endsWith('/') ? key.slice(0, -1) : key;
}

/** Follows a path down to its deepest parent that exists. `rest` is the remainder of the path from that parent. */
export function descend(rows: RowSource, root: Directory, path: string): { parent: Directory; rest: string } {
  let parent = root;
  let start = 0;
  for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', start)) {
    const child = rows.directory(parent, path.slice(start, end));
    if (!child) break;
    parent = child;
    start = end + 1;
  }
  return { parent, rest: path.slice(start) };
}

/** Returns the place of a path's row, or undefined if one of its parent directories is missing. */
export function placeOf(rows: RowSource, bucket: Bucket, path: string): Place | undefined {
  if (!bucket.root) return { rowKey: bucket.prefix + path, name: path, parent: undefined };
  const { parent, rest } = descend(rows, bucket.root, path);
  return rest.includes('/') ? undefined : { rowKey: parent.prefix + rest, name: rest, parent };
}

export function directoryAt(rows: RowSource, place: Place | undefined): Directory | undefined {
  return place?.parent && rows.directory(place.parent, place.name);
}

/** A row that was found by its path: either a key, or a directory of a FILE_SYSTEM_OPTIMIZED bucket. */
export type Entry =
  | { readonly place: Place; readonly key: KeyInfo; readonly directory: undefined }
  | { readonly place: Place; readonly key: undefined; readonly directory: Directory & { info: DirectoryInfo } };

export function findEntry(rows: RowSource, bucket: Bucket, path: string): Entry | undefined {
  const place = placeOf(rows, bucket, path);
  if (!place) return undefined;
  const key = rows.get(bucket.keyTable, place.rowKey);
  if (key) return { place, key, directory: undefined };
  const directory = directoryAt(rows, place);
  return directory && ({ place, key: undefined, directory } as Entry);
}

/** Like `findEntry`, but also finds a LEGACY directory's marker if the path lacks the final slash. */
export function findEntryOrMarker(rows: RowSource, bucket: Bucket, path: string): Entry | undefined {
  return (
    findEntry(rows, bucket, path) ?? (bucket.layout === 'LEGACY' ? findEntry(rows, bucket, `${path}/`) : undefined)
  );
}

export function aclsOf(entry: Entry): Acl[] {
  return (entry.key ?? entry.directory.info).acls;
}

export function keyNotFound(bucket: Bucket, path: string): OzoneError {
  return new OzoneError('KEY_NOT_FOUND', `there is no key ${quote(bucket.prefix + path)}`);
}

/** Converts a directory to an empty key, which is how Ozone presents it in responses and in `deletedDirectoryTable`. */
export function directoryAsKey(
  { volumeName, bucketName }: Pick<KeyInfo, 'volumeName' | 'bucketName'>,
  keyName: string,
  info: Partial<DirectoryInfo>,
): KeyInfo {
  return {
    volumeName,
    bucketName,
    keyName,
    dataSize: 0n,
    type: 'RATIS',
    factor: 'ONE',
    keyLocationList: [{ version: 0n, keyLocations: [], isMultipartKey: false }],
    creationTime: info.creationTime ?? 0n,
    modificationTime: info.modificationTime ?? 0n,
    latestVersion: 0n,
    metadata: info.metadata?.map((pair) => ({ ...pair })) ?? [],
    acls: copyAcls(info.acls ?? []),
    objectID: info.objectID ?? 0n,
    updateID: info.updateID ?? 0n,
    parentID: info.parentID ?? 0n,
    isFile: false,
    ownerName: info.ownerName,
    tags: [],
  };
}

/** Returns the status of a directory that has no row. It takes its times and owner from its bucket. */
export function impliedDirectory({ info }: Bucket, path: string): FileStatus {
  const { creationTime = 0n, modificationTime = 0n, owner } = info;
  return {
    isDirectory: true,
    keyInfo: directoryAsKey(info, path, { creationTime, modificationTime, ownerName: owner }),
  };
}

/**
 * Returns the status of a path, or throws `FILE_NOT_FOUND`. Only read requests may call this: it modifies the row that
 * it finds, and in a write that row could belong to the pending batch.
 */
export function statusOf(rows: RowSource, bucket: Bucket, path: string): FileStatus {
  if (path === '') return impliedDirectory(bucket, path);
  const entry = findEntry(rows, bucket, path);
  if (entry?.directory) return { isDirectory: true, keyInfo: directoryAsKey(bucket.info, path, entry.directory.info) };
  const keyInfo = entry?.key ?? (bucket.root ? undefined : rows.get('keyTable', `${bucket.prefix}${path}/`));
  if (keyInfo) {
    keyInfo.keyName = path;
    return { isDirectory: !entry, keyInfo };
  }
  if (isFlatDirectory(rows, bucket, path)) return impliedDirectory(bucket, path);
  throw new OzoneError('FILE_NOT_FOUND', `there is no file or directory ${quote(bucket.prefix + path)}`);
}

export function isFlatDirectory(rows: RowSource, bucket: Bucket, path: string): boolean {
  return !bucket.root && hasAny(rows, 'keyTable', `${bucket.prefix}${path}/`);
}

/** Returns the ACLs of the longest prefix in `prefixTable` that the path lies under, if there is one. */
export function prefixAcls(rows: RowSource, bucket: Bucket, path: string): Acl[] | undefined {
  if (!rows.mayHavePrefixes(bucket.prefix)) return undefined;
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    const prefix = rows.get('prefixTable', bucket.prefix + path.slice(0, end + 1));
    if (prefix) return prefix.acls;
  }
  return undefined;
}

export function rewriteEntry(
  rows: IndexedBatch,
  bucket: Bucket,
  { place, key, directory }: Entry,
  fields: Partial<Pick<DirectoryInfo, 'acls' | 'modificationTime' | 'updateID'>>,
): void {
  if (key) rows.put(bucket.keyTable, place.rowKey, { ...key, ...fields });
  else rows.put('directoryTable', place.rowKey, { ...directory.info, ...fields });
}
