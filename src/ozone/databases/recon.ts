import { containerKeyPrefix, keyPrefixContainer } from '../codecs/composite-keys.js';
import { integer, long, string } from '../codecs/plain.js';
import { namespaceSummary } from '../codecs/records.js';
import { defineDatabase } from '../definitions/database-definition.js';
import { ContainerReplicaHistoryListProto, FileSizeCountKeyProto, GlobalStatsValueProto } from '../messages/recon.js';
import { OZONE_FORMAT } from './format.js';

/** The definition of `recon-container-key.db`, which holds the indexes and totals that Recon derives from `om.db`. */
export const reconDatabase = defineDatabase({
  name: 'recon-container-key.db',
  options: OZONE_FORMAT,
  tables: {
    containerKeyTable: { key: containerKeyPrefix, value: integer },
    keyContainerTable: { key: keyPrefixContainer, value: integer },
    containerKeyCountTable: { key: long, value: long },
    replica_history: { key: long, value: ContainerReplicaHistoryListProto },
    replica_history_v2: { key: long, value: ContainerReplicaHistoryListProto },
    namespaceSummaryTable: { key: long, value: namespaceSummary },
    fileCountBySizeTable: { key: FileSizeCountKeyProto, value: long },
    globalStatsTable: { key: string, value: GlobalStatsValueProto },
  },
});
