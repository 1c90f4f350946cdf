// Creates, finds and abandons open keys. A key, a file or a part of an upload is open from its creation to its commit.
// Meanwhile its row is in `openKeyTable` or `openFileTable`, under its future row key and a client id.

import type { BlockId } from '../blocks/block-store.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { KeyInfo, KeyLocation, Replication } from '../protocol/metadata.js';
import type { ArgumentsOf } from '../protocol/operations.js';
import { checkKey, type KeyName } from './access.js';
import { newAcls } from './acls.js';
import { type Bucket, bucketKey } from './buckets.js';
import { queueBlocksForPurge } from './deleted.js';
import { amount, atKey, type Check, described, id, listOf, maybe, replication, shape, texts } from './fields.js';
import type { ReadContext, Transaction, WriteContext } from './handler.js';
import { type Ancestry, ancestryOf, inheritedAcls, withoutParents } from './parents.js';
import { hasPaths, isFlatDirectory, keyPath, type Place, placeOf } from './paths.js';
import { baseId, pairsOf, valueIn } from './records.js';
import { idText, type RowSource } from './rows.js';

type Opened = KeyName & { readonly clientId: bigint };

const HSYNC_CLIENT = 'hsyncClientId';

const metadata: Check = maybe((where, value) => {
  const given = texts(where, value) as object;
  if (!('CKDEL' in given || HSYNC_CLIENT in given)) return given;
  throw new OzoneError('INVALID_REQUEST', `CKDEL and ${HSYNC_CLIENT} are reserved names in a key's metadata`);
});

const blockID = shape({ containerBlockID: shape({ containerID: id, localID: id }), blockCommitSequenceId: maybe(id) });

export const newKeyFields = { ...atKey, ...described, metadata, tags: maybe(texts), replication };
export const writtenFields = {
  ...atKey,
  clientId: id,
  size: maybe(amount),
  blocks: maybe(listOf(shape({ blockID, length: amount }, 'ignored'))),
  metadata,
  replication,
};

/** Returns whether Ozone hsynced this key. It is then both committed and open, and both rows list the same blocks. */
export function isHsynced(key: KeyInfo): boolean {
  return valueIn(key.metadata, HSYNC_CLIENT) !== undefined;
}

/** Makes a client id from the time and the low 16 bits of the transaction index. */
export function clientIdOf({ now, index }: Transaction): bigint {
  return (now << 16n) | (index & 0xffffn);
}

export function notAFile(bucket: Bucket, path: string): OzoneError {
  return new OzoneError('NOT_A_FILE', `${quote(bucket.prefix + path)} is a directory`);
}

/**
 * Checks that a key can be written at `path`. Returns the state of its parents, and the key that is there now, if any.
 */
export function targetOf(
  { rows, config }: ReadContext,
  bucket: Bucket,
  path: string,
  isFile = hasPaths(bucket, config),
) {
  if (bucket.info.beinfo) {
    throw new OzoneError(
      'NOT_SUPPORTED_OPERATION',
      `the bucket ${quote(bucket.key)} is encrypted, and there is no key server`,
    );
  }
  const ancestry = isFile ? ancestryOf(rows, bucket, path, 'NOT_A_FILE') : withoutParents(path);
  const { parent, missing, name } = ancestry;
  if (parent && missing.length > 0) return { ancestry, existing: undefined };
  const existing = rows.get(bucket.keyTable, (parent?.prefix ?? bucket.prefix) + name);
  if (!existing && isFile && (parent ? rows.directory(parent, name) : isFlatDirectory(rows, bucket, path))) {
    throw notAFile(bucket, path);
  }
  return { ancestry, existing };
}

export function replicationFor(
  { config }: ReadContext,
  bucket: Bucket,
  requested: Replication | undefined,
): Replication {
  return requested ?? bucket.info.defaultReplicationConfig ?? config.defaultReplication;
}

export function locationOf({ containerID, localID }: BlockId, length: bigint): KeyLocation {
  const blockID = { containerBlockID: { containerID, localID }, blockCommitSequenceId: 0n };
  return { blockID, offset: 0n, length, createVersion: 0n, partNumber: 0 };
}

/** Builds the row of a new key, which has no blocks yet. */
export function newKey(
  { rows, user, now, index }: WriteContext,
  bucket: Bucket,
  { path, ancestry, place }: { path: string; ancestry: Ancestry; place: Place },
  args: ArgumentsOf<'InitiateMultiPartUpload'>,
  { type, factor, ecReplicationConfig }: Replication,
): KeyInfo {
  return {
    volumeName: bucket.info.volumeName,
    bucketName: bucket.info.bucketName,
    keyName: path,
    dataSize: 0n,
    type,
    factor,
    keyLocationList: [],
    creationTime: now,
    modificationTime: now,
    latestVersion: 0n,
    metadata: pairsOf(args.metadata),
    acls: newAcls(user, args.acls, inheritedAcls(rows, bucket, path, ancestry), 'ACCESS'),
    objectID: bucket.root ? baseId(index) + BigInt(ancestry.missing.length + 1) : baseId(index),
    updateID: index,
    parentID: place.parent?.id ?? 0n,
    ecReplicationConfig: ecReplicationConfig && { ...ecReplicationConfig },
    isFile: true,
    ownerName: user.name,
    tags: pairsOf(args.tags),
    expectedDataGeneration: undefined,
  };
}

export function findOpenKey({ rows, config }: ReadContext, bucket: Bucket, { key, clientId }: Opened) {
  const path = keyPath(bucket, key, config);
  const place = placeOf(rows, bucket, path);
  if (!place) throw new OzoneError('DIRECTORY_NOT_FOUND', `the directory of ${quote(bucket.prefix + path)} is gone`);
  const rowKey = `${place.rowKey}/${clientId}`;
  const open = rows.get(bucket.openTable, rowKey);
  if (!open)
    throw new OzoneError('KEY_NOT_FOUND', `${quote(bucket.prefix + path)} is not open for the client ${clientId}`);
  if (isHsynced(open)) throw new OzoneError('NOT_SUPPORTED_OPERATION', `${quote(bucket.prefix + path)} was hsynced`);
  return { path, place, rowKey, open };
}

export function writesOpenKey(args: Opened, context: ReadContext): void {
  checkKey(context, args, 'WRITE', (bucket) => findOpenKey(context, bucket, args).open.acls);
}

export function isPart(open: KeyInfo): boolean {
  return open.keyLocationList.at(-1)?.isMultipartKey === true;
}

/** Deletes an open key's row, and queues its blocks for purging. */
export function abandonKey(context: Transaction, table: Bucket['openTable'], rowKey: string, open: KeyInfo): void {
  context.rows.delete(table, rowKey);
  queueBlocksForPurge(context, `${rowKey}/${idText(open.objectID ?? 0n)}`, open, bucketIdOf(context.rows, open));
}

function bucketIdOf(rows: RowSource, key: KeyInfo): bigint {
  return rows.get('bucketTable', bucketKey(key))?.objectID ?? 0n;
}
