// Reads the rows of `snapshotInfoTable`, by name. chain.ts follows the links between them.

import type * as messages from '../messages/index.js';
import type { RowRange, RowSource } from '../namespace/rows.js';
import type { Decoded } from '../protobuf/schema.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';

type Uuid = Decoded<typeof messages.UUID>;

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

/** Yields those snapshots in a range of row keys that have not been deleted, in the order of their names. */
export function* activeSnapshots(rows: RowSource, range: RowRange): Generator<SnapshotInfo> {
  for (const [, info] of rows.entries('snapshotInfoTable', range)) {
    if (!isDeleted(info as SnapshotInfo)) yield info as SnapshotInfo;
  }
}
