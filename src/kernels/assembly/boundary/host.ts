// The functions that the kernels import from their host.
//
// Any of them may throw, which unwinds the running kernel with no clean-up. So a kernel calls the host only when its
// structures are consistent, and the host afterwards releases the lookup or the iterator that was under way.
//
// An `sst` here is the id given to `sstCreate`. A `rank` is a source's position in its `SourceList`.

/** Stands in for an SST's id when the source is a memtable. */
export const NO_SST: i32 = 0;
/** Stands in for a cursor's rank when a block is read by itself. */
export const NO_READAHEAD: i32 = -1;

/** Reports that an allocation has grown the memory, so that the host's views of it are too short. */
export declare function memoryGrew(): void;
/** Calls `heapTake` on the kernels that own the heap, and throws the error for a full arena if that traps. */
export declare function takeThroughHost(size: u32): usize;
/** Calls `heapGive` on the kernels that own the heap. Only a guest needs this. */
export declare function giveThroughHost(block: usize): void;
/** Loads an SST's index, and hands it over with `sstSetIndex`. */
export declare function loadSst(sst: i32): void;
/** Loads the separators that an SST's index has dropped. The host may drop them again before it returns. */
export declare function loadSeparators(sst: i32): void;
/** Loads an SST's filter. The host may drop it again before it returns. */
export declare function loadFilter(sst: i32): void;
/**
 * Reads, verifies and decompresses a data block, and returns a new `Block` that the kernels own. `readahead` is the
 * rank of a cursor that reads sequentially and so deserves a readahead buffer, or NO_READAHEAD.
 */
export declare function loadBlock(sst: i32, offset: f64, size: u32, readahead: i32): usize;
/** Reads a block and its trailer into the kernels' buffer, without verifying them. */
export declare function readBlock(sst: i32, into: usize, offset: f64, size: u32): void;
/** Reads `length` bytes of whole blocks and their trailers in the same way, and returns false if that fails. */
export declare function tryReadBlocks(sst: i32, into: usize, offset: f64, length: u32): bool;
/** Reports that a block was not cached, and so was taken from what those two have read. */
export declare function countMiss(sst: i32): void;
/** Verifies and decompresses a block that has been read, and returns a new `Block` that the kernels own. */
export declare function decodeBlock(sst: i32, stored: usize, offset: f64, size: u32): usize;
/** Throws the error for a block with an entry that is malformed or out of order. It never returns. */
export declare function badBlock(sst: i32, offset: f64): void;
/** Returns a new `Block`, which the kernels own, with the next entries of a stream, or 0 at the stream's end. */
export declare function nextChunk(rank: i32): usize;
/**
 * Returns the sequence of the newest visible range tombstone that covers the key being looked up, or 0. Only one SST
 * is consulted, or the memtable at `rank` if `sst` is NO_SST.
 */
export declare function coveringSequence(rank: i32, sst: i32): f64;
/**
 * Hands over a merge operand that a lookup has met, newest first. The bytes are valid only during the call. Returns
 * true if the host needs none of the older entries.
 */
export declare function mergeOperand(value: usize, length: u32, sequence: f64): bool;
/** Reports that the merging iterator has entered an SST that has range tombstones. */
export declare function enterTombstones(rank: i32, sst: i32): void;
/**
 * Asks the host to say which range tombstone covers a key, with `scanSetCoveringTombstone`, and how far that answer
 * holds, with `iteratorSetEdge`.
 */
export declare function locateTombstones(key: usize, length: u32): void;
/** Reports that the scan found no row from the key `first` to the key `last`, in its direction. */
export declare function addEmptyRange(
  first: usize,
  firstLength: u32,
  last: usize,
  lastLength: u32,
  includesLast: bool,
): void;
/**
 * Returns the sequence of the newest empty range that holds a key and serves the scan, or 0. The host says how far that
 * answer holds with `scanSetEmptyEnd`.
 */
export declare function locateEmptyRange(key: usize, length: u32): f64;
