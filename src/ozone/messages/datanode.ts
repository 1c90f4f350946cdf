// The protobuf messages in which a datanode records its blocks and their chunks.

import { message } from '../protobuf/message.js';
import { enumeration, optional, repeated, required } from '../protobuf/schema.js';

/** A block's id as a datanode stores it, with the sequence id of the block's last commit. */
export const DatanodeBlockID = message('hadoop.hdds.datanode.DatanodeBlockID', {
  containerID: required(1, 'int64'),
  localID: required(2, 'int64'),
  blockCommitSequenceId: optional(3, 'uint64', 0n),
  replicaIndex: optional(4, 'int32'),
});

/** One entry of a block's or a chunk's metadata. */
export const DatanodeKeyValue = message('hadoop.hdds.datanode.KeyValue', {
  key: required(1, 'string'),
  value: optional(2, 'string'),
});

const ChecksumType = enumeration('hadoop.hdds.datanode.ChecksumType', {
  NONE: 1,
  CRC32: 2,
  CRC32C: 3,
  SHA256: 4,
  MD5: 5,
});

/** The checksums of a chunk: one for every `bytesPerChecksum` bytes. */
export const ChecksumData = message('hadoop.hdds.datanode.ChecksumData', {
  type: required(1, ChecksumType),
  bytesPerChecksum: required(2, 'uint32'),
  checksums: repeated(3, 'bytes'),
});

/** A chunk, which is a contiguous part of a block, with its checksums. */
export const ChunkInfo = message('hadoop.hdds.datanode.ChunkInfo', {
  chunkName: required(1, 'string'),
  offset: required(2, 'uint64'),
  len: required(3, 'uint64'),
  metadata: repeated(4, DatanodeKeyValue),
  checksumData: required(5, ChecksumData),
  stripeChecksum: optional(6, 'bytes'),
});

/** A block and its chunks. It is the value of a datanode's `block_data` table. */
export const BlockData = message('hadoop.hdds.datanode.BlockData', {
  blockID: required(1, DatanodeBlockID),
  flags: optional(2, 'int64'),
  metadata: repeated(3, DatanodeKeyValue),
  chunks: repeated(4, ChunkInfo),
  size: optional(5, 'int64'),
});

/** The chunks of a deleted block, as older datanodes record them. */
export const ChunkInfoList = message('hadoop.hdds.datanode.ChunkInfoList', { chunks: repeated(1, ChunkInfo) });

const ContainerState = enumeration('hadoop.hdds.datanode.ContainerDataProto.State', {
  OPEN: 1,
  CLOSING: 2,
  QUASI_CLOSED: 3,
  CLOSED: 4,
  UNHEALTHY: 5,
  INVALID: 6,
  DELETED: 7,
  RECOVERING: 8,
});

/** The state in which a datanode created a container. It is the value of `ContainerCreateInfoTable`. */
export const ContainerCreateInfo = message('hadoop.hdds.datanode.ContainerCreateInfo', {
  state: required(1, ContainerState),
  replicaIndex: optional(2, 'int32', -1),
});
