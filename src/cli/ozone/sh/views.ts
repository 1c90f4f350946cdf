// Rows as the shell prints them, under the names that Ozone's shell uses.
import type { BucketInfo, KeyInfo, Replication, SnapshotInfo, VolumeInfo } from '../../../ozone/index.js';
import { idOf, uuidText } from '../../../ozone/snapshots/snapshot-rows.js';

type Timed = { creationTime?: bigint | undefined; modificationTime?: bigint | undefined };

const timeOf = (time: bigint | undefined) => (time === undefined ? undefined : new Date(Number(time)));
const timesOf = (info: Timed) => ({
  creationTime: timeOf(info.creationTime),
  modificationTime: timeOf(info.modificationTime),
});

function pairsOf(list: KeyInfo['metadata']) {
  return Object.fromEntries(list.map(({ key, value }) => [key, value ?? '']));
}

function replicationView({ type, factor, ecReplicationConfig }: Replication) {
  return { replicationType: type, replicationFactor: factor, ...ecReplicationConfig };
}

export const volumeView = (info: VolumeInfo) => ({
  name: info.volume,
  admin: info.adminName,
  owner: info.ownerName,
  quotaInBytes: info.quotaInBytes,
  quotaInNamespace: info.quotaInNamespace,
  usedNamespace: info.usedNamespace,
  ...timesOf(info),
  metadata: pairsOf(info.metadata),
  refCount: info.refCount,
});

export const bucketView = (info: BucketInfo) => ({
  volumeName: info.volumeName,
  name: info.bucketName,
  owner: info.owner,
  bucketLayout: info.bucketLayout,
  link: Boolean(info.sourceVolume),
  sourceVolume: info.sourceVolume,
  sourceBucket: info.sourceBucket,
  storageType: info.storageType,
  versioning: info.isVersionEnabled,
  replicationConfig: info.defaultReplicationConfig && replicationView(info.defaultReplicationConfig),
  quotaInBytes: info.quotaInBytes,
  quotaInNamespace: info.quotaInNamespace,
  usedBytes: info.usedBytes,
  usedNamespace: info.usedNamespace,
  pendingDeleteBytes: info.snapshotUsedBytes,
  pendingDeleteNamespace: info.snapshotUsedNamespace,
  ...timesOf(info),
  metadata: pairsOf(info.metadata),
});

export const keyView = (info: KeyInfo) => ({
  volumeName: info.volumeName,
  bucketName: info.bucketName,
  name: info.keyName,
  owner: info.ownerName,
  dataSize: info.dataSize,
  ...timesOf(info),
  replicationConfig: replicationView(info),
  // A key in a GDPR bucket keeps its encryption secret in its metadata, and the secret must not be printed.
  metadata: pairsOf(info.metadata.filter(({ key }) => key !== 'secret' || !pairsOf(info.metadata).gdprEnabled)),
  tags: pairsOf(info.tags),
  generation: info.updateID,
});

export function locationsOf({ keyLocationList }: KeyInfo) {
  let keyOffset = 0n;
  return (keyLocationList.at(-1)?.keyLocations ?? []).map(({ blockID, offset, length }) => {
    keyOffset += length;
    return { ...blockID.containerBlockID, length, offset, keyOffset: keyOffset - length };
  });
}

export const snapshotView = (info: SnapshotInfo) => ({
  volumeName: info.volumeName,
  bucketName: info.bucketName,
  name: info.name,
  snapshotId: idOf(info),
  snapshotStatus: info.snapshotStatus,
  creationTime: timeOf(info.creationTime),
  snapshotPath: info.snapshotPath,
  checkpointDir: info.checkpointDir,
  pathPreviousSnapshotId: info.pathPreviousSnapshotID && uuidText(info.pathPreviousSnapshotID),
  referencedReplicatedSize: info.referencedReplicatedSize,
});
