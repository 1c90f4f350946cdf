// The protobuf messages in which om.db records volumes, buckets, users, tenants and snapshots.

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

/** One entry of an access control list. `rights` is a bit set, and `formatAcl` prints the entry. */
export const OzoneAclInfo = message('hadoop.ozone.OzoneAclInfo', {
  /** The kind of subject that the entry applies to. */
  type: required(1, OzoneAclType),
  /** The subject's user name, group name or IP address. For `WORLD` and `ANONYMOUS` it repeats the type. */
  name: required(2, 'string'),
  /** The granted rights, as a little-endian bit set. */
  rights: required(3, 'bytes'),
  /** The entry's scope. New children of the object inherit its `DEFAULT` entries. */
  aclScope: required(4, OzoneAclScope, 'ACCESS'),
});

/** A volume. It is the value of `volumeTable`. */
export const VolumeInfo = message('hadoop.ozone.VolumeInfo', {
  /** The user who created the volume. */
  adminName: required(1, 'string'),
  /** The user who owns the volume. */
  ownerName: required(2, 'string'),
  /** The name of the volume. */
  volume: required(3, 'string'),
  /** The limit on the sum of the buckets' space quotas. Read as a signed number, -1 is unlimited. */
  quotaInBytes: optional(4, 'uint64'),
  /** The user's own key-value pairs. */
  metadata: repeated(5, KeyValue),
  /** The volume's access control list. */
  volumeAcls: repeated(6, OzoneAclInfo),
  /** The time of creation, in milliseconds since 1970. */
  creationTime: optional(7, 'uint64'),
  /** The volume's id, which never changes. */
  objectID: optional(8, 'uint64'),
  /** The index of the transaction that last changed the volume. */
  updateID: optional(9, 'uint64'),
  /** The time of the last modification, in milliseconds since 1970. */
  modificationTime: optional(10, 'uint64'),
  /** The limit on the number of buckets. A negative quota is unlimited. */
  quotaInNamespace: optional(11, 'int64', -2n),
  /** The number of buckets in the volume. */
  usedNamespace: optional(12, 'uint64'),
  /** The number of tenants that use the volume. It cannot be deleted while there are any. */
  refCount: optional(13, 'int64'),
});

/** The cipher with which a key is encrypted. */
export const CipherSuiteProto = enumeration('hadoop.ozone.CipherSuiteProto', { UNKNOWN: 1, AES_CTR_NOPADDING: 2 });

/** The version of Hadoop's encryption protocol. */
export const CryptoProtocolVersionProto = enumeration('hadoop.ozone.CryptoProtocolVersionProto', {
  UNKNOWN_PROTOCOL_VERSION: 1,
  ENCRYPTION_ZONES: 2,
});

/** The name of an encrypted bucket's encryption key, and its cipher. */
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

/** A bucket, or a link to another bucket. It is the value of `bucketTable`. */
export const BucketInfo = message('hadoop.ozone.BucketInfo', {
  /** The name of the bucket's volume. */
  volumeName: required(1, 'string'),
  /** The name of the bucket. */
  bucketName: required(2, 'string'),
  /** The bucket's access control list. */
  acls: repeated(3, OzoneAclInfo),
  /** Whether an overwritten key keeps the blocks of its earlier versions. */
  isVersionEnabled: required(4, 'bool', false),
  /** The kind of storage medium that the bucket asks for. shaledb only records it. */
  storageType: required(5, StorageTypeProto, 'DISK'),
  /** The time of creation, in milliseconds since 1970. */
  creationTime: optional(6, 'uint64'),
  /** The user's own key-value pairs. */
  metadata: repeated(7, KeyValue),
  /** The encryption settings, if the bucket is encrypted. shaledb cannot add keys to such a bucket. */
  beinfo: optional(8, BucketEncryptionInfoProto),
  /** The bucket's id, which never changes. */
  objectID: optional(9, 'uint64'),
  /** The index of the transaction that last set the bucket's properties or ACLs. */
  updateID: optional(10, 'uint64'),
  /** The time of the last modification, in milliseconds since 1970. */
  modificationTime: optional(11, 'uint64'),
  /** The volume of the bucket that this one links to, if it is a link. */
  sourceVolume: optional(12, 'string'),
  /** The name of the bucket that this one links to, if it is a link. */
  sourceBucket: optional(13, 'string'),
  /** The bytes of the live keys and of the committed parts of uploads, with replication. */
  usedBytes: optional(14, 'uint64'),
  /** The limit on `usedBytes` plus `snapshotUsedBytes`. A negative quota is unlimited. */
  quotaInBytes: optional(15, 'int64', -2n),
  /** The limit on `usedNamespace` plus `snapshotUsedNamespace`. A negative quota is unlimited. */
  quotaInNamespace: optional(16, 'int64', -2n),
  /** The number of live keys and directories. */
  usedNamespace: optional(17, 'uint64'),
  /** The way in which the bucket stores its keys. A row without a layout is `LEGACY`. */
  bucketLayout: optional(18, BucketLayoutProto),
  /** The user who owns the bucket. */
  owner: optional(19, 'string'),
  /** The replication of new keys that do not ask for their own. */
  defaultReplicationConfig: optional(20, DefaultReplicationConfig),
  /** The bytes of the keys that have been deleted but not yet purged, with replication. */
  snapshotUsedBytes: optional(21, 'uint64'),
  /** The number of keys and directories that have been deleted but not yet purged. */
  snapshotUsedNamespace: optional(22, 'uint64'),
  /** The bucket's tags, as key-value pairs. */
  tags: repeated(23, KeyValue),
});

