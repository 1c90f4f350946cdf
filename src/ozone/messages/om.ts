// The Ozone Manager's volumes, buckets, users, tenants and snapshots.
import { message } from '../protobuf/message.js';
import { enumeration, optional, repeated, required } from '../protobuf/schema.js';
import { DefaultReplicationConfig, KeyValue, StorageTypeProto, UUID } from './hdds.js';

const OzoneAclType = enumeration('hadoop.ozone.OzoneAclInfo.OzoneAclType', {
  USER: 1,
  GROUP: 2,
  WORLD: 3,
  ANONYMOUS: 4,
  CLIENT_IP: 5,
});

const OzoneAclScope = enumeration('hadoop.ozone.OzoneAclInfo.OzoneAclScope', { ACCESS: 0, DEFAULT: 1 });

export const OzoneAclInfo = message('hadoop.ozone.OzoneAclInfo', {
  type: required(1, OzoneAclType),
  name: required(2, 'string'),
  rights: required(3, 'bytes'),
  aclScope: required(4, OzoneAclScope, 'ACCESS'),
});

export const VolumeInfo = message('hadoop.ozone.VolumeInfo', {
  adminName: required(1, 'string'),
  ownerName: required(2, 'string'),
  volume: required(3, 'string'),
  quotaInBytes: optional(4, 'uint64'),
  metadata: repeated(5, KeyValue),
  volumeAcls: repeated(6, OzoneAclInfo),
  creationTime: optional(7, 'uint64'),
  objectID: optional(8, 'uint64'),
  updateID: optional(9, 'uint64'),
  modificationTime: optional(10, 'uint64'),
  quotaInNamespace: optional(11, 'int64', -2n),
  usedNamespace: optional(12, 'uint64'),
  refCount: optional(13, 'int64'),
});

export const CipherSuiteProto = enumeration('hadoop.ozone.CipherSuiteProto', { UNKNOWN: 1, AES_CTR_NOPADDING: 2 });

export const CryptoProtocolVersionProto = enumeration('hadoop.ozone.CryptoProtocolVersionProto', {
  UNKNOWN_PROTOCOL_VERSION: 1,
  ENCRYPTION_ZONES: 2,
});

export const BucketEncryptionInfoProto = message('hadoop.ozone.BucketEncryptionInfoProto', {
  keyName: required(1, 'string'),
  suite: optional(2, CipherSuiteProto),
  cryptoProtocolVersion: optional(3, CryptoProtocolVersionProto),
});

const BucketLayoutProto = enumeration('hadoop.ozone.BucketLayoutProto', {
  LEGACY: 1,
  FILE_SYSTEM_OPTIMIZED: 2,
  OBJECT_STORE: 3,
});

export const BucketInfo = message('hadoop.ozone.BucketInfo', {
  volumeName: required(1, 'string'),
  bucketName: required(2, 'string'),
  acls: repeated(3, OzoneAclInfo),
  isVersionEnabled: required(4, 'bool', false),
  storageType: required(5, StorageTypeProto, 'DISK'),
  creationTime: optional(6, 'uint64'),
  metadata: repeated(7, KeyValue),
  beinfo: optional(8, BucketEncryptionInfoProto),
  objectID: optional(9, 'uint64'),
  updateID: optional(10, 'uint64'),
  modificationTime: optional(11, 'uint64'),
  sourceVolume: optional(12, 'string'),
  sourceBucket: optional(13, 'string'),
  usedBytes: optional(14, 'uint64'),
  quotaInBytes: optional(15, 'int64', -2n),
  quotaInNamespace: optional(16, 'int64', -2n),
  usedNamespace: optional(17, 'uint64'),
  bucketLayout: optional(18, BucketLayoutProto),
  owner: optional(19, 'string'),
  defaultReplicationConfig: optional(20, DefaultReplicationConfig),
  snapshotUsedBytes: optional(21, 'uint64'),
  snapshotUsedNamespace: optional(22, 'uint64'),
  tags: repeated(23, KeyValue),
});

