// The layout of om.db, in which Ozone keeps its namespace. The keys below are UTF-8 text. V, B and P stand for the
// object ids of the volume, the bucket and the parent directory, in signed decimal. At a bucket's root, P equals B.
//
//   userTable              <user>                              the volumes that the user owns
//   volumeTable            /<volume>
//   bucketTable            /<volume>/<bucket>
//   keyTable               /<volume>/<bucket>/<key>            keys of OBJECT_STORE and LEGACY buckets
//   openKeyTable           <keyTable key>/<client id>          such keys while they are being written
//   directoryTable         /V/B/P/<name>                       directories of FILE_SYSTEM_OPTIMIZED buckets
//   fileTable              /V/B/P/<name>                       files of such buckets; keyName is only <name>
//   openFileTable          <fileTable key>/<client id>         such files while they are being written
//   deletedTable           /<volume>/<bucket>/<key>/<id>       versions of keys whose blocks are yet to be freed
//   deletedDirectoryTable  <directoryTable key>/<object id>    directories whose children are yet to be purged
//   multipartInfoTable     /<volume>/<bucket>/<key>/<upload id>
//   prefixTable            /<volume>/<bucket>/<prefix>/        the ACLs of a key prefix
//   s3SecretTable          <access id>
//   snapshotInfoTable      /<volume>/<bucket>/<snapshot name>
//   snapshotRenamedTable   /<volume>/<bucket>/<object id>      the object's row key before it was renamed
//   transactionInfoTable   #TRANSACTIONINFO                    the last transaction that was applied
//   metaTable              #LAYOUTVERSION, ...
//
// A multipart upload also has a row in one of the open tables, with its upload id in place of the client id. The keys
// of deletedTable have other forms too, so readers must rely on the value and not parse the key.

import { multipartPartKey } from '../codecs/composite-keys.js';
import { tokenKey } from '../codecs/old-forms.js';
import { byteString, long, string } from '../codecs/plain.js';
import { transactionInfo } from '../codecs/records.js';
import { defineDatabase } from '../definitions/database-definition.js';
import { CompactionLogEntryProto } from '../messages/hdds.js';
import * as om from '../messages/om.js';
import * as keys from '../messages/om-keys.js';
import { OZONE_FORMAT } from './format.js';

/** The definition of `om.db`, in which Ozone keeps its namespace of volumes, buckets and keys. */
export const omDatabase = defineDatabase({
  name: 'om.db',
  options: OZONE_FORMAT,
  tables: {
    userTable: { key: string, value: om.PersistedUserVolumeInfo },
    volumeTable: { key: string, value: om.VolumeInfo },
    bucketTable: { key: string, value: om.BucketInfo },
    keyTable: { key: string, value: keys.KeyInfo },
    openKeyTable: { key: string, value: keys.KeyInfo },
    directoryTable: { key: string, value: keys.DirectoryInfo },
    fileTable: { key: string, value: keys.KeyInfo },
    openFileTable: { key: string, value: keys.KeyInfo },
    deletedTable: { key: string, value: keys.RepeatedKeyInfo },
    deletedDirectoryTable: { key: string, value: keys.KeyInfo },
    multipartInfoTable: { key: string, value: keys.MultipartKeyInfo },
    prefixTable: { key: string, value: om.PersistedPrefixInfo },
    s3SecretTable: { key: string, value: om.S3Secret },
    dTokenTable: { key: tokenKey, value: long },
    transactionInfoTable: { key: string, value: transactionInfo },
    metaTable: { key: string, value: string },
    tenantStateTable: { key: string, value: om.TenantState },
    tenantAccessIdTable: { key: string, value: om.ExtendedUserAccessIdInfo },
    principalToAccessIdsTable: { key: string, value: om.TenantUserPrincipalInfo },
    snapshotInfoTable: { key: string, value: om.SnapshotInfo },
    snapshotRenamedTable: { key: string, value: string },
    compactionLogTable: { key: string, value: CompactionLogEntryProto },
    multipartPartsTable: { key: multipartPartKey, value: keys.MultipartPartInfo, optional: true },
    lifecycleConfigurationTable: { key: string, value: byteString, optional: true },
    lifecycleScanStateTable: { key: string, value: byteString, optional: true },
  },
});
