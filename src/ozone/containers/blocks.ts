import type { Rows, Snapshot, WriteOptions } from '../../index.js';
import { BlockData } from '../messages/datanode.js';
import type { Decoded, Encodable } from '../protobuf/schema.js';
import { checkInt64, checkProperties, invalid } from '../util/checks.js';
import { change, type DatanodeDatabase, prefixOf, type RawTransaction } from './container.js';

export type Block = Decoded<typeof BlockData>;

/** The options of `listBlocks`. */
export interface ListBlocksOptions {
  /** A local id: the last of the page before. */
  readonly after?: bigint | undefined;
  readonly limit?: number | undefined;
  readonly snapshot?: Snapshot | undefined;
}

/** A container's blocks, in the order of their local ids as text: 10 comes before 9. */
export function listBlocks(db: DatanodeDatabase, containerId: bigint, options: ListBlocksOptions = {}): Rows<Block> {
  prefixOf(db, containerId);
  checkProperties("listBlocks's options", options, ['after', 'limit', 'snapshot']);
  const { after, limit, snapshot } = options;
  const gt = after === undefined ? undefined : ([containerId, checkInt64('after', after)] as const);
  return db.tables.block_data.values({ prefix: [containerId], gt, limit, snapshot });
}

const sizeOf = (block: Block): bigint => block.chunks.reduce((sum, chunk) => sum + chunk.len, 0n);

/**
 * Stores a block and its container's counters as one. It resolves to false, and stores nothing, for a replay: a block
 * whose commit sequence id is neither 0 nor above the container's.
 */
export async function putBlock(
  db: DatanodeDatabase,
  given: Encodable<typeof BlockData>,
  options: WriteOptions = {},
): Promise<boolean> {
  // Checked and copied now, since the write may have to wait its turn.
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

/** Stores a block or, given none, removes it, and moves its container's counters by the difference. */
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
