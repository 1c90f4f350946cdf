// The requests for multipart uploads. A part is opened by `CreateKey`; ../uploads.ts describes the rows of an upload.

import { createHash } from 'node:crypto';
import { OzoneError, quote } from '../../protocol/errors.js';
import { partitionPoint } from '../../util/search.js';
import { checkContents, writesKey } from '../access.js';
import { resolveBucket } from '../buckets.js';
import { closeKey, publishKey } from '../commit.js';
import { atKey, inBucket, integer, limit, listOf, maybe, page, replication, shape, text } from '../fields.js';
import type { Handlers } from '../handler.js';
import { checkNewPath } from '../names.js';
import {
  findOpenKey,
  isPart,
  newKey,
  newKeyFields,
  replicationFor,
  targetOf,
  writesOpenKey,
  writtenFields,
} from '../open-keys.js';
import { createParents } from '../parents.js';
import { keyPath } from '../paths.js';
import { pageRange, takePage } from '../records.js';
import {
  bytesOfParts,
  checkUpload,
  chooseParts,
  dropParts,
  endUpload,
  eTagOf,
  joinParts,
  newUploadId,
  resolveUpload,
} from '../uploads.js';
import { addUsage, bytesOf, checkQuota } from '../usage.js';

const MAX_PARTS = 10_000;

export const partNumber = integer(1, MAX_PARTS);
const inUpload = { ...atKey, uploadId: text };

function* itemsFrom<Item>(items: readonly Item[], start: number): Generator<Item> {
  for (let at = start; at < items.length; at++) yield items[at] as Item;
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
    authorize(args, context) {
      checkUpload(context, args, 'WRITE');
      writesOpenKey(args, context);
    },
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
    takes: { ...inUpload, parts: listOf(shape({ partNumber, eTag: text }, 'ignored'), MAX_PARTS), replication },
    authorize(args, context) {
      checkUpload(context, args, 'WRITE');
      writesKey(args, context);
    },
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
    authorize: (args, context) => checkUpload(context, args, 'WRITE'),
    run: (args, context) => endUpload(context, ...resolveUpload(context, args)),
  },

  ListMultiPartUploadParts: {
    kind: 'read',
    takes: { ...inUpload, partNumberMarker: maybe(integer(0)), limit },
    authorize: (args, context) => checkUpload(context, args, 'READ'),
    run(args, context) {
      const [, { upload }] = resolveUpload(context, args);
      const all = upload.partKeyInfoList;
      const start = partitionPoint(all, (part) => part.partNumber <= (args.partNumberMarker ?? 0));
      const [found, next] = takePage(itemsFrom(all, start), args.limit, context.config);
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
