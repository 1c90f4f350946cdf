// The requests that list keys and statuses. The functions named `tree…` serve FILE_SYSTEM_OPTIMIZED buckets, where a
// directory's children are merged from `directoryTable` and `fileTable`. A flat bucket is listed by scanning
// `keyTable`.

import { OzoneError } from '../../protocol/errors.js';
import type { KeyInfo } from '../../protocol/metadata.js';
import type { ArgumentsOf, FileStatus } from '../../protocol/operations.js';
import { checkContents, readsKey } from '../access.js';
import { type Bucket, resolveBucket } from '../buckets.js';
import { atKey, flag, inBucket, limit, maybe, page, text } from '../fields.js';
import type { Handlers } from '../handler.js';
import { normalizePath } from '../names.js';
import { directoryAsKey, directoryAt, filePath, hasPaths, impliedDirectory, placeOf, statusOf } from '../paths.js';
import { pageRange, takePage } from '../records.js';
import {
  compareNames,
  type Directory,
  type DirectoryInfo,
  directoryOf,
  mergeByName,
  type RowRange,
  type RowSource,
} from '../rows.js';

type Child = [rowKey: string, row: KeyInfo | DirectoryInfo];
/** A listed status, with the `startKey` of a page that would begin with it. */
type Listed = [startKey: string, status: FileStatus];

function childrenOf(rows: RowSource, { prefix }: Directory, from = ''): Generator<Child> {
  const range = { prefix, gte: prefix + from };
  return mergeByName<Child[1]>(rows.entries('directoryTable', range), rows.entries('fileTable', range));
}

function statusOfChild(bucket: Bucket, path: string, row: Child[1]): FileStatus {
  if ('name' in row) return { isDirectory: true, keyInfo: directoryAsKey(bucket.info, path, row) };
  row.keyName = path;
  return { isDirectory: false, keyInfo: row };
}

/**
 * Yields a bucket's files and directories depth-first, beginning at the path whose components are `from`. The parents
 * of that path are entered but not yielded. A directory's name has a final slash.
 */
function* walk(rows: RowSource, bucket: Bucket, root: Directory, from: readonly string[]): Generator<KeyInfo> {
  const stack = [{ directory: root, path: '', isOnTheWay: true, children: childrenOf(rows, root, from[0]) }];
  try {
    for (let level = stack.at(-1); level; level = stack.at(-1)) {
      const { done, value } = level.children.next();
      if (done) {
        stack.pop();
        continue;
      }
      const [rowKey, row] = value;
      const name = rowKey.slice(level.directory.prefix.length);
      const depth = stack.length;
      const isOnTheWay: boolean = level.isOnTheWay && depth < from.length && name === from[depth - 1];
      const path: string = level.path + name + ('name' in row ? '/' : '');
      if (!isOnTheWay) yield statusOfChild(bucket, path, row).keyInfo;
      if (!('name' in row)) continue;
      const directory = directoryOf(root.bucketPrefix, rowKey, row);
      stack.push({ directory, path, isOnTheWay, children: childrenOf(rows, directory, isOnTheWay ? from[depth] : '') });
    }
  } finally {
    for (const { children } of stack) children.return(undefined);
  }
}

/**
 * Normalizes the directory part of a prefix. What follows the last slash may be part of a name, and is left as it is.
 */
function normalizePrefix(given: string): string {
  const cut = given.lastIndexOf('/') + 1;
  const directory = normalizePath(given.slice(0, cut));
  return (directory && `${directory}/`) + given.slice(cut);
}

const namesIn = (path: string): string[] => path.split('/').filter((name) => name !== '');

function compareDepthFirst(a: readonly string[], b: readonly string[]): number {
  const at = a.findIndex((name, index) => name !== b[index]);
  return at < 0 ? a.length - b.length : compareNames(a[at] ?? '', b[at] ?? '');
}

function* treeKeys(
  rows: RowSource,
  bucket: Bucket,
  root: Directory,
  args: ArgumentsOf<'ListKeys'>,
): Generator<KeyInfo> {
  const [prefix, after] = [normalizePrefix(args.prefix ?? ''), normalizePrefix(args.startAfter ?? '')];
  const from = namesIn(compareDepthFirst(namesIn(after), namesIn(prefix)) > 0 ? after : prefix);
  for (const key of walk(rows, bucket, root, from)) {
    if (!key.keyName.startsWith(prefix)) return;
    if (key.keyName !== after && `${key.keyName}/` !== after) yield key;
  }
}