/** The names of the volumes that a user owns. It is the value of `userTable`. */
export const PersistedUserVolumeInfo = message('hadoop.ozone.PersistedUserVolumeInfo', {
  volumeNames: repeated(1, 'string'),
  objectID: optional(2, 'uint64'),
  updateID: optional(3, 'uint64'),
});

/** The ACLs of a key prefix. It is the value of `prefixTable`. */
export const PersistedPrefixInfo = message('hadoop.ozone.PersistedPrefixInfo', {
  name: required(1, 'string'),
  acls: repeated(2, OzoneAclInfo),
  metadata: repeated(3, KeyValue),
  objectID: optional(4, 'uint64'),
  updateID: optional(5, 'uint64'),
});

/** An S3 access id and its secret, in clear text. It is the value of `s3SecretTable`. */
export const S3Secret = message('hadoop.ozone.S3Secret', {
  kerberosID: required(1, 'string'),
  awsSecret: required(2, 'string'),
});

const TokenType = enumeration('hadoop.ozone.OMTokenProto.Type', { DELEGATION_TOKEN: 1, S3AUTHINFO: 2 });

/** The identifier of a delegation token. It is the key of `dTokenTable`. */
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

/** A tenant's volume, roles and policies. It is the value of `tenantStateTable`. */
export const TenantState = message('hadoop.ozone.TenantState', {
  tenantId: optional(1, 'string'),
  bucketNamespaceName: optional(2, 'string'),
  userRoleName: optional(3, 'string'),
  adminRoleName: optional(4, 'string'),
  bucketNamespacePolicyName: optional(5, 'string'),
  bucketPolicyName: optional(6, 'string'),
});

/** The user and tenant of an access id. It is the value of `tenantAccessIdTable`. */
export const ExtendedUserAccessIdInfo = message('hadoop.ozone.ExtendedUserAccessIdInfo', {
  userPrincipal: optional(1, 'string'),
  accessId: optional(2, 'string'),
  tenantId: optional(3, 'string'),
  isAdmin: optional(4, 'bool'),
  isDelegatedAdmin: optional(5, 'bool'),
});

/** The access ids that a user has in tenants. It is the value of `principalToAccessIdsTable`. */
export const TenantUserPrincipalInfo = message('hadoop.ozone.TenantUserPrincipalInfo', {
  accessIds: repeated(1, 'string'),
});

const SnapshotStatusProto = enumeration('hadoop.ozone.SnapshotStatusProto', {
  SNAPSHOT_ACTIVE: 1,
  SNAPSHOT_DELETED: 2,
});

/** A bucket snapshot and its links to earlier snapshots. It is the value of `snapshotInfoTable`. */
export const SnapshotInfo = message('hadoop.ozone.SnapshotInfo', {
  /** The snapshot's id, which stays the same when it is renamed. */
  snapshotID: optional(1, UUID),
  /** The snapshot's name, which is unique within its bucket. */
  name: optional(2, 'string'),
  /** The volume of the snapshot's bucket. */
  volumeName: optional(3, 'string'),
  /** The bucket that the snapshot preserves. */
  bucketName: optional(4, 'string'),
  /** Whether the snapshot is active, or is deleted and waits to be removed. */
  snapshotStatus: optional(5, SnapshotStatusProto),
  /** The time of creation, in milliseconds since 1970. */
  creationTime: optional(6, 'uint64'),
  /** The time of deletion, in milliseconds since 1970. Read as a signed number, it is -1 until then. */
  deletionTime: optional(7, 'uint64'),
  /** The id of the previous snapshot of the same bucket. */
  pathPreviousSnapshotID: optional(8, UUID),
  /** The id of the previous snapshot of any bucket. */
  globalPreviousSnapshotID: optional(9, UUID),
  /** The snapshot's bucket, as `<volume>/<bucket>`. */
  snapshotPath: optional(10, 'string'),
  /** The suffix that follows `om.db` in the name of the checkpoint's directory. */
  checkpointDir: optional(11, 'string'),
  /** The sequence number of `om.db` at which the checkpoint was taken. */
  dbTxSequenceNumber: optional(12, 'int64'),
  /** Whether the snapshot's deleted keys that no earlier snapshot needs have been given to the purge. */
  deepClean: optional(13, 'bool'),
  /** Whether Ozone has removed other buckets' SSTs from the checkpoint. shaledb never does. */
  sstFiltered: optional(14, 'bool'),
  /** Ozone's estimate of the bytes that the snapshot refers to. shaledb does not set it. */
  referencedSize: optional(15, 'uint64'),
  /** The bucket's `usedBytes` at the time of the snapshot. */
  referencedReplicatedSize: optional(16, 'uint64'),
  /** Ozone's count of the bytes that only this snapshot refers to. shaledb does not set it. */
  exclusiveSize: optional(17, 'uint64'),
  /** Ozone's `exclusiveSize` with replication. shaledb does not set it. */
  exclusiveReplicatedSize: optional(18, 'uint64'),
  /** Whether deep cleaning has finished with the files beneath deleted directories too. */
  deepCleanedDeletedDir: optional(19, 'bool'),
  /** Ozone's record of the last transaction that changed the snapshot. shaledb does not set it. */
  lastTransactionInfo: optional(20, 'bytes'),
  /** Ozone's addition to `exclusiveSize` for deleted directories. shaledb does not set it. */
  exclusiveSizeDeltaFromDirDeepCleaning: optional(21, 'uint64'),
  /** Ozone's addition to `exclusiveReplicatedSize` for deleted directories. shaledb does not set it. */
  exclusiveReplicatedSizeDeltaFromDirDeepCleaning: optional(22, 'uint64'),
  /** Ozone's record of the transaction that created the snapshot. shaledb does not set it. */
  createTransactionInfo: optional(23, 'bytes'),
});
