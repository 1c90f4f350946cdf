// What the kernels ask of their TypeScript host. Any of these may throw, which unwinds the kernel.

export const NO_SST: i32 = 0;
export const NO_READAHEAD: i32 = -1;

export declare function memoryGrew(): void;
/** Loads the table's index and filter. */
export declare function openSst(sst: i32): void;
/** Returns a new, checked Block. `readahead` names the cursor if it is reading straight through, and is else -1. */
export declare function loadBlock(sst: i32, offset: f64, size: u32, readahead: i32): usize;
/**
 * The first half of `loadBlock`. Returns where the stored bytes and their trailer are, until the next read.
 * They are followed by `ahead` more of the file, or by as many zeros if those cannot be read.
 */
export declare function readBlock(sst: i32, offset: f64, size: u32, ahead: u32): usize;
/** The second half. */
export declare function decodeBlock(sst: i32, stored: usize, offset: f64, size: u32): usize;
/** Always throws. */
export declare function badBlock(sst: i32, offset: f64): void;
/** Returns a new Block with the next entries of a streamed source, or 0 at its end. */
export declare function nextChunk(rank: i32): usize;
/** The newest visible range tombstone over the key being looked up, in one source (table 0 is a memtable). */
export declare function coveringSequence(rank: i32, sst: i32): f64;
/** The lookup has met a merge operand. They come newest first, and the bytes are valid only during the call. */
export declare function mergeOperand(value: usize, length: u32): void;
/** A walk has come to a table that has range tombstones. */
export declare function enterTombstones(rank: i32, sst: i32): void;
/** Asks for `iteratorSetEdge` and `scanSetCoveringTombstone` to describe the range tombstones around a key. */
export declare function locateTombstones(key: usize, length: u32): void;
