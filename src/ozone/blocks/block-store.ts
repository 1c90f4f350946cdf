/** The id of a block. A key lists the ids of its blocks as `blockID.containerBlockID`. */
export interface BlockId {
  /** The id of the container that holds the block. */
  readonly containerID: bigint;
  /** The id of the block within its container. */
  readonly localID: bigint;
}

/** A range of bytes within a block. It must not extend beyond the block's end. */
export interface BlockRange {
  /** The offset of the first byte. The default is 0. */
  readonly start?: number | undefined;
  /** The offset after the last byte. The default is the block's length. */
  readonly end?: number | undefined;
}

/**
 * Writes one block. Calls take effect in the order in which they are made. Always finish with `commit` or `abort`;
 * after an error, call `abort`.
 */
export interface BlockWriter {
  /** Appends bytes to the block. Do not modify them until the promise has resolved. */
  write(bytes: Uint8Array): Promise<void>;
  /** Makes the block durable and readable, and resolves to its length. It then survives a power failure. */
  commit(): Promise<number>;
  /** Discards what was written, unless the block has been committed. It never rejects. */
  abort(): Promise<void>;
}

/** Stores the contents of keys as blocks, each of which is written once and never changed. */
export interface BlockStore {
  /** The maximum number of bytes in a block. */
  readonly blockSize: number;
  /** Returns `count` block ids that have never been returned before. A block takes no space until it is written. */
  allocate(count: number): Promise<BlockId[]>;
  /** Returns a writer for an allocated block. The block cannot be read until the writer commits it. */
  create(block: BlockId): BlockWriter;
  /**
   * Reads a block, or a range of it. The buffers have passed their checksums and belong to the caller. Reading fails
   * with `NOT_FOUND` if the block is not stored, and with `CORRUPTION` if its file is damaged.
   */
  read(block: BlockId, range?: BlockRange): AsyncIterable<Buffer>;
  /**
   * Frees blocks and aborts their writers. The blocks may be committed, partly written, never written or already freed.
   * After a crash or an error, call it again with the same blocks.
   */
  release(blocks: readonly BlockId[]): Promise<void>;
  /** Finishes the commits and releases that are in progress, aborts the other writers, and closes the store. */
  close(): Promise<void>;
}
