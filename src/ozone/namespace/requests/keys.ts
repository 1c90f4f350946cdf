// The requests that write and look up a key. `CreateKey` opens the key and allocates its first blocks, `AllocateBlock`
// adds more, and `CommitKey` makes the key visible. Several clients may have one key open; the last commit wins.

import { OzoneError, quote } from '../../protocol/errors.js';
import type { KeyInfo, KeyLocation, Replication } from '../../protocol/metadata.js';
import type { ArgumentsOf, OpenKey } from '../../protocol/operations.js';
import { nodeCount } from '../../protocol/replication.js';
import { readsKey, writesKey } from '../access.js';
import { copyAcls } from '../acls.js';
import { type Bucket, resolveBucket } from '../buckets.js';
import { closeKey, publishKey, replacedAt } from '../commit.js';
import { latestBlocks } from '../deleted.js';
import { amount, atKey, flag, id, maybe, replication, text } from '../fields.js';
import type { Handlers, WriteContext } from '../handler.js';
import { checkNewPath } from '../names.js';
import {
  abandonKey,
  clientIdOf,
  findOpenKey,
  isPart,
  locationOf,
  newKey,
  newKeyFields,
  replicationFor,
  targetOf,
  writesOpenKey,
  writtenFields,
} from '../open-keys.js';
import { createParents } from '../parents.js';
import { directoryAsKey, entryPath, findEntry, keyNotFound, keyPath } from '../paths.js';
import { baseId } from '../records.js';
import { checkUpload, findUpload } from '../uploads.js';
import { checkQuota } from '../usage.js';
import { partNumber } from './uploads.js';

/**
 * Allocates blocks for `size` bytes, and at least one. Throws unless the bucket's quotas have room for the blocks at
 * their full size, with replicas, and for `names` more names.
 */
function allocate(
  context: WriteContext,
  bucket: Bucket,
  replication: Replication,
  size: number,
  names: number,
): KeyLocation[] {
  const { blockSize, maxPreallocatedBlocks } = context.config;
  const count = Math.min(Math.ceil(size / blockSize) || 1, maxPreallocatedBlocks);
  checkQuota(bucket, count * blockSize * nodeCount(replication), names);
  const length = BigInt(blockSize);
  return context.allocate(count, replication).map((block) => locationOf(block, length));
}

function checkGeneration(
  bucket: Bucket,
  path: string,
  existing: KeyInfo | undefined,
  expected: bigint | undefined,
): void {
  if (expected === undefined || existing?.updateID === expected) return;
  if (!existing) throw keyNotFound(bucket, path);
  throw new OzoneError(
    'KEY_NOT_FOUND',
    `${quote(bucket.prefix + path)} is at generation ${existing.updateID}, not ${expected}`,
  );
}

export function openKey(
  context: WriteContext,
  bucket: Bucket,
  path: string,
  { ancestry, existing }: ReturnType<typeof targetOf>,
  args: ArgumentsOf<'CreateKey'>,
): OpenKey {
  const { rows, config } = context;
  checkNewPath(path, config);
  checkGeneration(bucket, path, existing, args.expectedGeneration);
  const upload = args.uploadId === undefined ? undefined : findUpload(rows, bucket, path, args.uploadId).upload;
  const replication = upload ?? replicationFor(context, bucket, args.replication);
  const place = createParents(context, bucket, ancestry, args.acls);
  const keyInfo = newKey(context, bucket, { path, ancestry, place }, args, replication);
  const keyLocations = allocate(context, bucket, replication, Number(args.size ?? 0), ancestry.missing.length + 1);
  keyInfo.dataSize = BigInt(args.size || config.blockSize);
  keyInfo.keyLocationList = [{ version: 0n, keyLocations, isMultipartKey: upload !== undefined }];
  keyInfo.expectedDataGeneration = args.expectedGeneration;
  if (existing && !upload) {
    keyInfo.objectID = existing.objectID;
    keyInfo.creationTime = existing.creationTime;
    keyInfo.acls = copyAcls(existing.acls);
    keyInfo.ownerName = existing.ownerName;
    if (existing.$unknown) keyInfo.$unknown = existing.$unknown;
  }
  const clientId = clientIdOf(context);
  rows.put(bucket.openTable, `${place.rowKey}/${clientId}`, keyInfo);
  return { clientId, keyInfo };
}

