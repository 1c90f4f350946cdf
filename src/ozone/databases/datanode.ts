// The databases of a datanode, which record each block's chunks and each container's counters.
//
// In schema three, one database serves all containers of a storage volume. Every key begins with the container's id as
// 8 big-endian bytes and `|`. The rest is ASCII, so numbers in it sort as text:
//
//   block_data       <local id>                             the block's chunks and checksums
//   metadata         #BLOCKCOUNT, #BYTESUSED, #BCSID, ...   a counter of the container
//   delete_txns      <transaction id>                       blocks that are to be deleted
//   finalize_blocks  <local id>                             the same id, which marks a finalized block
//   last_chunk_info  <local id>                             the last chunk of a block that is written incrementally
//
// In schema two, each container has a database of its own, with the same tables and no key prefix. In schema one, all
// rows of a container are in the default column family.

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

/** The definition of a datanode's `container.db` in schema three, which holds all containers of a storage volume. */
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

/** The definition of a datanode's `<id>-dn-container.db` in schema two, which holds one container. */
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

/**
 * The definition of a datanode's `<id>-dn-container.db` in schema one. It holds one container in a single column
 * family, where each key determines the type of its value.
 */
export const datanodeV1Database = defineDatabase({
  name: 'dn-container.db',
  options: OZONE_FORMAT,
  tables: { default: { key: schemaOneKey, value: byteString, valueFor: schemaOneValue } },
});

/** The definition of `witnessed_container.db`, which lists every container that a datanode has ever held. */
export const witnessedContainerDatabase = defineDatabase({
  name: 'witnessed_container.db',
  options: OZONE_FORMAT,
  tables: {
    ContainerCreateInfoTable: { key: long, value: ContainerCreateInfo },
    containerIds: { key: long, value: string, optional: true },
  },
});