export const PersistedUserVolumeInfo = message('hadoop.ozone.PersistedUserVolumeInfo', {
  volumeNames: repeated(1, 'string'),
  objectID: optional(2, 'uint64'),
  updateID: optional(3, 'uint64'),
});

export const PersistedPrefixInfo = message('hadoop.ozone.PersistedPrefixInfo', {
  name: required(1, 'string'),
  acls: repeated(2, OzoneAclInfo),
  metadata: repeated(3, KeyValue),
  objectID: optional(4, 'uint64'),
  updateID: optional(5, 'uint64'),
});

export const S3Secret = message('hadoop.ozone.S3Secret', {
  kerberosID: required(1, 'string'),
  awsSecret: required(2, 'string'),
});

const TokenType = enumeration('hadoop.ozone.OMTokenProto.Type', { DELEGATION_TOKEN: 1, S3AUTHINFO: 2 });

export const OMTokenProto = message('hadoop.ozone.OMTokenProto', {
  type: required(1, TokenType),
  version: optional(2, 'uint32'),
  owner: optional(3, 'string'),
  renewer: optional(4, 'string'),
  realUser: optional(5, 'string'),
  issueDate: optional(6, 'uint64'),
  maxDate: optional(7, 'uint64'),
  sequenceNumber: optional(8, 'uint32'),
  masterKeyId: optional(9, 'uint32'),
  expiryDate: optional(10, 'uint64'),
  omCertSerialId: optional(11, 'string'),
  accessKeyId: optional(12, 'string'),
  signature: optional(13, 'string'),
  strToSign: optional(14, 'string'),
  omServiceId: optional(15, 'string'),
  secretKeyId: optional(16, 'string'),
});

export const TenantState = message('hadoop.ozone.TenantState', {
  tenantId: optional(1, 'string'),
  bucketNamespaceName: optional(2, 'string'),
  userRoleName: optional(3, 'string'),
  adminRoleName: optional(4, 'string'),
  bucketNamespacePolicyName: optional(5, 'string'),
  bucketPolicyName: optional(6, 'string'),
});

export const ExtendedUserAccessIdInfo = message('hadoop.ozone.ExtendedUserAccessIdInfo', {
  userPrincipal: optional(1, 'string'),
  accessId: optional(2, 'string'),
  tenantId: optional(3, 'string'),
  isAdmin: optional(4, 'bool'),
  isDelegatedAdmin: optional(5, 'bool'),
});

export const TenantUserPrincipalInfo = message('hadoop.ozone.TenantUserPrincipalInfo', {
  accessIds: repeated(1, 'string'),
});

const SnapshotStatusProto = enumeration('hadoop.ozone.SnapshotStatusProto', {
  SNAPSHOT_ACTIVE: 1,
  SNAPSHOT_DELETED: 2,
});

export const SnapshotInfo = message('hadoop.ozone.SnapshotInfo', {
  snapshotID: optional(1, UUID),
  name: optional(2, 'string'),
  volumeName: optional(3, 'string'),
  bucketName: optional(4, 'string'),
  snapshotStatus: optional(5, SnapshotStatusProto),
  creationTime: optional(6, 'uint64'),
  deletionTime: optional(7, 'uint64'),
  pathPreviousSnapshotID: optional(8, UUID),
  globalPreviousSnapshotID: optional(9, UUID),
  snapshotPath: optional(10, 'string'),
  checkpointDir: optional(11, 'string'),
  dbTxSequenceNumber: optional(12, 'int64'),
  deepClean: optional(13, 'bool'),
  sstFiltered: optional(14, 'bool'),
  referencedSize: optional(15, 'uint64'),
  referencedReplicatedSize: optional(16, 'uint64'),
  exclusiveSize: optional(17, 'uint64'),
  exclusiveReplicatedSize: optional(18, 'uint64'),
  deepCleanedDeletedDir: optional(19, 'bool'),
  lastTransactionInfo: optional(20, 'bytes'),
  exclusiveSizeDeltaFromDirDeepCleaning: optional(21, 'uint64'),
  exclusiveReplicatedSizeDeltaFromDirDeepCleaning: optional(22, 'uint64'),
  createTransactionInfo: optional(23, 'bytes'),
});
