// The protobuf messages that all of Ozone's components share, such as those for replication, pipelines and containers.

import { message } from '../protobuf/message.js';
import { enumeration, optional, repeated, required } from '../protobuf/schema.js';

/** One entry of an object's metadata or tags. */
export const KeyValue = message('hadoop.hdds.KeyValue', { key: required(1, 'string'), value: optional(2, 'string') });

/** The kind of storage medium that a bucket asks for. */
export const StorageTypeProto = enumeration('hadoop.hdds.StorageTypeProto', {
  DISK: 1,
  SSD: 2,
  ARCHIVE: 3,
  RAM_DISK: 4,
  PROVIDED: 5,
});

/** The way in which data is replicated: by Ratis, by erasure coding (`EC`), and so on. */
export const ReplicationType = enumeration('hadoop.hdds.ReplicationType', {
  RATIS: 1,
  STAND_ALONE: 2,
  CHAINED: 3,
  EC: 4,
  NONE: -1,
});

/** The number of copies of data that is not erasure-coded. */
export const ReplicationFactor = enumeration('hadoop.hdds.ReplicationFactor', { ONE: 1, THREE: 3, ZERO: 0 });

/** An erasure coding scheme: the numbers of data and parity blocks, the codec, and the chunk size in bytes. */
export const ECReplicationConfig = message('hadoop.hdds.ECReplicationConfig', {
  data: required(1, 'int32'),
  parity: required(2, 'int32'),
  codec: required(3, 'string'),
  ecChunkSize: required(4, 'int32'),
});

/** The replication that a bucket gives to keys that do not ask for their own. */
export const DefaultReplicationConfig = message('hadoop.hdds.DefaultReplicationConfig', {
  /** The type of replication. */
  type: required(1, ReplicationType),
  /** The number of copies, if `type` is not `EC`. */
  factor: optional(2, ReplicationFactor),
  /** The erasure coding scheme, if `type` is `EC`. */
  ecReplicationConfig: optional(3, ECReplicationConfig),
});

/** A block's id, which consists of its container's id and a local id. */
export const ContainerBlockID = message('hadoop.hdds.ContainerBlockID', {
  containerID: required(1, 'int64'),
  localID: required(2, 'int64'),
});

/** A block's id, with the sequence id of the block's last commit. */
export const BlockID = message('hadoop.hdds.BlockID', {
  containerBlockID: required(1, ContainerBlockID),
  blockCommitSequenceId: optional(2, 'uint64', 0n),
});

/** A named network port of a datanode. */
export const Port = message('hadoop.hdds.Port', { name: required(1, 'string'), value: required(2, 'uint32') });

const NodeOperationalState = enumeration('hadoop.hdds.NodeOperationalState', {
  IN_SERVICE: 1,
  ENTERING_MAINTENANCE: 2,
  IN_MAINTENANCE: 3,
  DECOMMISSIONING: 4,
  DECOMMISSIONED: 5,
});

/** A UUID as two signed 64-bit halves. */
export const UUID = message('hadoop.hdds.UUID', {
  mostSigBits: required(1, 'int64'),
  leastSigBits: required(2, 'int64'),
});

/** The id of a datanode. */
export const DatanodeIDProto = message('hadoop.hdds.DatanodeIDProto', { uuid: required(1, UUID) });

/** The identity, address and operational state of a datanode. */
export const DatanodeDetailsProto = message('hadoop.hdds.DatanodeDetailsProto', {
  uuid: optional(1, 'string'),
  ipAddress: required(2, 'string'),
  hostName: required(3, 'string'),
  ports: repeated(4, Port),
  certSerialId: optional(5, 'string'),
  networkName: optional(6, 'string'),
  networkLocation: optional(7, 'string'),
  persistedOpState: optional(8, NodeOperationalState),
  persistedOpStateExpiry: optional(9, 'int64'),
  currentVersion: optional(10, 'int32'),
  uuid128: optional(100, UUID),
  level: optional(101, 'uint32'),
  id: optional(102, DatanodeIDProto),
});

const PipelineState = enumeration('hadoop.hdds.PipelineState', {
  PIPELINE_ALLOCATED: 1,
  PIPELINE_OPEN: 2,
  PIPELINE_DORMANT: 3,
  PIPELINE_CLOSED: 4,
});

