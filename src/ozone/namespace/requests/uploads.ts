// Multipart uploads. A part counts in its bucket's bytes from its commit until it is replaced, left out or aborted.
import { createHash, randomUUID } from 'node:crypto';
import { checkContents, readsKey, writesKey } from '../access.js';
import { type Bucket, resolveBucket } from '../buckets.js';
import { latestBlocks, retireBlocks } from '../deleted.js';
import { OzoneError, quote } from '../errors.js';
import { atKey, inBucket, integer, limit, listOf, maybe, page, shape, text } from '../fields.js';
import type { Handlers, ReadContext, Transaction } from '../handler.js';
import { checkNewPath, lastName } from '../names.js';
import {
  clientIdOf,
  closeKey,
  findOpenKey,
  isPart,
  newKey,
  newKeyFields,
  publishKey,
  replicationFor,
  targetOf,
  writesOpenKey,
  writtenFields,
} from '../open-keys.js';
import type { ArgumentsOf } from '../operations.js';
import { createParents } from '../parents.js';
import { keyPath } from '../paths.js';
import { pageRange, pairsOf, takePage, valueIn } from '../records.js';
import { replication } from '../replication.js';
import { idText, type KeyInfo, type UploadInfo, type View } from '../rows.js';
import { addUsage, bytesOf, checkQuota } from '../usage.js';

type Part = UploadInfo['partKeyInfoList'][number];

/** An upload with the keys of its two rows. */
interface Upload {
  readonly path: string;
  readonly upload: UploadInfo;
  readonly rowKey: string;
  readonly openKey: string;
}

const MOST_PARTS = 10_000;

export const partNumber = integer(1, MOST_PARTS);
const inUpload = { ...atKey, uploadId: text };

const eTagOf = ({ partName, partKeyInfo }: Part): string => valueIn(partKeyInfo.metadata, 'ETag') ?? partName;
const bytesOfParts = (parts: readonly Part[]): bigint =>
  parts.reduce((sum, part) => sum + bytesOf(part.partKeyInfo), 0n);

