// The requests that create, describe, change, delete and list volumes.

import type { Database } from '../../../index.js';
import * as messages from '../../messages/index.js';
import { OzoneError, quote } from '../../protocol/errors.js';
import type { VolumeInfo } from '../../protocol/metadata.js';
import type { ArgumentsOf, User } from '../../protocol/operations.js';
import { checkVolume, denied, isRestricted, volumeAllows } from '../access.js';
import { newAcls } from '../acls.js';
import { BucketQuotas } from '../bucket-totals.js';
import { findVolume } from '../buckets.js';
import { type Config, processUser } from '../config.js';
import { described, filledText, inVolume, maybe, page, quotas } from '../fields.js';
import type { Handlers, ReadContext } from '../handler.js';
import { IndexedBatch } from '../indexed-batch.js';
import { checkName } from '../names.js';
import { baseId, pageRange, pairsOf, takePage } from '../records.js';
import { compareNames, hasAny, type RowSource } from '../rows.js';
import { StoredRows } from '../stored-rows.js';
import { signed } from '../usage.js';

interface Writing {
  readonly rows: IndexedBatch;
  readonly config: Config;
  readonly user: User;
  readonly now: bigint;
  readonly index: bigint;
}

const unsigned = (value: bigint | number): bigint => BigInt.asUintN(64, BigInt(value));

/** Copies a volume's row for a response, with its quota and counter as signed numbers. */
function forResponse(info: VolumeInfo): VolumeInfo {
  const copy = messages.VolumeInfo.decode(messages.VolumeInfo.encode(info));
  return { ...copy, quotaInBytes: signed(copy.quotaInBytes ?? -1n), usedNamespace: signed(copy.usedNamespace) };
}

function addToOwner({ rows, config, index }: Writing, owner: string, volume: string): void {
  const row = rows.get('userTable', owner) ?? { volumeNames: [], objectID: index };
  if (row.volumeNames.length >= config.maxVolumesPerUser) {
    throw new OzoneError('USER_TOO_MANY_VOLUMES', `${quote(owner)} already owns ${row.volumeNames.length} volumes`);
  }
  rows.put('userTable', owner, { ...row, volumeNames: [...new Set([...row.volumeNames, volume])], updateID: index });
}

function removeFromOwner({ rows, index }: Writing, { ownerName, volume }: VolumeInfo): void {
  const row = rows.get('userTable', ownerName);
  const volumeNames = row?.volumeNames.filter((name) => name !== volume) ?? [];
  if (volumeNames.length === 0) rows.delete('userTable', ownerName);
  else rows.put('userTable', ownerName, { ...row, volumeNames, updateID: index });
}

function newVolume({ user, now, index }: Writing, args: ArgumentsOf<'CreateVolume'>): VolumeInfo {
  return {
    adminName: user.name,
    ownerName: args.owner ?? user.name,
    volume: args.volume,
    quotaInBytes: unsigned(args.quotaInBytes ?? -1),
    metadata: pairsOf(args.metadata),
    volumeAcls: newAcls(user, args.acls, [], 'ACCESS'),
    creationTime: now,
    objectID: baseId(index),
    updateID: index,
    modificationTime: now,
    quotaInNamespace: BigInt(args.quotaInNamespace ?? -1),
    usedNamespace: 0n,
    refCount: 0n,
  };
}

/**
 * Creates the volume `s3v`, which holds S3's buckets, if it is missing. As in Ozone, this happens at start-up outside
 * any transaction, and the volume gets the object id of the highest possible transaction.
 */
export async function createS3Volume({
  db,
  config,
  now,
}: {
  db: Database;
  config: Config;
  now(): number;
}): Promise<void> {
  const rows = new IndexedBatch(new StoredRows(db));
  if (rows.has('volumeTable', '/s3v')) return;
  const user = processUser();
  const writing = {
    rows,
    config: { ...config, maxVolumesPerUser: Infinity },
    user,
    now: BigInt(Math.floor(now())),
    index: 2n ** 54n - 1n,
  };
  const acls = user.groups?.slice(0, 1).map((group) => `group:${group}:a`);
  const volumeAcls = newAcls({ name: user.name }, acls, [], 'ACCESS');
  rows.put('volumeTable', '/s3v', { ...newVolume(writing, { volume: 's3v' }), volumeAcls, updateID: unsigned(-1) });
  addToOwner(writing, user.name, 's3v');
  await rows.commit(db, undefined);
}

/**
 * Checks that, if a volume has a space quota, each of its buckets except links has one too, and that their sum fits.
 */
export function checkBucketQuotas(rows: RowSource, { volume, quotaInBytes = -1n }: VolumeInfo): void {
  const quota = signed(quotaInBytes);
  if (quota < 0n) return;
  const { sum = 0n, unlimited: [key] = [] } = rows.aggregate(BucketQuotas).volumes.get(volume) ?? {};
  if (key) throw new OzoneError('QUOTA_ERROR', `${quote(key)} needs a space quota if its volume has one`);
  if (sum <= quota) return;
  throw new OzoneError(
    'QUOTA_EXCEEDED',
    `the buckets of ${quote(volume)} would have quotas of ${sum} bytes, and it has ${quota}`,
  );
}

