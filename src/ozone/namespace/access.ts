// The access checks, which follow the rules of Ozone's native authorizer. Each `check` function throws
// PERMISSION_DENIED if the user lacks a right, or the usual error if the volume or bucket is missing.

import { OzoneError, quote } from '../protocol/errors.js';
import type { Acl, BucketInfo, VolumeInfo } from '../protocol/metadata.js';
import { grants, type Right } from './acls.js';
import {
  type Bucket,
  type BucketName,
  bucketKey,
  findBucket,
  findVolume,
  followLinks,
  resolveBucket,
} from './buckets.js';
import type { ReadContext } from './handler.js';
import { aclsOf, filePath, findEntry, hasPaths, prefixAcls } from './paths.js';

export type KeyName = BucketName & { readonly key: string };

export function isAdministrator({ config, user }: ReadContext): boolean {
  if (config.administrators.has(user.name) || config.administrators.has('*')) return true;
  return user.groups?.some((group) => config.administratorGroups.has(group)) === true;
}

/** Returns whether ACLs apply to the request's user: they are enabled, and the user is not an administrator. */
export function isRestricted(context: ReadContext): boolean {
  return context.config.isAclEnabled && !isAdministrator(context);
}

export function denied({ user }: ReadContext, what: string): OzoneError {
  return new OzoneError('PERMISSION_DENIED', `the user ${quote(user.name)} ${what}`);
}

function requireRight(context: ReadContext, acls: readonly Acl[], right: Right, path: string): void {
  if (!grants(acls, context.user, right)) throw denied(context, `lacks ${right} on ${quote(path)}`);
}

export function volumeAllows({ user }: ReadContext, volume: VolumeInfo, right: Right): boolean {
  return volume.ownerName === user.name || grants(volume.volumeAcls, user, right);
}

export function checkVolume(context: ReadContext, volume: string, right: Right): void {
  if (volumeAllows(context, findVolume(context.rows, volume), right)) return;
  throw denied(context, `lacks ${right} on ${quote(`/${volume}`)}`);
}

function owns({ rows, user }: ReadContext, info: BucketInfo): boolean {
  return info.owner === user.name || findVolume(rows, info.volumeName).ownerName === user.name;
}

function checkRow(context: ReadContext, info: BucketInfo, right: Right): void {
  checkVolume(context, info.volumeName, 'READ');
  if (!owns(context, info)) requireRight(context, info.acls, right, bucketKey(info));
}

/** Checks a right on the named bucket itself. If the bucket is a link, its source is not consulted. */
export function checkBucket(context: ReadContext, name: BucketName, right: Right): void {
  checkVolume(context, name.volume, 'READ');
  checkRow(context, findBucket(context.rows, name), right);
}

/** Checks that the user owns the bucket or its volume. */
export function checkOwner(context: ReadContext, name: BucketName): void {
  const info = findBucket(context.rows, name);
  if (!owns(context, info)) throw denied(context, `does not own ${quote(bucketKey(info))}`);
}

/** Checks READ on each link that is followed, and `right` on the bucket at the end. Returns that bucket. */
export function checkContents(context: ReadContext, name: BucketName, right: Right): Bucket {
  checkVolume(context, name.volume, 'READ');
  const chain = followLinks(context.rows, name);
  for (const info of chain) checkRow(context, info, info === chain.at(-1) ? right : 'READ');
  return resolveBucket(context.rows, name);
}

/**
 * Checks a right on a key, and the rights that this needs on its volume, bucket and longest prefix. `find`, if given,
 * supplies the ACLs to check in place of the key's, such as those of an open key. A missing key passes the check, so
 * that the handler reports it.
 */
export function checkKey(
  context: ReadContext,
  name: KeyName,
  right: Right,
  find?: (bucket: Bucket) => readonly Acl[] | undefined,
): void {
  const { rows, config } = context;
  const above = right === 'CREATE' || right === 'WRITE' ? 'WRITE' : 'READ';
  const bucket = checkContents(context, name, above);
  if (owns(context, bucket.info)) return;
  const check = (acls: readonly Acl[] | undefined, needed: Right, path: string) =>
    acls && requireRight(context, acls, needed, bucket.prefix + path);
  const bare = filePath(bucket, name.key, config);
  const path = hasPaths(bucket, config) ? bare : name.key;
  check(prefixAcls(rows, bucket, path), above, path);
  // The ACLs of the prefix `a/b/` also guard the directory `a/b`, even before that directory exists.
  const own = rows.mayHavePrefixes(bucket.prefix) && rows.get('prefixTable', `${bucket.prefix}${bare}/`);
  if (own && !findEntry(rows, bucket, bare)?.key) check(own.acls, above, `${bare}/`);
  if (find) check(find(bucket), right, path);
  else if (right !== 'CREATE') {
    // In a flat bucket, a file system request may mean the key with a final slash or without one, so check both.
    for (const candidate of bucket.root ? [bare] : [bare, `${bare}/`]) {
      const entry = findEntry(rows, bucket, candidate);
      check(entry && aclsOf(entry), right, candidate);
    }
  }
}

export const readsKey = (name: KeyName, context: ReadContext): void => checkKey(context, name, 'READ');
export const writesKey = (name: KeyName, context: ReadContext): void => checkKey(context, name, 'WRITE');
