/** Names a block, as `blockID.containerBlockID` of a key's location does. */
export interface BlockId {
  readonly containerID: bigint;
  readonly localID: bigint;
}

/** Offsets within a block. */
export interface BlockRange {
  /** The default is 0. */
  readonly start?: number | undefined;
  /** Exclusive. The default is the block's length. */
  readonly end?: number | undefined;
}

/** Fills one block. Calls take effect in order. End with `commit` or `abort`, also after an error. */
export interface BlockWriter {
  /** Appends. The bytes must stay as they are until it resolves. */
  write(bytes: Uint8Array): Promise<void>;
  /** Resolves to the block's length, once the block would survive a loss of power. */
  commit(): Promise<number>;
  /** Discards what was written, unless it was committed. It never rejects. */
  abort(): Promise<void>;
}

/** Keeps the contents of files, as blocks that are written once. */
export interface BlockStore {
  /** The most bytes that a block holds. */
  readonly blockSize: number;
  /** Ids that were never given before. They take no space until they are written. */
  allocate(count: number): Promise<BlockId[]>;
  /** Starts an allocated block, which cannot be read until it is committed. */
  create(block: BlockId): BlockWriter;
  /** Yields only bytes that have passed their checksums. They belong to the caller. */
  read(block: BlockId, range?: BlockRange): AsyncIterable<Buffer>;
  /** Frees blocks, be they whole, half written, never written or freed before. After a crash or an error, call it again. */
  release(blocks: readonly BlockId[]): Promise<void>;
  /** Finishes the commits and releases under way, and aborts the other writers. */
  close(): Promise<void>;
}