/** Returns whether an open key has a new object id, as opposed to the id of a key that it was opened to overwrite. */
function hasOwnId({ objectID = 0n, updateID = 0n, creationTime }: KeyInfo, clientId: bigint): boolean {
  const base = objectID & ~0xffn;
  // `AllocateBlock` changes `updateID`, but the client id still encodes the time and the transaction of the open.
  return base === baseId(updateID) || clientId === ((creationTime << 16n) | ((base >> 8n) & 0xffffn));
}

export const keyRequests: Handlers = {
  CreateKey: {
    kind: 'write',
    takes: {
      ...newKeyFields,
      size: maybe(amount),
      expectedGeneration: maybe(id),
      uploadId: maybe(text),
      partNumber: maybe(partNumber),
    },
    authorize(args, context) {
      writesKey(args, context);
      if (args.uploadId !== undefined) checkUpload(context, { ...args, uploadId: args.uploadId }, 'WRITE');
    },
    run(args, context) {
      if ((args.uploadId === undefined) !== (args.partNumber === undefined)) {
        throw new OzoneError('INVALID_REQUEST', 'a part needs both uploadId and partNumber');
      }
      const bucket = resolveBucket(context.rows, args);
      const path = keyPath(bucket, args.key, context.config);
      return openKey(context, bucket, path, targetOf(context, bucket, path), args);
    },
  },

  AllocateBlock: {
    kind: 'write',
    takes: { ...atKey, clientId: id, replication },
    authorize: writesOpenKey,
    run(args, context) {
      const { rows, now, index } = context;
      const bucket = resolveBucket(rows, args);
      const { rowKey, open } = findOpenKey(context, bucket, args);
      const block = allocate(context, bucket, open, 0, 0)[0] as KeyLocation;
      const list = { ...open.keyLocationList.at(-1), keyLocations: [...latestBlocks(open), block] };
      const keyLocationList = [...open.keyLocationList.slice(0, -1), list];
      rows.put(bucket.openTable, rowKey, { ...open, keyLocationList, modificationTime: now, updateID: index });
      return block;
    },
  },

  CommitKey: {
    kind: 'write',
    takes: { ...writtenFields, hsync: maybe(flag), recovery: maybe(flag) },
    authorize(args, context) {
      writesOpenKey(args, context);
      // Check the key that the commit replaces too, since it may differ from the one that was there at the open.
      writesKey(args, context);
    },
    run(args, context) {
      if (args.hsync || args.recovery)
        throw new OzoneError('NOT_SUPPORTED_OPERATION', 'there is no hsync and no lease recovery');
      const bucket = resolveBucket(context.rows, args);
      const found = findOpenKey(context, bucket, args);
      const { open, place, path } = found;
      if (isPart(open)) throw new OzoneError('INVALID_REQUEST', 'a part is committed by CommitMultiPartUpload');
      const existing = replacedAt(context, bucket, place, path);
      checkGeneration(bucket, path, existing, open.expectedDataGeneration);
      const key = closeKey(context, bucket, found, args);
      // The key that was to be overwritten is gone, but may have been renamed and still have the id. Take a new id.
      if (!existing && !hasOwnId(open, args.clientId)) key.objectID = baseId(context.index);
      publishKey(context, bucket, place, key, existing);
    },
  },

  AbortKey: {
    kind: 'write',
    takes: { ...atKey, clientId: id },
    authorize: writesOpenKey,
    run(args, context) {
      const bucket = resolveBucket(context.rows, args);
      const { rowKey, open } = findOpenKey(context, bucket, args);
      abandonKey(context, bucket.openTable, rowKey, open);
    },
  },

  LookupKey: {
    kind: 'read',
    takes: atKey,
    authorize: readsKey,
    run(args, { rows, config }) {
      const bucket = resolveBucket(rows, args);
      const path = entryPath(bucket, args.key, config);
      const entry = findEntry(rows, bucket, path);
      if (!entry) throw keyNotFound(bucket, path);
      if (entry.directory) return directoryAsKey(bucket.info, `${path}/`, entry.directory.info);
      entry.key.keyName = path;
      return entry.key;
    },
  },
};
