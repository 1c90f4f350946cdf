// Making room for a new name: checking what lies on its path, and creating the directories that are missing.

import { OzoneError, quote, type ResultCode } from '../protocol/errors.js';
import type { Acl } from '../protocol/metadata.js';
import { isDefault, newAcls } from './acls.js';
import type { Bucket } from './buckets.js';
import type { WriteContext } from './handler.js';
import { invalidKeyName } from './names.js';
import { descend, directoryAsKey, type Place, prefixAcls } from './paths.js';
import { baseId, pairsOf } from './records.js';
import { type Directory, type DirectoryInfo, directoryOf, type View } from './rows.js';
import { addUsage } from './usage.js';

/** With the leaf, they must fit in the ids of one transaction. */
const MOST_MISSING = 254;
const NONE: readonly string[] = [];

export interface Ancestry {
  /** The last parent that exists, in a file system optimized bucket. */
  readonly parent: Directory | undefined;
  /** That parent's ACLs, in any layout. */
  readonly acls: readonly Acl[] | undefined;
  /** From the top down: names, or in a legacy bucket whole paths with their slash. */
  readonly missing: readonly string[];
  /** The `keyName` of the leaf's row. */
  readonly name: string;
}

export interface Described {
  readonly acls?: readonly string[] | undefined;
  readonly metadata?: Readonly<Record<string, string>> | undefined;
}

/** For a key that needs no directories. */
export function withoutParents(path: string): Ancestry {
  return { parent: undefined, acls: undefined, missing: NONE, name: path };
}

/** Throws `code` if a file is in the way. */
export function ancestryOf(rows: View, bucket: Bucket, path: string, code: ResultCode): Ancestry {
  const inTheWay = () => new OzoneError(code, `${quote(bucket.prefix + path)} lies under a file`);
  const tooDeep = () => invalidKeyName(path, `has more than ${MOST_MISSING} missing parents`);
  if (bucket.top) {
    const { parent, rest } = descend(rows, bucket.top, path);
    if (!rest.includes('/')) return { parent, acls: parent.info?.acls, missing: NONE, name: rest };
    const missing = rest.split('/');
    const name = missing.pop() as string;
    if (rows.has('fileTable', parent.prefix + missing[0])) throw inTheWay();
    if (missing.length > MOST_MISSING) throw tooDeep();
    return { parent, acls: parent.info?.acls, missing, name };
  }
  const missing: string[] = [];
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    if (rows.has('keyTable', bucket.prefix + path.slice(0, end))) throw inTheWay();
    const marker = rows.get('keyTable', bucket.prefix + path.slice(0, end + 1));
    if (marker) return { parent: undefined, acls: marker.acls, missing, name: path };
    if (missing.unshift(path.slice(0, end + 1)) > MOST_MISSING) throw tooDeep();
  }
  return { parent: undefined, acls: undefined, missing, name: path };
}

/** The first that has DEFAULT entries of: the longest prefix, the parent directory, the bucket. */
export function inheritedAcls(rows: View, bucket: Bucket, path: string, { acls }: Ancestry): readonly Acl[] {
  const prefix = prefixAcls(rows, bucket, path);
  if (prefix?.some(isDefault)) return prefix;
  return acls?.some(isDefault) ? acls : bucket.info.acls;
}

/** Creates and counts `names`, each inside the one before. Only the last gets `metadata`. Returns the last. */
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

export function createParents(
  context: WriteContext,
  bucket: Bucket,
  ancestry: Ancestry,
  acls?: readonly string[],
): Place {
  const parent = createDirectories(context, bucket, ancestry, ancestry.missing, { acls });
  return { rowKey: (parent?.prefix ?? bucket.prefix) + ancestry.name, name: ancestry.name, parent };
}
