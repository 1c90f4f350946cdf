// Prepares the path of a new key or directory: checks that no file is in the way, and creates the missing parents.

import { OzoneError, quote, type ResultCode } from '../protocol/errors.js';
import type { Acl } from '../protocol/metadata.js';
import { isDefault, newAcls } from './acls.js';
import type { Bucket } from './buckets.js';
import type { WriteContext } from './handler.js';
import { invalidKeyName } from './names.js';
import { descend, directoryAsKey, type Place, prefixAcls } from './paths.js';
import { baseId, pairsOf } from './records.js';
import { type Directory, type DirectoryInfo, directoryOf, type RowSource } from './rows.js';
import { addUsage } from './usage.js';

/** A transaction has 256 object ids, and these must cover the missing parents and the new key or directory itself. */
const MAX_MISSING_PARENTS = 254;
const NONE: readonly string[] = [];

/** The state of a path's parent directories: which of them exist, and which are missing. */
export interface Ancestry {
  /** The deepest parent that exists. It is undefined unless the bucket is FILE_SYSTEM_OPTIMIZED. */
  readonly parent: Directory | undefined;
  /** The ACLs of the deepest parent that has a row, in any layout. */
  readonly acls: readonly Acl[] | undefined;
  /** The missing parents from the root down. These are names, or in a LEGACY bucket whole paths with a final slash. */
  readonly missing: readonly string[];
  /** The `keyName` of the path's own row: its last component, or the whole path in a flat bucket. */
  readonly name: string;
}

export interface Described {
  readonly acls?: readonly string[] | undefined;
  readonly metadata?: Readonly<Record<string, string>> | undefined;
}

/** Returns the ancestry of a key whose name is taken literally, and which therefore needs no directories. */
export function withoutParents(path: string): Ancestry {
  return { parent: undefined, acls: undefined, missing: NONE, name: path };
}

/** Finds which of a path's parents exist. Throws an error with `code` if one of them is a file. */
export function ancestryOf(rows: RowSource, bucket: Bucket, path: string, code: ResultCode): Ancestry {
  const inTheWay = () => new OzoneError(code, `${quote(bucket.prefix + path)} lies under a file`);
  const tooDeep = () => invalidKeyName(path, `has more than ${MAX_MISSING_PARENTS} missing parents`);
  if (bucket.root) {
    const { parent, rest } = descend(rows, bucket.root, path);
    if (!rest.includes('/')) return { parent, acls: parent.info?.acls, missing: NONE, name: rest };
    const missing = rest.split('/');
    const name = missing.pop() as string;
    if (rows.has('fileTable', parent.prefix + missing[0])) throw inTheWay();
    if (missing.length > MAX_MISSING_PARENTS) throw tooDeep();
    return { parent, acls: parent.info?.acls, missing, name };
  }
  const missing: string[] = [];
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    if (rows.has('keyTable', bucket.prefix + path.slice(0, end))) throw inTheWay();
    const marker = rows.get('keyTable', bucket.prefix + path.slice(0, end + 1));
    if (marker) return { parent: undefined, acls: marker.acls, missing, name: path };
    if (missing.unshift(path.slice(0, end + 1)) > MAX_MISSING_PARENTS) throw tooDeep();
  }
  return { parent: undefined, acls: undefined, missing, name: path };
}

/**
 * Returns the ACLs that a new key inherits from. They are the first of these that has DEFAULT entries: those of its
 * longest prefix, its parent directory or its bucket.
 */
export function inheritedAcls(rows: RowSource, bucket: Bucket, path: string, { acls }: Ancestry): readonly Acl[] {
  const prefix = prefixAcls(rows, bucket, path);
  if (prefix?.some(isDefault)) return prefix;
  return acls?.some(isDefault) ? acls : bucket.info.acls;
}

/**
 * Creates the directories `names`, each inside the previous one, and counts them in the bucket's usage. Only the last
 * gets `metadata`. In a FILE_SYSTEM_OPTIMIZED bucket, it returns the deepest directory.
 */
export function createDirectories(
  context: WriteContext,
  bucket: Bucket,
  ancestry: Ancestry,
  names: readonly string[],
  { acls: requested, metadata }: Described,
): Directory | undefined {
  let { parent } = ancestry;
  if (names.length === 0) return parent;
  const { rows, user, now, index } = context;
  const acls = newAcls(user, requested, ancestry.acls?.some(isDefault) ? ancestry.acls : bucket.info.acls, 'DEFAULT');
  for (const [at, name] of names.entries()) {
    const info: DirectoryInfo = {
      name,
      creationTime: now,
      modificationTime: now,
      metadata: pairsOf(at === names.length - 1 ? metadata : undefined),
      acls,
      objectID: baseId(index) + BigInt(at + 1),
      updateID: index,
      parentID: parent?.id ?? 0n,
      ownerName: user.name,
    };
    if (parent) {
      rows.put('directoryTable', parent.prefix + name, info);
      parent = directoryOf(parent.bucketPrefix, parent.prefix + name, info);
    } else rows.put('keyTable', bucket.prefix + name, directoryAsKey(bucket.info, name, info));
  }
  addUsage(rows, bucket.key, { bytes: 0n, names: BigInt(names.length) });
  return parent;
}

/** Creates the missing parents of a path, and returns the place of the path's own row. */
export function createParents(
  context: WriteContext,
  bucket: Bucket,
  ancestry: Ancestry,
  acls?: readonly string[],
): Place {
  const parent = createDirectories(context, bucket, ancestry, ancestry.missing, { acls });
  return { rowKey: (parent?.prefix ?? bucket.prefix) + ancestry.name, name: ancestry.name, parent };
}
