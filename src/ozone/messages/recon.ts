// Recon's histories and counts.
import { message } from '../protobuf/message.js';
import { optional, repeated, required } from '../protobuf/schema.js';

export const ContainerReplicaHistoryProto = message('hadoop.hdds.ContainerReplicaHistoryProto', {
  uuid: required(1, 'string'),
  firstSeenTime: required(2, 'int64'),
  lastSeenTime: required(3, 'int64'),
  bcsId: required(4, 'int64'),
  state: optional(5, 'string'),
  dataChecksum: optional(6, 'int64'),
});

export const ContainerReplicaHistoryListProto = message('hadoop.hdds.ContainerReplicaHistoryListProto', {
  replicaHistory: repeated(1, ContainerReplicaHistoryProto),
});

export const GlobalStatsValueProto = message('hadoop.ozone.GlobalStatsValueProto', { value: required(1, 'int64') });

export const FileSizeCountKeyProto = message('hadoop.ozone.FileSizeCountKeyProto', {
  volume: required(1, 'string'),
  bucket: required(2, 'string'),
  fileSizeUpperBound: required(3, 'int64'),
});
