// The requests that create, describe, change, delete and list buckets.

import * as messages from '../../messages/index.js';
import { OzoneError, quote } from '../../protocol/errors.js';
import type { BucketInfo } from '../../protocol/metadata.js';
import type { ArgumentsOf } from '../../protocol/operations.js';
import { checkBucket, checkContents, checkOwner, checkVolume } from '../access.js';
import { newAcls } from '../acls.js';
import { BucketCount } from '../bucket-totals.js';
import { bucketKey, findBucket, findVolume, followLinks, isLink, resolveBucket } from '../buckets.js';
import {
  described,
  filledText,
  flag,
  inBucket,
  inVolume,
  maybe,
  oneOf,
  page,
  quotas,
  replication,
  texts,
} from '../fields.js';
import type { Handlers, WriteContext } from '../handler.js';
import { checkName } from '../names.js';
import { baseId, pageRange, pairsOf, takePage } from '../records.js';
import { hasAny, type RowSource } from '../rows.js';
import { signed, totalUsage } from '../usage.js';
import { checkBucketCount, checkBucketQuotas } from './volumes.js';

const properties = {
  ...inBucket,
  ...quotas,
  owner: maybe(filledText),
  isVersionEnabled: maybe(flag),
  storageType: maybe(oneOf('DISK', 'SSD', 'ARCHIVE', 'RAM_DISK', 'PROVIDED')),
  replication,
  metadata: maybe(texts),
};

/** Copies a bucket's row for a response. The counters become signed, and a link gets the layout of its source. */
function forResponse(rows: RowSource, stored: BucketInfo): BucketInfo {
  const info = messages.BucketInfo.decode(messages.BucketInfo.encode(stored));
  for (const counter of ['usedBytes', 'usedNamespace', 'snapshotUsedBytes', 'snapshotUsedNamespace'] as const) {
    info[counter] = signed(info[counter]);
  }
  info.bucketLayout = (sourceOf(rows, info) ?? info).bucketLayout ?? 'LEGACY';
  return info;
}

function sourceOf(rows: RowSource, link: BucketInfo): BucketInfo | undefined {
  if (!isLink(link)) return undefined;
  try {
    return followLinks(rows, { volume: link.sourceVolume, bucket: link.sourceBucket }).at(-1);
  } catch (error) {
    if (error instanceof OzoneError) return undefined;
    throw error;
  }
}

function newBucket({ rows, config, user, now, index }: WriteContext, args: ArgumentsOf<'CreateBucket'>): BucketInfo {
  return {
    volumeName: args.volume,
    bucketName: args.bucket,
    acls: newAcls(user, args.acls, findVolume(rows, args.volume).volumeAcls, 'ACCESS'),
    isVersionEnabled: args.isVersionEnabled ?? false,
    storageType: args.storageType ?? 'DISK',
    creationTime: now,
    metadata: pairsOf(args.metadata),
    objectID: baseId(index),
    updateID: index,
    modificationTime: now,
    sourceVolume: args.sourceVolume,
    sourceBucket: args.sourceBucket,
    usedBytes: 0n,
    quotaInBytes: BigInt(args.quotaInBytes ?? -1),
    quotaInNamespace: BigInt(args.quotaInNamespace ?? -1),
    usedNamespace: 0n,
    bucketLayout: args.layout ?? config.defaultLayout,
    owner: args.owner ?? user.name,
    defaultReplicationConfig: args.replication,
    snapshotUsedBytes: 0n,
    snapshotUsedNamespace: 0n,
    tags: [],
  };
}

function checkTotal({ rows, config }: WriteContext): void {
  const { total } = rows.aggregate(BucketCount);
  if (total >= config.maxBuckets) throw new OzoneError('TOO_MANY_BUCKETS', `there are already ${total} buckets`);
}

function newQuota(given: bigint | number | undefined, present: bigint | undefined, used: bigint, unit: string) {
  if (given === undefined) return present;
  if (given < 0 || given >= used) return BigInt(given);
  throw new OzoneError('QUOTA_ERROR', `a quota of ${given} ${unit} is below the ${used} that the bucket uses`);
}

function checkEmpty(rows: RowSource, name: ArgumentsOf<'DeleteBucket'>): void {
  const { key, prefix, root } = resolveBucket(rows, name);
  const hasKeys = root
    ? hasAny(rows, 'fileTable', root.prefix) || hasAny(rows, 'directoryTable', root.prefix)
    : hasAny(rows, 'keyTable', prefix);
  if (hasKeys) throw new OzoneError('BUCKET_NOT_EMPTY', `the bucket ${quote(key)} is not empty`);
  if (hasAny(rows, 'multipartInfoTable', prefix)) {
    throw new OzoneError('BUCKET_NOT_EMPTY', `the bucket ${quote(key)} has unfinished multipart uploads`);
  }
  if (hasAny(rows, 'snapshotInfoTable', prefix))
    throw new OzoneError('CONTAINS_SNAPSHOT', `the bucket ${quote(key)} has snapshots`);
}

