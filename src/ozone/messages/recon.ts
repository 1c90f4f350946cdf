// The protobuf messages in which Recon records replica histories and counts.

import { message } from '../protobuf/message.js';
import { optional, repeated, required } from '../protobuf/schema.js';

/** The period during which one datanode was seen to hold a replica of a container. */
export const ContainerReplicaHistoryProto = message('hadoop.hdds.ContainerReplicaHistoryProto', {
  uuid: required(1, 'string'),
  firstSeenTime: required(2, 'int64'),
  lastSeenTime: required(3, 'int64'),
  bcsId: required(4, 'int64'),
  state: optional(5, 'string'),
  dataChecksum: optional(6, 'int64'),
});

/** The history of all replicas of one container. It is the value of `replica_history_v2`. */
export const ContainerReplicaHistoryListProto = message('hadoop.hdds.ContainerReplicaHistoryListProto', {
  replicaHistory: repeated(1, ContainerReplicaHistoryProto),
});

/** One named count. It is the value of `globalStatsTable`. */
export const GlobalStatsValueProto = message('hadoop.ozone.GlobalStatsValueProto', { value: required(1, 'int64') });

/** A bucket and a range of file sizes. It is the key of `fileCountBySizeTable`. */
export const FileSizeCountKeyProto = message('hadoop.ozone.FileSizeCountKeyProto', {
  volume: required(1, 'string'),
  bucket: required(2, 'string'),
  fileSizeUpperBound: required(3, 'int64'),
});