/** The id of a pipeline, as text or as a `UUID`. */
export const PipelineID = message('hadoop.hdds.PipelineID', {
  id: optional(1, 'string'),
  uuid128: optional(100, UUID),
});

/** A pipeline, which is a group of datanodes that replicate the same containers. */
export const Pipeline = message('hadoop.hdds.Pipeline', {
  members: repeated(1, DatanodeDetailsProto),
  state: optional(2, PipelineState, 'PIPELINE_ALLOCATED'),
  type: optional(3, ReplicationType, 'STAND_ALONE'),
  factor: optional(4, ReplicationFactor, 'ONE'),
  id: required(5, PipelineID),
  leaderID: optional(6, 'string'),
  memberOrders: repeated(7, 'uint32'),
  creationTimeStamp: optional(8, 'uint64'),
  suggestedLeaderID: optional(9, UUID),
  memberReplicaIndexes: repeated(10, 'uint32'),
  ecReplicationConfig: optional(11, ECReplicationConfig),
  leaderID128: optional(100, UUID),
  leaderDatanodeID: optional(101, DatanodeIDProto),
  suggestedLeaderDatanodeID: optional(102, DatanodeIDProto),
});

/** An SST that a compaction read or wrote, with its key range. */
export const CompactionFileInfoProto = message('hadoop.hdds.CompactionFileInfoProto', {
  fileName: optional(1, 'string'),
  startKey: optional(2, 'string'),
  endKey: optional(3, 'string'),
  columnFamily: optional(4, 'string'),
  pruned: optional(5, 'bool'),
});

/** The input and output SSTs of one compaction. It is the value of `compactionLogTable`. */
export const CompactionLogEntryProto = message('hadoop.hdds.CompactionLogEntryProto', {
  dbSequenceNumber: optional(1, 'uint64'),
  compactionTime: optional(2, 'uint64'),
  inputFileIntoList: repeated(3, CompactionFileInfoProto),
  outputFileIntoList: repeated(4, CompactionFileInfoProto),
  compactionReason: optional(5, 'string'),
});

const LifeCycleState = enumeration('hadoop.hdds.LifeCycleState', {
  OPEN: 1,
  CLOSING: 2,
  QUASI_CLOSED: 3,
  CLOSED: 4,
  DELETING: 5,
  DELETED: 6,
  RECOVERING: 7,
});

/** A container's state, usage and replication. It is the value of `containers` in `scm.db`. */
export const ContainerInfoProto = message('hadoop.hdds.ContainerInfoProto', {
  containerID: required(1, 'int64'),
  state: required(2, LifeCycleState),
  pipelineID: optional(3, PipelineID),
  usedBytes: required(4, 'uint64'),
  numberOfKeys: required(5, 'uint64'),
  stateEnterTime: optional(6, 'int64'),
  owner: required(7, 'string'),
  deleteTransactionId: optional(8, 'int64'),
  sequenceId: optional(9, 'int64'),
  replicationFactor: optional(10, ReplicationFactor),
  replicationType: required(11, ReplicationType),
  ecReplicationConfig: optional(12, ECReplicationConfig),
  suppressed: optional(13, 'bool'),
});

/** The source and target datanodes of a container that is being moved. */
export const MoveDataNodePairProto = message('hadoop.hdds.MoveDataNodePairProto', {
  src: required(1, DatanodeDetailsProto),
  tgt: required(2, DatanodeDetailsProto),
});

/** A set of one container's blocks that are to be deleted. */
export const DeletedBlocksTransaction = message('hadoop.hdds.DeletedBlocksTransaction', {
  txID: required(1, 'int64'),
  containerID: required(2, 'int64'),
  localID: repeated(3, 'int64'),
  count: optional(4, 'int32'),
  totalBlockSize: optional(5, 'uint64'),
  totalBlockReplicatedSize: optional(6, 'uint64'),
  totalSizePerReplica: optional(7, 'uint64'),
});

/** A datanode's details together with its software version. It is the value of `nodes` in `recon-scm.db`. */
export const ExtendedDatanodeDetailsProto = message('hadoop.hdds.ExtendedDatanodeDetailsProto', {
  datanodeDetails: required(1, DatanodeDetailsProto),
  version: optional(2, 'string'),
  setupTime: optional(3, 'int64'),
  revision: optional(4, 'string'),
  buildDate: optional(5, 'string'),
});
