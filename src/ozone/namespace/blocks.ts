import type { BlockId } from '../blocks/block-store.js';
import type { Replication } from '../protocol/metadata.js';

/** Allocates the blocks of a namespace's keys, and frees them when the keys are purged. A `BlockStore` is one. */
export interface BlockAllocator {
  /** The maximum number of bytes in a block. The default is the setting `ozone.scm.block.size`. */
  readonly blockSize?: number | undefined;
  /** Returns `count` new block ids. The allocator must never return the same id again, even after a crash. */
  allocate(count: number, replication: Replication): readonly BlockId[] | Promise<readonly BlockId[]>;
  /**
   * Frees blocks durably; the namespace drops its record of them as soon as the call finishes. The call must accept
   * blocks that were never written, and blocks that it has already freed, as happens after a crash.
   */
  release(blocks: readonly BlockId[]): void | Promise<void>;
  /** Returns true to postpone the purge of a deleted key that has this block. Every later purge asks again. */
  spares?(block: BlockId): boolean;
}

/**
 * Makes block ids for a namespace that has no allocator. They are in container 0 and have no contents. The transaction
 * index makes them unique.
 */
export function recordOnlyBlocks(count: number, transactionIndex: bigint): BlockId[] {
  const blocks: BlockId[] = [];
  for (let id = transactionIndex << 16n; blocks.length < count; id++) blocks.push({ containerID: 0n, localID: id });
  return blocks;
}
