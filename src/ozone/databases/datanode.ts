import { type Codec, prefixExtractors } from '../../index.js';
import { CONTAINER_PREFIX_LENGTH, containerKey } from '../codecs/composite-keys.js';
import { deletedBlock, schemaOneKey } from '../codecs/old-forms.js';
import { byteString, long, string } from '../codecs/plain.js';
import { defineDatabase } from '../definitions/database-definition.js';
import { BlockData, ContainerCreateInfo } from '../messages/datanode.js';
import { DeletedBlocksTransaction } from '../messages/hdds.js';
import { OZONE_FORMAT } from './format.js';

const byContainer = {
  key: containerKey,
  options: { prefixExtractor: prefixExtractors.fixed(CONTAINER_PREFIX_LENGTH) },
};

/** Schema three: all the containers of a storage volume. */
export const datanodeDatabase = defineDatabase({
  name: 'container.db',
  options: OZONE_FORMAT,
  tables: {
    block_data: { ...byContainer, value: BlockData },
    metadata: { ...byContainer, value: long },
    delete_txns: { ...byContainer, value: DeletedBlocksTransaction },
    finalize_blocks: { ...byContainer, value: long },
    last_chunk_info: { ...byContainer, value: BlockData },
    deleted_blocks: { key: containerKey, value: deletedBlock, optional: true },
  },
});

/** Schema two: one container. */
export const datanodeV2Database = defineDatabase({
  name: 'dn-container.db',
  options: OZONE_FORMAT,
  tables: {
    block_data: { key: string, value: BlockData },
    metadata: { key: string, value: long },
    delete_txns: { key: long, value: DeletedBlocksTransaction },
    finalize_blocks: { key: string, value: long },
    last_chunk_info: { key: string, value: BlockData },
    deleted_blocks: { key: string, value: deletedBlock, optional: true },
  },
});

function schemaOneValue(stored: Buffer): Codec<never, unknown> {
  const key = schemaOneKey.decode(stored);
  if (typeof key === 'bigint' || key.startsWith('#deleting#')) return BlockData;
  if (key.startsWith('#deleted#')) return deletedBlock;
  return key.startsWith('#') ? long : byteString;
}

/** Schema one: one container, in one family, where the key tells what the value is. */
export const datanodeV1Database = defineDatabase({
  name: 'dn-container.db',
  options: OZONE_FORMAT,
  tables: { default: { key: schemaOneKey, value: byteString, valueFor: schemaOneValue } },
});

/** The containers that a datanode has ever had. */
export const witnessedContainerDatabase = defineDatabase({
  name: 'witnessed_container.db',
  options: OZONE_FORMAT,
  tables: {
    ContainerCreateInfoTable: { key: long, value: ContainerCreateInfo },
    containerIds: { key: long, value: string, optional: true },
  },
});