export const bucketRequests: Handlers = {
  CreateBucket: {
    kind: 'write',
    takes: {
      ...properties,
      ...described,
      layout: maybe(oneOf('FILE_SYSTEM_OPTIMIZED', 'OBJECT_STORE', 'LEGACY')),
      sourceVolume: maybe(filledText),
      sourceBucket: maybe(filledText),
    },
    authorize: ({ volume }, context) => checkVolume(context, volume, 'WRITE'),
    run(args, context) {
      const { rows, config } = context;
      checkName(args.bucket, 'INVALID_BUCKET_NAME', !config.isS3Strict);
      if ((args.sourceVolume === undefined) !== (args.sourceBucket === undefined)) {
        throw new OzoneError('INVALID_REQUEST', 'a link needs both sourceVolume and sourceBucket');
      }
      const info = newBucket(context, args);
      const key = bucketKey(info);
      if (rows.has('bucketTable', key))
        throw new OzoneError('BUCKET_ALREADY_EXISTS', `the bucket ${quote(key)} exists`);
      checkTotal(context);
      rows.put('bucketTable', key, info);
      const volume = { ...findVolume(rows, args.volume) };
      volume.usedNamespace = signed(volume.usedNamespace) + 1n;
      if (!isLink(info)) checkBucketQuotas(rows, volume);
      checkBucketCount(volume);
      rows.put('volumeTable', `/${args.volume}`, volume);
    },
  },

  InfoBucket: {
    kind: 'read',
    takes: { ...inBucket, followLinks: maybe(flag) },
    authorize: (args, context) => void (args.followLinks ? checkContents : checkBucket)(context, args, 'READ'),
    run: (args, { rows }) =>
      forResponse(rows, args.followLinks ? resolveBucket(rows, args).info : findBucket(rows, args)),
  },

  SetBucketProperty: {
    kind: 'write',
    takes: properties,
    authorize: (args, context) => checkOwner(context, args),
    run(args, { rows, now, index }) {
      const info = findBucket(rows, args);
      const { volume, bucket, owner, ...others } = args;
      if (isLink(info) && Object.values(others).some((value) => value !== undefined)) {
        throw new OzoneError(
          'NOT_SUPPORTED_OPERATION',
          `${quote(bucket)} is a link, of which only the owner can be set`,
        );
      }
      const used = totalUsage(info);
      rows.put('bucketTable', bucketKey(info), {
        ...info,
        isVersionEnabled: args.isVersionEnabled ?? info.isVersionEnabled,
        storageType: args.storageType ?? info.storageType,
        metadata: pairsOf(args.metadata, info.metadata),
        updateID: index,
        modificationTime: now,
        quotaInBytes: newQuota(args.quotaInBytes, info.quotaInBytes, used.bytes, 'bytes'),
        quotaInNamespace: newQuota(args.quotaInNamespace, info.quotaInNamespace, used.names, 'names'),
        owner: owner ?? info.owner,
        defaultReplicationConfig: args.replication ?? info.defaultReplicationConfig,
      });
      if (args.quotaInBytes !== undefined) checkBucketQuotas(rows, findVolume(rows, volume));
    },
  },

  DeleteBucket: {
    kind: 'write',
    takes: inBucket,
    authorize: (args, context) => checkBucket(context, args, 'DELETE'),
    run(args, { rows }) {
      const info = findBucket(rows, args);
      if (!isLink(info)) checkEmpty(rows, args);
      rows.delete('bucketTable', bucketKey(info));
      // Prefixes are keyed by the bucket's name, so they would otherwise apply to the next bucket of that name.
      for (const [key] of rows.entries('prefixTable', { prefix: `${bucketKey(info)}/` }))
        rows.delete('prefixTable', key);
      const volume = findVolume(rows, args.volume);
      const count = signed(volume.usedNamespace);
      rows.put('volumeTable', `/${args.volume}`, { ...volume, usedNamespace: count > 0n ? count - 1n : 0n });
    },
  },

  ListBuckets: {
    kind: 'read',
    takes: { ...inVolume, ...page },
    authorize: ({ volume }, context) => checkVolume(context, volume, 'LIST'),
    run(args, { rows, config }) {
      findVolume(rows, args.volume);
      const [found, next] = takePage(
        rows.entries('bucketTable', pageRange(`/${args.volume}/`, args)),
        args.limit,
        config,
      );
      return { buckets: found.map(([, info]) => forResponse(rows, info)), isTruncated: next !== undefined };
    },
  },
};
