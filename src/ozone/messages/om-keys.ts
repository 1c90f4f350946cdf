// The protobuf messages in which om.db records keys, directories and multipart uploads.

import { message } from '../protobuf/message.js';
import { enumeration, optional, repeated, required } from '../protobuf/schema.js';
import { BlockID, ECReplicationConfig, KeyValue, Pipeline, ReplicationFactor, ReplicationType } from './hdds.js';
import { CipherSuiteProto, CryptoProtocolVersionProto, OzoneAclInfo } from './om.js';

/** A Hadoop security token, such as the one that grants access to a block. */
export const TokenProto = message('hadoop.common.TokenProto', {
  identifier: required(1, 'bytes'),
  password: required(2, 'bytes'),
  kind: required(3, 'string'),
  service: required(4, 'string'),
});

/** One block of a key, with the number of the key's bytes that it holds. */
export const KeyLocation = message('hadoop.ozone.KeyLocation', {
  /** The id of the block. */
  blockID: required(1, BlockID),
  /** The offset of the key's bytes within the block. shaledb always writes 0. */
  offset: required(3, 'uint64'),
  /** The number of the key's bytes in the block. Until the commit, it is the block's capacity. */
  length: required(4, 'uint64'),
  /** The version of the key that the block was written for. */
  createVersion: optional(5, 'uint64'),
  /** Ozone's token for access to the block. shaledb does not set it. */
  token: optional(6, TokenProto),
  /** The datanodes on which Ozone keeps the block. shaledb does not set it. */
  pipeline: optional(7, Pipeline),
  /** The number of the part that the block belongs to, if the key was a multipart upload. */
  partNumber: optional(9, 'int32', -1),
});

/** The cipher, encrypted data key and initialization vector of an encrypted key. */
export const FileEncryptionInfoProto = message('hadoop.ozone.FileEncryptionInfoProto', {
  suite: required(1, CipherSuiteProto),
  cryptoProtocolVersion: required(2, CryptoProtocolVersionProto),
  key: required(3, 'bytes'),
  iv: required(4, 'bytes'),
  keyName: required(5, 'string'),
  ezKeyVersionName: required(6, 'string'),
});

/** The blocks of one version of a key, in order. */
export const KeyLocationList = message('hadoop.ozone.KeyLocationList', {
  version: optional(1, 'uint64'),
  keyLocations: repeated(2, KeyLocation),
  fileEncryptionInfo: optional(3, FileEncryptionInfoProto),
  isMultipartKey: optional(4, 'bool', false),
});

const FileChecksumTypeProto = enumeration('hadoop.ozone.FileChecksumTypeProto', { MD5CRC: 1, COMPOSITE_CRC: 2 });

const ChecksumTypeProto = enumeration('hadoop.ozone.ChecksumTypeProto', {
  CHECKSUM_NULL: 0,
  CHECKSUM_CRC32: 1,
  CHECKSUM_CRC32C: 2,
});

/** A checksum of a whole file that is composed from the CRCs of its parts. */
export const CompositeCrcFileChecksumProto = message('hadoop.ozone.CompositeCrcFileChecksumProto', {
  checksumType: required(1, ChecksumTypeProto),
  bytesPerCrc: required(2, 'uint32'),
  crc: required(3, 'uint32'),
});

/** A checksum of a whole file in Hadoop's form, an MD5 of MD5s of CRCs. */
export const MD5MD5Crc32FileChecksumProto = message('hadoop.ozone.MD5MD5Crc32FileChecksumProto', {
  checksumType: required(1, ChecksumTypeProto),
  bytesPerCRC: required(2, 'uint32'),
  crcPerBlock: required(3, 'uint64'),
  md5: required(4, 'bytes'),
});

/** A checksum of a whole file, in either of the two forms. */
export const FileChecksumProto = message('hadoop.ozone.FileChecksumProto', {
  checksumType: required(1, FileChecksumTypeProto, 'COMPOSITE_CRC'),
  compositeCrc: optional(2, CompositeCrcFileChecksumProto),
  md5Crc: optional(3, MD5MD5Crc32FileChecksumProto),
});