/** A version 7 UUID, which starts with the time, and a client id. */
function newUploadId(context: Transaction): string {
  const time = context.now.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}-${clientIdOf(context)}`;
}

export function findUpload(rows: View, bucket: Bucket, path: string, uploadId: string): Upload {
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
  // The directory that it began in may have been renamed or deleted since.
  const openKey = bucket.top
    ? `${bucket.top.bucketPrefix}${idText(upload.parentID ?? 0n)}/${lastName(path)}/${uploadId}`
    : rowKey;
  return { path, upload, rowKey, openKey };
}

function resolveUpload({ rows, config }: ReadContext, args: ArgumentsOf<'AbortMultiPartUpload'>): [Bucket, Upload] {
  const bucket = resolveBucket(rows, args);
  return [bucket, findUpload(rows, bucket, keyPath(bucket, args.key, config), args.uploadId)];
}

function dropParts(context: Transaction, bucket: Bucket, { rowKey }: Upload, parts: readonly Part[]): void {
  for (const { partKeyInfo } of parts) {
    retireBlocks(context, `${rowKey}/${idText(partKeyInfo.objectID ?? 0n)}`, partKeyInfo, bucket.info.objectID);
  }
  if (parts.length > 0) addUsage(context.rows, bucket.key, { bytes: -bytesOfParts(parts), names: 0n });
}

/** Removes its rows, and its parts but for those that are `kept`. */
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

function chooseParts(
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
    if (at === listed.length - 1 || part.partKeyInfo.dataSize >= config.smallestPart) return part;
    throw new OzoneError(
      'ENTITY_TOO_SMALL',
      `part ${partNumber} is not the last, and has under ${config.smallestPart} bytes`,
    );
  });
}

function joinParts({ now, index }: Transaction, open: KeyInfo, parts: readonly Part[], eTag: string): KeyInfo {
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

export const uploadRequests: Handlers = {
  InitiateMultiPartUpload: {
    kind: 'write',
    takes: newKeyFields,
    authorize: writesKey,
    run(args, context) {
      const { rows, config, now, index } = context;
      const bucket = resolveBucket(rows, args);
      const path = keyPath(bucket, args.key, config);
      checkNewPath(path, config);
      const { ancestry } = targetOf(context, bucket, path);
      checkQuota(bucket, 0, ancestry.missing.length);
      const place = createParents(context, bucket, ancestry, args.acls);
      const key = newKey(
        context,
        bucket,
        { path, ancestry, place },
        args,
        replicationFor(context, bucket, args.replication),
      );
      const uploadId = newUploadId(context);
      const keyLocationList = [{ version: 0n, keyLocations: [], isMultipartKey: true }];
      rows.put(bucket.openTable, `${place.rowKey}/${uploadId}`, { ...key, keyLocationList, isFile: false });
      const { type, factor, objectID, parentID, ecReplicationConfig } = key;
      rows.put('multipartInfoTable', `${bucket.prefix}${path}/${uploadId}`, {
        uploadID: uploadId,
        creationTime: now,
        type,
        factor,
        partKeyInfoList: [],
        objectID,
        updateID: index,
        parentID,
        ecReplicationConfig,
        acls: [],
      });
      return { uploadId };
    },
  },

  CommitMultiPartUpload: {
    kind: 'write',
    takes: { ...writtenFields, uploadId: text, partNumber },
    authorize: writesOpenKey,
    run(args, context) {
      const { rows, index } = context;
      const { partNumber, uploadId } = args;
      const [bucket, found] = resolveUpload(context, args);
      const opened = findOpenKey(context, bucket, args);
      if (!isPart(opened.open)) throw new OzoneError('INVALID_REQUEST', 'the key was not opened as a part');
      const partKeyInfo = closeKey(context, bucket, opened, args);
      const part = { partName: `${bucket.prefix}${found.path}-${uploadId}-${partNumber}`, partNumber, partKeyInfo };
      const stored = found.upload.partKeyInfoList;
      const replaced = stored.filter((other) => other.partNumber === partNumber);
      checkQuota(bucket, bytesOf(partKeyInfo) - bytesOfParts(replaced), 0);
      dropParts(context, bucket, found, replaced);
      const partKeyInfoList = [...stored.filter((other) => other.partNumber !== partNumber), part];
      partKeyInfoList.sort((a, b) => a.partNumber - b.partNumber);
      rows.put('multipartInfoTable', found.rowKey, { ...found.upload, partKeyInfoList, updateID: index });
      addUsage(rows, bucket.key, { bytes: bytesOf(partKeyInfo), names: 0n });
      return { partName: part.partName, eTag: eTagOf(part) };
    },
  },

  CompleteMultiPartUpload: {
    kind: 'write',
    takes: { ...inUpload, parts: listOf(shape({ partNumber, eTag: text }, 'ignored'), MOST_PARTS), replication },
    authorize: writesKey,
    run(args, context) {
      const [bucket, found] = resolveUpload(context, args);
      const { path, upload } = found;
      const open = context.rows.get(bucket.openTable, found.openKey);
      if (!open)
        throw new OzoneError(
          'NO_SUCH_MULTIPART_UPLOAD_ERROR',
          `the upload ${quote(args.uploadId)} has lost its open key`,
        );
      const parts = chooseParts(context, upload, args.parts);
      const eTag = `${createHash('md5').update(parts.map(eTagOf).join('')).digest('hex')}-${parts.length}`;
      const { ancestry, existing } = targetOf(context, bucket, path);
      checkQuota(bucket, 0, ancestry.missing.length + 1);
      const place = createParents(context, bucket, ancestry);
      const key = { ...joinParts(context, open, parts, eTag), keyName: path };
      if (existing) {
        const { creationTime, acls, ownerName, $unknown } = existing;
        Object.assign(key, { creationTime, acls, ownerName, $unknown });
      }
      endUpload(context, bucket, found, new Set(parts));
      publishKey(context, bucket, place, key, existing, bytesOfParts(parts));
      return { eTag };
    },
  },

  AbortMultiPartUpload: {
    kind: 'write',
    takes: { ...inUpload, replication },
    authorize: writesKey,
    run: (args, context) => endUpload(context, ...resolveUpload(context, args)),
  },

  ListMultiPartUploadParts: {
    kind: 'read',
    takes: { ...inUpload, partNumberMarker: maybe(integer(0)), limit },
    authorize: readsKey,
    run(args, context) {
      const [, { upload }] = resolveUpload(context, args);
      const later = upload.partKeyInfoList.filter((part) => part.partNumber > (args.partNumberMarker ?? 0));
      const [found, next] = takePage(later, args.limit, context.config);
      const parts = found.map((part) => {
        const { dataSize: size, modificationTime } = part.partKeyInfo;
        return { partNumber: part.partNumber, partName: part.partName, eTag: eTagOf(part), size, modificationTime };
      });
      return { parts, nextPartNumberMarker: (next && parts.at(-1)?.partNumber) ?? 0, isTruncated: next !== undefined };
    },
  },

  ListMultipartUploads: {
    kind: 'read',
    takes: { ...inBucket, ...page },
    authorize: (args, context) => void checkContents(context, args, 'LIST'),
    run(args, { rows, config }) {
      const { prefix } = resolveBucket(rows, args);
      const [found, next] = takePage(rows.entries('multipartInfoTable', pageRange(prefix, args)), args.limit, config);
      const uploads = found.map(([rowKey, { uploadID, creationTime }]) => ({
        key: rowKey.slice(prefix.length, -uploadID.length - 1),
        uploadId: uploadID,
        creationTime,
      }));
      return { uploads, isTruncated: next !== undefined };
    },
  },
};
