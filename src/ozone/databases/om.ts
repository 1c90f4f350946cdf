import { multipartPartKey } from '../codecs/composite-keys.js';
import { tokenKey } from '../codecs/old-forms.js';
import { byteString, long, string } from '../codecs/plain.js';
import { transactionInfo } from '../codecs/records.js';
import { defineDatabase } from '../definitions/database-definition.js';
import { CompactionLogEntryProto } from '../messages/hdds.js';
import * as om from '../messages/om.js';
import * as keys from '../messages/om-keys.js';
import { OZONE_FORMAT } from './format.js';

/** The Ozone Manager's namespace. */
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
