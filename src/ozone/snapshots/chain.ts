// The rows of `snapshotInfoTable`. They form two kinds of chain: each snapshot links to the previous snapshot of its
// bucket, and to the previous snapshot of the whole namespace.

import { ShaleError } from '../../index.js';
import type * as messages from '../messages/index.js';
import type { RowSource } from '../namespace/rows.js';
import type { Decoded } from '../protobuf/schema.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';

type Uuid = Decoded<typeof messages.UUID>;

type Link = 'pathPreviousSnapshotID' | 'globalPreviousSnapshotID';

export const keyOf = ({ volumeName, bucketName, name }: SnapshotInfo): string => `/${volumeName}/${bucketName}/${name}`;
export const bucketOf = ({ volumeName, bucketName }: { volumeName: string; bucketName: string }): InBucket => ({
  volume: volumeName,
  bucket: bucketName,
});
export const isDeleted = ({ snapshotStatus }: SnapshotInfo): boolean => snapshotStatus === 'SNAPSHOT_DELETED';
export const idOf = ({ snapshotID }: SnapshotInfo): string => uuidText(snapshotID);

export function uuidText({ mostSigBits, leastSigBits }: Uuid): string {
  const hex = [mostSigBits, leastSigBits].map((bits) => BigInt.asUintN(64, bits).toString(16).padStart(16, '0'));
  return hex.join('').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function uuidOf(text: string): Uuid {
  const bytes = Buffer.from(text.replaceAll('-', ''), 'hex');
  return { mostSigBits: bytes.readBigInt64BE(0), leastSigBits: bytes.readBigInt64BE(8) };
}

/** Returns the snapshots whose row keys begin with `prefix`, in the order of those keys. */
export function snapshotsUnder(rows: RowSource, prefix: string): SnapshotInfo[] {
  return Array.from(rows.entries('snapshotInfoTable', { prefix }), ([, info]) => info as SnapshotInfo);
}

/**
 * Returns the snapshots of a bucket, or of the whole namespace if `within` is omitted, oldest first. Deleted snapshots
 * that have not been removed yet are included. Throws `CORRUPTION` if the links do not form a single chain.
 */
export function chainOf(rows: RowSource, within?: InBucket): SnapshotInfo[] {
  const prefix = within ? `/${within.volume}/${within.bucket}/` : '/';
  const link: Link = within ? 'pathPreviousSnapshotID' : 'globalPreviousSnapshotID';
  const all = snapshotsUnder(rows, prefix);
  const after = new Map(all.map((info) => [info[link] && uuidText(info[link]), info]));
  const chain: SnapshotInfo[] = [];
  for (let info = after.get(undefined); info && chain.length <= all.length; info = after.get(idOf(info))) {
    chain.push(info);
  }
  if (chain.length === all.length) return chain;
  throw new ShaleError('CORRUPTION', `the snapshots under ${quote(prefix)} do not form one chain by ${link}`);
}

export function findSnapshot(rows: RowSource, { volume, bucket }: InBucket, name: string): SnapshotInfo {
  const info = rows.get('snapshotInfoTable', `/${volume}/${bucket}/${name}`) as SnapshotInfo | undefined;
  if (info) return info;
  throw new OzoneError('FILE_NOT_FOUND', `/${volume}/${bucket} has no snapshot ${quote(name)}`);
}

export function findActive(rows: RowSource, within: InBucket, name: string): SnapshotInfo {
  const info = findSnapshot(rows, within, name);
  if (!isDeleted(info)) return info;
  throw new OzoneError('FILE_NOT_FOUND', `the snapshot ${quote(name)} has been deleted`);
}

/** Returns a bucket's snapshots that have not been deleted, sorted by name. */
export function activeSnapshots(rows: RowSource, { volume, bucket }: InBucket): SnapshotInfo[] {
  return snapshotsUnder(rows, `/${volume}/${bucket}/`).filter((info) => !isDeleted(info));
}
