// The state of multipart uploads. An upload has two rows: one in `multipartInfoTable`, which lists its committed parts,
// and one in an open table, which holds the future key's ACLs and metadata.
//
// A part counts in its bucket's `usedBytes` from its commit until it is replaced, left out of the completed key or
// aborted.

import { randomUUID } from 'node:crypto';
import { OzoneError, quote } from '../protocol/errors.js';
import type { KeyInfo } from '../protocol/metadata.js';
import type { ArgumentsOf } from '../protocol/operations.js';
import { checkKey } from './access.js';
import { type Bucket, resolveBucket } from './buckets.js';
import { latestBlocks, queueBlocksForPurge } from './deleted.js';
import type { ReadContext, Transaction } from './handler.js';
import { lastName } from './names.js';
import { clientIdOf } from './open-keys.js';
import { keyPath } from './paths.js';
import { pairsOf, valueIn } from './records.js';
import { idText, type RowSource, type UploadInfo } from './rows.js';
import { addUsage, bytesOf } from './usage.js';

type Part = UploadInfo['partKeyInfoList'][number];

/** A multipart upload. `rowKey` is its key in `multipartInfoTable`, and `openKey` is its key in the open table. */
interface Upload {
  readonly path: string;
  readonly upload: UploadInfo;
  readonly rowKey: string;
  readonly openKey: string;
}

export const eTagOf = ({ partName, partKeyInfo }: Part): string => valueIn(partKeyInfo.metadata, 'ETag') ?? partName;
export const bytesOfParts = (parts: readonly Part[]): bigint =>
  parts.reduce((sum, part) => sum + bytesOf(part.partKeyInfo), 0n);

/** Makes an upload id as Ozone does: a version 7 UUID, which begins with the time, followed by a client id. */
export function newUploadId(context: Transaction): string {
  const time = context.now.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}-${clientIdOf(context)}`;
}

export function findUpload(rows: RowSource, bucket: Bucket, path: string, uploadId: string): Upload {
  const rowKey = `${bucket.prefix}${path}/${uploadId}`;
  const upload = rows.get('multipartInfoTable', rowKey);
  if (upload?.uploadID !== uploadId) {
    throw new OzoneError(
      'NO_SUCH_MULTIPART_UPLOAD_ERROR',
      `${quote(bucket.prefix + path)} has no upload ${quote(uploadId)}`,
    );
  }
  if (upload.schemaVersion)
    throw new OzoneError('NOT_SUPPORTED_OPERATION', `the upload ${quote(uploadId)} is in a later Ozone's form`);
  // Use the recorded parent id and not the path, because the directory may have been renamed or deleted since.
  const openKey = bucket.root
    ? `${bucket.root.bucketPrefix}${idText(upload.parentID ?? 0n)}/${lastName(path)}/${uploadId}`
    : rowKey;
  return { path, upload, rowKey, openKey };
}

export function resolveUpload(
  { rows, config }: ReadContext,
  args: ArgumentsOf<'AbortMultiPartUpload'>,
): [Bucket, Upload] {
  const bucket = resolveBucket(rows, args);
  return [bucket, findUpload(rows, bucket, keyPath(bucket, args.key, config), args.uploadId)];
}

/** Checks a right on an upload, against the ACLs in its open row. These grant all rights to the user who began it. */
export function checkUpload(
  context: ReadContext,
  args: ArgumentsOf<'AbortMultiPartUpload'>,
  right: 'READ' | 'WRITE',
): void {
  checkKey(context, args, right, ({ openTable }) => {
    const [, { openKey }] = resolveUpload(context, args);
    return context.rows.get(openTable, openKey)?.acls;
  });
}

export function dropParts(context: Transaction, bucket: Bucket, { rowKey }: Upload, parts: readonly Part[]): void {
  for (const { partKeyInfo } of parts) {
    queueBlocksForPurge(context, `${rowKey}/${idText(partKeyInfo.objectID ?? 0n)}`, partKeyInfo, bucket.info.objectID);
  }
  if (parts.length > 0) addUsage(context.rows, bucket.key, { bytes: -bytesOfParts(parts), names: 0n });
}

/** Deletes both rows of an upload, and queues its parts for purging, except those in `kept`. */
export function endUpload(context: Transaction, bucket: Bucket, found: Upload, kept?: ReadonlySet<Part>): void {
  dropParts(
    context,
    bucket,
    found,
    found.upload.partKeyInfoList.filter((part) => !kept?.has(part)),
  );
  context.rows.delete('multipartInfoTable', found.rowKey);
  context.rows.delete(bucket.openTable, found.openKey);
}

export function chooseParts(
  { config }: ReadContext,
  upload: UploadInfo,
  listed: ArgumentsOf<'CompleteMultiPartUpload'>['parts'],
): Part[] {
  const stored = new Map(upload.partKeyInfoList.map((part) => [part.partNumber, part]));
  if (stored.size === 0) throw new OzoneError('INVALID_PART', 'the upload has no parts');
  if (listed.length === 0) throw new OzoneError('INVALID_REQUEST', 'the list of parts is empty');
  if (listed.some((part, at) => part.partNumber <= (listed[at - 1]?.partNumber ?? 0))) {
    throw new OzoneError('INVALID_PART_ORDER', 'the numbers of the parts must rise');
  }
  return listed.map(({ partNumber, eTag }, at) => {
    const part = stored.get(partNumber);
    if (!part || eTagOf(part) !== eTag)
      throw new OzoneError('INVALID_PART', `there is no part ${partNumber} with the ETag ${quote(eTag)}`);
    if (at === listed.length - 1 || part.partKeyInfo.dataSize >= config.minPartSize) return part;
    throw new OzoneError(
      'ENTITY_TOO_SMALL',
      `part ${partNumber} is not the last, and has under ${config.minPartSize} bytes`,
    );
  });
}

export function joinParts({ now, index }: Transaction, open: KeyInfo, parts: readonly Part[], eTag: string): KeyInfo {
  const keyLocations = parts.flatMap(({ partNumber, partKeyInfo }) =>
    latestBlocks(partKeyInfo).map((block) => ({ ...block, partNumber })),
  );
  return {
    ...open,
    dataSize: parts.reduce((sum, part) => sum + part.partKeyInfo.dataSize, 0n),
    keyLocationList: [{ keyLocations, isMultipartKey: true }],
    modificationTime: now,
    metadata: pairsOf({ ETag: eTag }, open.metadata),
    updateID: index,
    isFile: true,
  };
}
