import type { BlockId } from '../blocks/block-store.js';
import type { Replication } from '../protocol/metadata.js';

/** Hands out the blocks of keys, and takes them back. A `BlockStore` is one. */
export interface BlockAllocator {
  /** The most bytes that a block holds. The default is `ozone.scm.block.size`. */
  readonly blockSize?: number | undefined;
  /** `count` ids that it will never give again, even after a crash. */
  allocate(count: number, replication: Replication): readonly BlockId[] | Promise<readonly BlockId[]>;
  /**
   * Frees blocks durably: the namespace forgets them once this is done. After a crash it may be given the same ones
   * again, and it is also given blocks that were never written.
   */
  release(blocks: readonly BlockId[]): void | Promise<void>;
  /** Whether a deleted key with this block must stay for now. Each purge asks again. */
  spares?(block: BlockId): boolean;
}

/** Without an allocator, blocks are records only: they are in container 0, and the transaction makes their ids unique. */
export function recordOnlyBlocks(count: number, transactionIndex: bigint): BlockId[] {
  const blocks: BlockId[] = [];
  for (let id = transactionIndex << 16n; blocks.length < count; id++) blocks.push({ containerID: 0n, localID: id });
  return blocks;
}