export function checkBucketCount({ volume, quotaInNamespace = -1n, usedNamespace }: VolumeInfo): void {
  if (quotaInNamespace < 0n || signed(usedNamespace) <= quotaInNamespace) return;
  throw new OzoneError(
    'QUOTA_EXCEEDED',
    `${quote(volume)} cannot have ${usedNamespace} buckets and a quota of ${quotaInNamespace}`,
  );
}

/** Yields the rows of the volumes that `userTable` lists for an owner, so that the other volumes are never read. */
function* ownedBy(rows: RowSource, owner: string, args: ArgumentsOf<'ListVolumes'>): Generator<[string, VolumeInfo]> {
  const { prefix = '', startAfter = '' } = args;
  const names = rows.get('userTable', owner)?.volumeNames ?? [];
  for (const name of names
    .filter((it) => it.startsWith(prefix) && compareNames(it, startAfter) > 0)
    .sort(compareNames)) {
    const info = rows.get('volumeTable', `/${name}`);
    if (info?.ownerName === owner) yield [`/${name}`, info];
  }
}

function* listable(context: ReadContext, args: ArgumentsOf<'ListVolumes'>): Generator<VolumeInfo> {
  const { rows } = context;
  const { owner } = args;
  const found = owner === undefined ? rows.entries('volumeTable', pageRange('/', args)) : ownedBy(rows, owner, args);
  for (const [, info] of found) {
    if (!isRestricted(context) || volumeAllows(context, info, 'LIST')) yield forResponse(info);
  }
}

export const volumeRequests: Handlers = {
  CreateVolume: {
    kind: 'write',
    takes: { ...inVolume, ...quotas, ...described, owner: maybe(filledText) },
    authorize(_, context) {
      throw denied(context, 'is no administrator, and cannot create volumes');
    },
    run(args, context) {
      const { rows, config } = context;
      checkName(args.volume, 'INVALID_VOLUME_NAME', !config.isS3Strict);
      const key = `/${args.volume}`;
      if (rows.has('volumeTable', key))
        throw new OzoneError('VOLUME_ALREADY_EXISTS', `the volume ${quote(args.volume)} exists`);
      const info = newVolume(context, args);
      addToOwner(context, info.ownerName, args.volume);
      rows.put('volumeTable', key, info);
    },
  },

  InfoVolume: {
    kind: 'read',
    takes: inVolume,
    authorize: ({ volume }, context) => checkVolume(context, volume, 'READ'),
    run: ({ volume }, { rows }) => forResponse(findVolume(rows, volume)),
  },

  SetVolumeProperty: {
    kind: 'write',
    takes: { ...inVolume, ...quotas, owner: maybe(filledText) },
    authorize({ volume, owner, quotaInBytes, quotaInNamespace }, context) {
      if (owner !== undefined) checkVolume(context, volume, 'WRITE_ACL');
      if (owner === undefined || (quotaInBytes ?? quotaInNamespace) !== undefined)
        checkVolume(context, volume, 'WRITE');
    },
    run({ volume, owner, quotaInBytes, quotaInNamespace }, context) {
      const { rows, now, index } = context;
      const info = { ...findVolume(rows, volume), modificationTime: now, updateID: index };
      if (quotaInBytes !== undefined) {
        info.quotaInBytes = unsigned(quotaInBytes);
        checkBucketQuotas(rows, info);
      }
      if (quotaInNamespace !== undefined) {
        info.quotaInNamespace = BigInt(quotaInNamespace);
        checkBucketCount(info);
      }
      if (owner !== undefined && owner !== info.ownerName) {
        removeFromOwner(context, info);
        addToOwner(context, owner, volume);
        info.ownerName = owner;
      }
      rows.put('volumeTable', `/${volume}`, info);
    },
  },

  DeleteVolume: {
    kind: 'write',
    takes: inVolume,
    authorize: ({ volume }, context) => checkVolume(context, volume, 'DELETE'),
    run({ volume }, context) {
      const { rows } = context;
      const info = findVolume(rows, volume);
      if (info.refCount) throw new OzoneError('VOLUME_IS_REFERENCED', `a tenant refers to the volume ${quote(volume)}`);
      if (hasAny(rows, 'bucketTable', `/${volume}/`))
        throw new OzoneError('VOLUME_NOT_EMPTY', `the volume ${quote(volume)} is not empty`);
      removeFromOwner(context, info);
      rows.delete('volumeTable', `/${volume}`);
    },
  },

  ListVolumes: {
    kind: 'read',
    takes: { ...page, owner: maybe(filledText) },
    // Anyone may send this request. `listable` leaves out the volumes that the user may not list.
    authorize() {},
    run(args, context) {
      const [volumes, next] = takePage(listable(context, args), args.limit, context.config);
      return { volumes, isTruncated: next !== undefined };
    },
  },
};