function* treeStatuses(
  rows: RowSource,
  bucket: Bucket,
  directory: Directory,
  base: string,
  start: string,
): Generator<Listed> {
  if (!start.startsWith(base) && compareDepthFirst(namesIn(start), namesIn(base)) > 0) return;
  const from = start.startsWith(base) ? start.slice(base.length) : '';
  for (const [rowKey, row] of childrenOf(rows, directory, from)) {
    const path = base + rowKey.slice(directory.prefix.length);
    yield [path, statusOfChild(bucket, path, row)];
  }
}

/** Lists a directory of a flat bucket. Unless the listing is recursive, it skips each subdirectory with one seek. */
function* flatStatuses(
  rows: RowSource,
  bucket: Bucket,
  base: string,
  start: string,
  isRecursive: boolean,
): Generator<Listed> {
  const prefix = bucket.prefix + base;
  for (let gte: string | undefined = bucket.prefix + start; gte !== undefined; ) {
    const range: RowRange = { prefix, gte };
    gte = undefined;
    for (const [rowKey, keyInfo] of rows.entries('keyTable', range)) {
      const key = rowKey.slice(bucket.prefix.length);
      if (key === base) continue;
      const slash = isRecursive ? (key.endsWith('/') ? key.length - 1 : -1) : key.indexOf('/', base.length);
      if (slash < 0) {
        yield [key, { isDirectory: false, keyInfo }];
        continue;
      }
      const path = key.slice(0, slash);
      const isStored = slash === key.length - 1;
      yield [
        `${path}/`,
        isStored ? { isDirectory: true, keyInfo: { ...keyInfo, keyName: path } } : impliedDirectory(bucket, path),
      ];
      if (isRecursive) continue;
      // `0` is the character after `/`, so this is the first possible key beyond the subdirectory.
      gte = `${bucket.prefix}${path}0`;
      break;
    }
  }
}

export const listingRequests: Handlers = {
  ListKeys: {
    kind: 'read',
    takes: { ...inBucket, ...page },
    authorize: (args, context) => void checkContents(context, args, 'LIST'),
    run(args, { rows, config }) {
      const bucket = resolveBucket(rows, args);
      if (bucket.root) {
        const [keys, next] = takePage(treeKeys(rows, bucket, bucket.root, args), args.limit, config);
        return { keys, isTruncated: next !== undefined };
      }
      const prefix = hasPaths(bucket, config) ? normalizePrefix(args.prefix ?? '') : args.prefix;
      const [found, next] = takePage(
        rows.entries('keyTable', pageRange(bucket.prefix, { ...args, prefix })),
        args.limit,
        config,
      );
      return { keys: found.map(([, key]) => key), isTruncated: next !== undefined };
    },
  },

  ListStatus: {
    kind: 'read',
    takes: { ...atKey, startKey: maybe(text), limit, recursive: maybe(flag) },
    authorize: readsKey,
    run(args, { rows, config }) {
      const { startKey = '', recursive = false } = args;
      const bucket = resolveBucket(rows, args);
      if (bucket.root && recursive) {
        throw new OzoneError(
          'NOT_SUPPORTED_OPERATION',
          'a file system optimized bucket is listed recursively by ListKeys',
        );
      }
      const path = filePath(bucket, args.key, config);
      const status = statusOf(rows, bucket, path);
      if (!status.isDirectory) return { statuses: [status], nextStartKey: undefined };
      const base = path && `${path}/`;
      const directory = path === '' ? bucket.root : directoryAt(rows, placeOf(rows, bucket, path));
      const listed = directory
        ? treeStatuses(rows, bucket, directory, base, normalizePath(startKey))
        : flatStatuses(rows, bucket, base, startKey, recursive);
      const [found, next] = takePage(listed, args.limit, config);
      return { statuses: found.map(([, child]) => child), nextStartKey: next?.[0] };
    },
  },
};
