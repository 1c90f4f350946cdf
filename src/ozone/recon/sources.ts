// What Recon remembers about each row of om.db.
//
// The WAL gives a row's new value but not its old one, which is needed to update a total. Ozone's Recon keeps a whole
// copy of om.db for that. This one keeps only each row's share: the few fields that the row contributes to Recon's
// tables. Two tables that Ozone does not have hold the follower's state:
//
//   omShareTable     <table name><row key>  the row's `Share`, as protobuf
//   omPositionTable  #POSITION              the follower's `Position` in om.db's WAL, as JSON

import { codecs } from '../../index.js';
import { string } from '../codecs/plain.js';
import type { omDatabase } from '../databases/om.js';
import { reconDatabase } from '../databases/recon.js';
import { type DefinedDatabase, defineDatabase } from '../definitions/database-definition.js';
import { BucketInfo, VolumeInfo } from '../messages/om.js';
import { DirectoryInfo, KeyInfo } from '../messages/om-keys.js';
import { message } from '../protobuf/message.js';
import { type Decoded, optional, repeated, required } from '../protobuf/schema.js';
import { replicatedSize } from '../protocol/replication.js';
import type { Position } from './om-wal-reader.js';

/**
 * The tables of om.db that Recon follows, in the order of processing. A key needs its bucket's id, so buckets are
 * first.
 */
export const FOLLOWED = ['volumeTable', 'bucketTable', 'directoryTable', 'fileTable', 'keyTable'] as const;
export type Followed = (typeof FOLLOWED)[number];

/** The number of blocks that one version of a key has in one container. */
const Placement = message('shaledb.Placement', {
  containerId: required(1, 'int64'),
  version: required(2, 'int64'),
  blocks: required(3, 'int32'),
});

const FileShare = message('shaledb.FileShare', {
  volume: required(1, 'string'),
  bucket: required(2, 'string'),
  size: required(3, 'int64'),
  replicatedSize: required(4, 'int64'),
  placements: repeated(5, Placement),
});

/**
 * What one row of om.db contributes. A volume, bucket or directory has an `id`, and a key has `file`. Ids are signed.
 */
export const Share = message('shaledb.Share', {
  id: optional(1, 'int64'),
  parentId: optional(2, 'int64'),
  name: optional(3, 'string'),
  layout: optional(4, 'string'),
  file: optional(5, FileShare),
});
export type Share = Decoded<typeof Share>;

const own = defineDatabase({
  name: reconDatabase.name,
  tables: {
    omShareTable: { key: string, value: Share },
    omPositionTable: { key: string, value: codecs.json<Position>() },
  },
});

export const followerDatabase = { ...reconDatabase, tables: { ...reconDatabase.tables, ...own.tables } };

export type FollowerDatabase = DefinedDatabase<typeof followerDatabase>;
export type OmDatabase = DefinedDatabase<typeof omDatabase>;

const signed = (id = 0n): bigint => BigInt.asIntN(64, id);

/** Computes the share of a stored row. `bucketId` looks up a bucket's object id by its key in `bucketTable`. */
export function shareOf(table: Followed, value: Buffer, bucketId: (key: string) => bigint | undefined): Share {
  if (table === 'volumeTable') return { id: signed(VolumeInfo.decode(value).objectID) };
  if (table === 'bucketTable') {
    const { objectID, bucketName, bucketLayout = 'LEGACY' } = BucketInfo.decode(value);
    return { id: signed(objectID), name: bucketName, layout: String(bucketLayout) };
  }
  if (table === 'directoryTable') {
    const { objectID, parentID, name } = DirectoryInfo.decode(value);
    return { id: signed(objectID), parentId: signed(parentID), name };
  }
  const key = KeyInfo.decode(value);
  const { volumeName: volume, bucketName: bucket, dataSize: size } = key;
  const parentId = table === 'fileTable' ? signed(key.parentID) : bucketId(`/${volume}/${bucket}`);
  const file = { volume, bucket, size, replicatedSize: replicatedSize(size, key), placements: placementsOf(key) };
  return { parentId, file };
}

function placementsOf({ keyLocationList }: Decoded<typeof KeyInfo>): Decoded<typeof Placement>[] {
  const placements = new Map<string, Decoded<typeof Placement>>();
  for (const { version = 0n, keyLocations } of keyLocationList) {
    for (const { blockID } of keyLocations) {
      const containerId = blockID.containerBlockID.containerID;
      const name = `${containerId} ${version}`;
      placements.set(name, { containerId, version, blocks: (placements.get(name)?.blocks ?? 0) + 1 });
    }
  }
  return [...placements.values()];
}
