// The Ozone Manager's keys, directories and uploads.
import { message } from '../protobuf/message.js';
import { enumeration, optional, repeated, required } from '../protobuf/schema.js';
import { BlockID, ECReplicationConfig, KeyValue, Pipeline, ReplicationFactor, ReplicationType } from './hdds.js';
import { CipherSuiteProto, CryptoProtocolVersionProto, OzoneAclInfo } from './om.js';

export const TokenProto = message('hadoop.common.TokenProto', {
  identifier: required(1, 'bytes'),
  password: required(2, 'bytes'),
  kind: required(3, 'string'),
  service: required(4, 'string'),
});

export const KeyLocation = message('hadoop.ozone.KeyLocation', {
  blockID: required(1, BlockID),
  offset: required(3, 'uint64'),
  length: required(4, 'uint64'),
  createVersion: optional(5, 'uint64'),
  token: optional(6, TokenProto),
  pipeline: optional(7, Pipeline),
  partNumber: optional(9, 'int32', -1),
});

export const FileEncryptionInfoProto = message('hadoop.ozone.FileEncryptionInfoProto', {
  suite: required(1, CipherSuiteProto),
  cryptoProtocolVersion: required(2, CryptoProtocolVersionProto),
  key: required(3, 'bytes'),
  iv: required(4, 'bytes'),
  keyName: required(5, 'string'),
  ezKeyVersionName: required(6, 'string'),
});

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

export const CompositeCrcFileChecksumProto = message('hadoop.ozone.CompositeCrcFileChecksumProto', {
  checksumType: required(1, ChecksumTypeProto),
  bytesPerCrc: required(2, 'uint32'),
  crc: required(3, 'uint32'),
});

export const MD5MD5Crc32FileChecksumProto = message('hadoop.ozone.MD5MD5Crc32FileChecksumProto', {
  checksumType: required(1, ChecksumTypeProto),
  bytesPerCRC: required(2, 'uint32'),
  crcPerBlock: required(3, 'uint64'),
  md5: required(4, 'bytes'),
});

export const FileChecksumProto = message('hadoop.ozone.FileChecksumProto', {
  checksumType: required(1, FileChecksumTypeProto, 'COMPOSITE_CRC'),
  compositeCrc: optional(2, CompositeCrcFileChecksumProto),
  md5Crc: optional(3, MD5MD5Crc32FileChecksumProto),
});

export const KeyInfo = message('hadoop.ozone.KeyInfo', {
  volumeName: required(1, 'string'),
  bucketName: required(2, 'string'),
  keyName: required(3, 'string'),
  dataSize: required(4, 'uint64'),
  type: required(5, ReplicationType),
  factor: optional(6, ReplicationFactor),
  keyLocationList: repeated(7, KeyLocationList),
  creationTime: required(8, 'uint64'),
  modificationTime: required(9, 'uint64'),
  latestVersion: optional(10, 'uint64'),
  metadata: repeated(11, KeyValue),
  fileEncryptionInfo: optional(12, FileEncryptionInfoProto),
  acls: repeated(13, OzoneAclInfo),
  objectID: optional(14, 'uint64'),
  updateID: optional(15, 'uint64'),
  parentID: optional(16, 'uint64'),
  ecReplicationConfig: optional(17, ECReplicationConfig),
  fileChecksum: optional(18, FileChecksumProto),
  isFile: optional(19, 'bool'),
  ownerName: optional(20, 'string'),
  tags: repeated(21, KeyValue),
  expectedDataGeneration: optional(22, 'uint64'),
});

export const RepeatedKeyInfo = message('hadoop.ozone.RepeatedKeyInfo', {
  keyInfo: repeated(1, KeyInfo),
  bucketId: optional(2, 'uint64'),
});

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

export const PartKeyInfo = message('hadoop.ozone.PartKeyInfo', {
  partName: required(1, 'string'),
  partNumber: required(2, 'uint32'),
  partKeyInfo: required(3, KeyInfo),
});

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
