import type { Rows, Snapshot, WriteOptions } from '../../index.js';
import { BlockData } from '../messages/datanode.js';
import type { Decoded, Encodable } from '../protobuf/schema.js';
import { checkInt64, checkProperties, invalid } from '../util/checks.js';
import { change, type DatanodeDatabase, prefixOf, type RawTransaction } from './container.js';

export type Block = Decoded<typeof BlockData>;

/** The options of `listBlocks`. */
export interface ListBlocksOptions {
  /** Lists only the blocks that come after this local id. Pass the last id of the previous page. */
  readonly after?: bigint | undefined;
  /** The maximum number of blocks to list. By default there is no limit. */
  readonly limit?: number | undefined;
  /** The snapshot of the database to read from. By default the current state is read. */
  readonly snapshot?: Snapshot | undefined;
}

/** Lists a container's blocks. They are ordered by their local ids as text, so 10 comes before 9. */
export function listBlocks(db: DatanodeDatabase, containerId: bigint, options: ListBlocksOptions = {}): Rows<Block> {
  prefixOf(db, containerId);
  checkProperties("listBlocks's options", options, ['after', 'limit', 'snapshot']);
  const { after, limit, snapshot } = options;
  const gt = after === undefined ? undefined : ([containerId, checkInt64('after', after)] as const);
  return db.tables.block_data.values({ prefix: [containerId], gt, limit, snapshot });
}

const sizeOf = (block: Block): bigint => block.chunks.reduce((sum, chunk) => sum + chunk.len, 0n);

/**
 * Stores a block and updates its container's counters, atomically, and resolves to true. It stores nothing and resolves
 * to false for a replay, which is a block whose commit sequence id is neither 0 nor above the container's. The block's
 * `size` may be omitted, and otherwise must equal the sum of its chunks.
 */
export async function putBlock(
  db: DatanodeDatabase,
  given: Encodable<typeof BlockData>,
  options: WriteOptions = {},
): Promise<boolean> {
  // Validate and copy the block now, because the caller may change it while the write is queued.
  const block = BlockData.decode(BlockData.encode(given));
  const { containerID, localID, blockCommitSequenceId = 0n } = block.blockID;
  prefixOf(db, containerID);
  const size = sizeOf(block);
  block.size ??= size;
  if (block.size !== size) throw invalid(`block ${localID} has the size ${block.size}, but its chunks hold ${size}`);

  return change(db, containerID, options, (transaction) => {
    const counters = transaction.in(db.tables.metadata);
    if (blockCommitSequenceId !== 0n) {
      if (blockCommitSequenceId <= (counters.get([containerID, '#BCSID']) ?? 0n)) return false;
      counters.put([containerID, '#BCSID'], blockCommitSequenceId);
    }
    replaceBlock(db, transaction, block.blockID, block);
    return true;
  });
}

/** Stores `block`, or removes the block if that is undefined, and adjusts the container's counters to match. */
export function replaceBlock(
  db: DatanodeDatabase,
  transaction: RawTransaction,
  { containerID, localID }: { readonly containerID: bigint; readonly localID: bigint },
  block: Block | undefined,
): void {
  const blocks = transaction.in(db.tables.block_data);
  const counters = transaction.in(db.tables.metadata);
  const old = blocks.get([containerID, localID]);
  if (block) blocks.put([containerID, localID], block);
  else if (old) blocks.delete([containerID, localID]);
  else return;
  const move = (name: string, measure: (block: Block) => bigint): void => {
    const difference = (block ? measure(block) : 0n) - (old ? measure(old) : 0n);
    counters.put([containerID, name], (counters.get([containerID, name]) ?? 0n) + difference);
  };
  move('#BYTESUSED', sizeOf);
  move('#BLOCKCOUNT', () => 1n);
}
