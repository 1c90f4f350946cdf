import { bigInteger, byteString, certificate, long, string, uuid } from '../codecs/plain.js';
import { transactionInfo } from '../codecs/records.js';
import { defineDatabase } from '../definitions/database-definition.js';
import * as hdds from '../messages/hdds.js';
import { OZONE_FORMAT } from './format.js';

const tables = {
  containers: { key: long, value: hdds.ContainerInfoProto },
  pipelines: { key: uuid, value: hdds.Pipeline },
  deletedBlocks: { key: long, value: hdds.DeletedBlocksTransaction },
  move: { key: long, value: hdds.MoveDataNodePairProto },
  validCerts: { key: bigInteger, value: certificate },
  validSCMCerts: { key: bigInteger, value: certificate },
  scmTransactionInfos: { key: string, value: transactionInfo },
  sequenceId: { key: string, value: long },
  meta: { key: string, value: string },
  statefulServiceConfig: { key: string, value: byteString },
};

/** The definition of `scm.db`, which holds the Storage Container Manager's containers, pipelines and certificates. */
export const scmDatabase = defineDatabase({ name: 'scm.db', options: OZONE_FORMAT, tables });

/** The definition of `recon-scm.db`, which is Recon's copy of `scm.db` with an extra table of datanodes. */
export const reconScmDatabase = defineDatabase({
  name: 'recon-scm.db',
  options: OZONE_FORMAT,
  tables: { ...tables, nodes: { key: string, value: hdds.ExtendedDatanodeDetailsProto } },
});