/** A key or a file, with its blocks. It is the value of `keyTable`, `fileTable` and their open tables. */
export const KeyInfo = message('hadoop.ozone.KeyInfo', {
  /** The name of the key's volume. */
  volumeName: required(1, 'string'),
  /** The name of the key's bucket. */
  bucketName: required(2, 'string'),
  /** The key's path within its bucket. A stored row of `fileTable` has only the last component. */
  keyName: required(3, 'string'),
  /** The key's length in bytes. */
  dataSize: required(4, 'uint64'),
  /** The type of the key's replication. */
  type: required(5, ReplicationType),
  /** The number of copies, unless the key is erasure-coded. */
  factor: optional(6, ReplicationFactor),
  /** The blocks of each version of the key, with the newest version last. */
  keyLocationList: repeated(7, KeyLocationList),
  /** The time of creation, in milliseconds since 1970. */
  creationTime: required(8, 'uint64'),
  /** The time of the last modification, in milliseconds since 1970. */
  modificationTime: required(9, 'uint64'),
  /** The number of the newest version. */
  latestVersion: optional(10, 'uint64'),
  /** Key-value pairs of the user's, and some of Ozone's own, such as `ETag`. */
  metadata: repeated(11, KeyValue),
  /** The encryption parameters, if the key is encrypted. */
  fileEncryptionInfo: optional(12, FileEncryptionInfoProto),
  /** The key's access control list. */
  acls: repeated(13, OzoneAclInfo),
  /** The key's id, which survives renames and overwrites. */
  objectID: optional(14, 'uint64'),
  /** The index of the transaction that last changed the key, also called the key's generation. */
  updateID: optional(15, 'uint64'),
  /** The object id of the parent directory in a `FILE_SYSTEM_OPTIMIZED` bucket, and otherwise 0. */
  parentID: optional(16, 'uint64'),
  /** The erasure coding scheme, if `type` is `EC`. */
  ecReplicationConfig: optional(17, ECReplicationConfig),
  /** A checksum of the whole key, if Ozone recorded one. shaledb does not set it. */
  fileChecksum: optional(18, FileChecksumProto),
  /** Whether the row describes a file and not a directory. */
  isFile: optional(19, 'bool'),
  /** The user who owns the key. */
  ownerName: optional(20, 'string'),
  /** The key's tags, as key-value pairs. */
  tags: repeated(21, KeyValue),
  /** The `updateID` that the existing key must have at the commit. Only an open key has this field. */
  expectedDataGeneration: optional(22, 'uint64'),
});

/** The deleted versions of a key that wait to be purged. It is the value of `deletedTable`. */
export const RepeatedKeyInfo = message('hadoop.ozone.RepeatedKeyInfo', {
  keyInfo: repeated(1, KeyInfo),
  bucketId: optional(2, 'uint64'),
});

/** A directory of a `FILE_SYSTEM_OPTIMIZED` bucket. It is the value of `directoryTable`. */
export const DirectoryInfo = message('hadoop.ozone.DirectoryInfo', {
  name: required(1, 'string'),
  creationTime: required(2, 'uint64'),
  modificationTime: required(3, 'uint64'),
  metadata: repeated(4, KeyValue),
  acls: repeated(5, OzoneAclInfo),
  objectID: required(6, 'uint64'),
  updateID: required(7, 'uint64'),
  parentID: required(8, 'uint64'),
  ownerName: optional(9, 'string'),
});

/** One committed part of a multipart upload. */
export const PartKeyInfo = message('hadoop.ozone.PartKeyInfo', {
  partName: required(1, 'string'),
  partNumber: required(2, 'uint32'),
  partKeyInfo: required(3, KeyInfo),
});

/** An unfinished multipart upload and its committed parts. It is the value of `multipartInfoTable`. */
export const MultipartKeyInfo = message('hadoop.ozone.MultipartKeyInfo', {
  uploadID: required(1, 'string'),
  creationTime: required(2, 'uint64'),
  type: required(3, ReplicationType),
  factor: optional(4, ReplicationFactor),
  partKeyInfoList: repeated(5, PartKeyInfo),
  objectID: optional(6, 'uint64'),
  updateID: optional(7, 'uint64'),
  parentID: optional(8, 'uint64'),
  ecReplicationConfig: optional(9, ECReplicationConfig),
  schemaVersion: optional(10, 'uint32'),
  volumeName: optional(11, 'string'),
  bucketName: optional(12, 'string'),
  keyName: optional(13, 'string'),
  ownerName: optional(14, 'string'),
  acls: repeated(15, OzoneAclInfo),
});

/** One part of a multipart upload, as later Ozone releases store it in `multipartPartsTable`. */
export const MultipartPartInfo = message('hadoop.ozone.MultipartPartInfo', {
  partName: optional(1, 'string'),
  partNumber: optional(2, 'uint32'),
  eTag: optional(3, 'string'),
  keyLocationList: optional(4, KeyLocationList),
  dataSize: optional(5, 'uint64'),
  modificationTime: optional(6, 'uint64'),
  objectID: optional(7, 'uint64'),
  updateID: optional(8, 'uint64'),
  fileEncryptionInfo: optional(9, FileEncryptionInfoProto),
  fileChecksum: optional(10, FileChecksumProto),
});
