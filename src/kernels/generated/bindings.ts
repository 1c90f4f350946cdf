// Generated from ../assembly by `npm run bindings`. The build fails if this file differs from its source.

import { REGISTERS, type Side, type BlockFooter } from './constants.js';

/** An address in an arena. Kernels return addresses as signed numbers: apply `>>> 0` before indexing with one. */
export type Pointer = number;

/** A kernel's `bool` as JavaScript receives it: 0 or 1. */
type Flag = number;

/** The functions that the WebAssembly module exports. */
export interface Kernels {
  /** Gives this instance registers of its own, for when it shares its memory with another on the same thread. */
  registersMove(at: Pointer): void;
  /** Sets the merging iterator's order and direction, and clears its bounds. Call it before setting any of them. */
  iteratorPrepare(keyOrder: number, isReverse: boolean): void;
  /** Sets the bound at which a scan calls `locateTombstones` again, and at which `compactionCopyPuts` stops. */
  iteratorSetEdge(key: Pointer, keyLength: number, side: Side): void;
  /**
   * Sets where a scan ends. `iteratorNext` may go past the end, but then leaves out the SSTs that lie wholly beyond it.
   */
  iteratorSetEnd(key: Pointer, keyLength: number, side: Side): void;
  /** Promises that only keys with this prefix are wanted, so that SSTs whose filters rule it out can be skipped. */
  iteratorSetPrefix(key: Pointer, keyLength: number): void;
  /** Sets where `iteratorSeek` starts. Without a start, it starts at the first entry, or in reverse at the last. */
  iteratorSetStart(key: Pointer, keyLength: number, side: Side): void;
  /**
   * Copies entries while each is a put that is the newest of its key, lies before the edge, and is not older than the
   * covering tombstone. It drops the older entries that those hide from every snapshot, except for single deletes. With
   * `zeroSequences`, a put that every snapshot sees gets the sequence 0. Returns true if it stopped because the data
   * block is full.
   */
  compactionCopyPuts(builder: Pointer, tombstoneSequence: number, oldestSnapshot: number, zeroSequences: boolean): Flag;
  /** Answers `locateEmptyRange` with the bound up to which its result holds. */
  scanSetEmptyEnd(key: Pointer, keyLength: number, side: Side): void;
  /**
   * Returns the kind of the entry that resolves a key, and points the registers `value` and `valueLength` at its value.
   * A key that is deleted or absent gives `Kind.Delete`. Newer merge operands go to the host's `mergeOperand`, and the
   * result is `Kind.Delete` too if the host ends the search there. The value is valid until `lookupRelease` or the next
   * lookup. Sets the register `isPinned`.
   */
  lookup(sources: Pointer, sequence: number, key: Pointer, keyLength: number, memtableTombstones: boolean): number;
  /** Unpins the SST and the block that the last lookup ended in. */
  lookupRelease(): void;
  /** Makes the merging iterator read ahead from here on, and add no more blocks to the cache. */
  iteratorBypassCache(): void;
  /** Sets the registers to the merging iterator's current entry. Returns false at the end. */
  iteratorCurrent(): Flag;
  /** Returns whether a lookup of the current key would get past its SST's filter and index to the current block. */
  iteratorIsFindable(): Flag;
  /** Moves on from the current entry, and then does what `iteratorCurrent` does. */
  iteratorNext(): Flag;
  /** Unpins the merging iterator's SSTs and blocks. It may be called at any time. */
  iteratorRelease(): void;
  /** Positions the merging iterator at its start, and releases whatever it was reading before. */
  iteratorSeek(sources: Pointer, bypassesCache: boolean): void;
  /** Gathers rows until one of the limits is reached. Returns false if the scan ended first. */
  scanBatch(maxRows: number, maxBytes: number): Flag;
  /** Begins a scan at a sequence. Call it before `iteratorSeek`. */
  scanPrepare(sequence: number, withValues: boolean, memtableTombstones: boolean): void;
  /**
   * Points the registers `rows`, `key` and `value` at the batch's three arrays, and returns how many entries made no
   * row. If `scanBatch` threw, the batch holds the rows before the error.
   */
  scanResult(): number;
  /** Answers `locateTombstones` with the covering tombstone's sequence, or 0, and the rank of its source. */
  scanSetCoveringTombstone(sequence: number, rank: number): void;
  /** Copies bytes within the arena. The ranges may overlap. */
  copy(target: Pointer, source: Pointer, length: number): void;
  /** Returns whether every byte is below 0x80. */
  isAscii(at: Pointer, length: number): Flag;
  /** Returns `size` bytes that the caller must free. They are not zeroed. */
  allocate(size: number): Pointer;
  /** Frees an allocation. Freeing 0 does nothing. */
  free(pointer: Pointer): void;
  /** Returns the bytes of all live allocations, with their slack. */
  heapUsage(): number;
  /** Returns a block to this instance's own heap. */
  heapGive(block: Pointer): void;
  /** Tells the heap how many pages its memory is sure to reach. A limit of 0 makes the kernels a guest's. */
  heapSetLimit(pages: number): void;
  /** Takes a block from this instance's own heap. If there is no room, it traps and leaves the heap as it was. */
  heapTake(size: number): Pointer;
  /**
   * Copies as many of the next entries as fit, encoded as in a data block, and returns their size, or 0 at the end. The
   * target must have room for the longest key. An entry that is larger than the target is copied alone and without its
   * value, which the host must append from `flushReaderValue`.
   */
  flushReaderNext(target: Pointer, capacity: number): number;
  /** Sorts a list from `memtableItems` in place, and positions the reader at its first entry. */
  flushReaderStart(order: number, items: Pointer, count: number): void;
  /** Returns the address of the value that the last `flushReaderNext` left out. */
  flushReaderValue(): Pointer;
  /** Returns the length of the value that the last `flushReaderNext` left out, or 0 if it left out none. */
  flushReaderValueLength(): number;
  /** Copies an entry in, and returns the memtable's new size in bytes. Sequences must not fall from call to call. */
  memtableAdd(
    memtable: Pointer,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    valueLength: number,
  ): number;
  /** Returns an empty memtable, for the caller to destroy. `expectedCount` only sizes the filter, and may be 0. */
  memtableCreate(order: number, expectedCount: number): Pointer;
  /** Frees a memtable and its entries. No lookup, iterator or flush may still be reading them. */
  memtableDestroy(memtable: Pointer): void;
  /** Returns a new list of all entries so far, for `flushReaderStart`. The caller frees it. */
  memtableItems(memtable: Pointer): Pointer;
  /** Inserts up to `most` more entries into the tree. If memory runs out midway, it can be called again. */
  memtableSort(memtable: Pointer, most: number): void;
  /** Returns how many entries are not yet in the tree. */
  memtableUnsorted(memtable: Pointer): number;
  /**
   * Returns the bytes of the keys and values before a bound or, unless `inBytes`, the number of keys that those entries
   * add, less the number that they delete from older sources. With `Side.None` it counts the whole memtable.
   */
  memtableTally(memtable: Pointer, key: Pointer, keyLength: number, side: Side, inBytes: boolean): number;
  /**
   * Returns a block with room for `size` bytes, to be freed with `free`. Until `blockParseFooter` is called, all of its
   * bytes count as entries.
   */
  blockAllocate(size: number): Pointer;
  /** Returns the address of a block's bytes. */
  blockData(block: Pointer): Pointer;
  /** Returns the size of a block's entries, without its restart points and its footer. */
  blockEntriesLength(block: Pointer): number;
  /** Finds where a block's entries end. The entries themselves are validated as they are read. */
  blockParseFooter(block: Pointer): BlockFooter;
  /** Adds an entry with the key exactly as given, and no trailer. */
  blockBuilderAdd(builder: Pointer, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void;
  /** Returns a builder of meta blocks, for the caller to destroy. */
  blockBuilderCreate(restartInterval: number): Pointer;
  blockBuilderDestroy(builder: Pointer): void;
  /**
   * Completes the block, points the registers `value` and `valueLength` at it, and starts another. The bytes are valid
   * until the next entry is added.
   */
  blockBuilderFinish(builder: Pointer): void;
  /** Returns how many reads have found their block or their row in the cache. */
  cacheHits(): number;
  /** Sets the block cache's capacity. Call it before the first read. */
  cacheSetCapacity(bytes: number): void;
  /** Returns the bytes charged to the block cache, those of the row cache included. */
  cacheUsage(): number;
  /** Returns the size of a block in the file, without its trailer. */
  indexBlockSize(index: Pointer, position: number): number;
  /** Returns the number of blocks in an index. */
  indexCount(index: Pointer): number;
  /** Frees an index, and evicts its cached blocks. */
  indexDestroy(index: Pointer): void;
  indexDropSeparators(index: Pointer): void;
  /** Returns a block's file offset. The position after the last block gives the offset where that block ends. */
  indexOffset(index: Pointer, position: number): number;
  /** Returns the bytes that an index's separators take. */
  indexSeparatorsSize(index: Pointer): number;
  /** Returns the bytes that an index takes without its separators. */
  indexSize(index: Pointer): number;
  /**
   * Moves the separators of `source`, which was read from the same SST, to an index that has dropped its own. Returns
   * false, and moves nothing, if the two differ in their number of blocks.
   */
  indexTakeSeparators(index: Pointer, source: Pointer): Flag;
  /**
   * Returns the checksum of `size` bytes and the compression type after them. `type` is a ChecksumType. From format
   * version 6, a `salt` other than 0 mixes in the block's `offset`, so that a block from another place or file fails.
   */
  blockChecksum(type: number, at: Pointer, size: number, salt: number, offset: number): number;
  /**
   * Decodes an index block and appends its entries. `layout` is a set of IndexLayout flags. Returns false if the block
   * is malformed. The caller still owns the block.
   */
  indexBuilderAppend(builder: Pointer, block: Pointer, layout: number): Flag;
  /** Returns a builder of an empty index. The caller must finish it, even after a failure. */
  indexBuilderCreate(): Pointer;
  /** Frees a builder and returns its index, which the caller destroys or hands to an SST. */
  indexBuilderFinish(builder: Pointer): Pointer;
  /** Gives an SST the next partition of its filter, and ownership of that block. */
  sstAddFilterPartition(sst: Pointer, partition: Pointer): void;
  /** Lets the kernels verify and decompress an SST's LZ4 and Snappy blocks themselves, and cache them compressed. */
  sstCacheCompressed(sst: Pointer, checksumType: number, salt: number): void;
  /**
   * Returns an SST that is not loaded, for the caller to unload and free. `bounds` holds its smallest user key and then
   * its largest. `id` names the SST in calls to the host, and must never be reused in this arena.
   */
  sstCreate(id: number, bounds: Pointer, smallestLength: number, largestLength: number): Pointer;
  /** Returns an SST that seems to span every key, for reading a file outside any database. */
  sstCreateUnbounded(order: number): Pointer;
  /** Says what an SST's filter holds, whether or not it is loaded. `rule` is the prefix rule that it was built with. */
  sstDescribeFilter(sst: Pointer, wholeKeys: boolean, rule: number): void;
  sstDropFilter(sst: Pointer): void;
  sstIsPinned(sst: Pointer): Flag;
  /** Has the kernels call `loadFilter` at the `queries`th query of the SST's filter from now, or never if that is 0. */
  sstLoadFilterAfter(sst: Pointer, queries: number): void;
  /** Has the kernels call `loadSeparators` at the SST's `searches`th search from now, or never if that is 0. */
  sstLoadSeparatorsAfter(sst: Pointer, searches: number): void;
  /**
   * Returns the file offset of the block that would hold a key, or of that block's group if the index has no separators.
   * The SST must be loaded.
   */
  sstOffsetOf(sst: Pointer, order: number, key: Pointer, keyLength: number): number;
  /** Gives an SST its filter, and ownership of that block. */
  sstSetFilter(sst: Pointer, filter: Pointer): void;
  /**
   * Gives an SST the index of its partitioned filter, which it then owns. The caller must add every partition, or else
   * drop the filter.
   */
  sstSetFilterPartitions(sst: Pointer, partitions: Pointer): void;
  /** Marks an SST as loaded. The SST takes ownership of the index. */
  sstSetIndex(sst: Pointer, index: Pointer, hasTombstones: boolean, ingestedSequence: number): void;
  /** Returns how often an SST's filter has been wanted since the last call. */
  sstTakeFilterQueries(sst: Pointer): number;
  /** Returns how often an SST's index has been searched since the last call. */
  sstTakeSearches(sst: Pointer): number;
  /** Frees an SST's index, filter and cached blocks. The SST must not be pinned. */
  sstUnload(sst: Pointer): void;
  /** Adds an entry, which must sort after the one before. Returns whether the data block is now full. */
  sstBuilderAdd(
    builder: Pointer,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    valueLength: number,
  ): Flag;
  /** Records where the host wrote the data block that it has just finished. */
  sstBuilderBlockWritten(builder: Pointer, offset: number, size: number): void;
  /** Sets the registers `key`, `keyLength`, `sequence` and `kind` to those of the first or the last entry. */
  sstBuilderBound(builder: Pointer, last: boolean): void;
  /** Compares the last user key that was added to `key`, bytewise. */
  sstBuilderCompareLast(builder: Pointer, key: Pointer, keyLength: number): number;
  /**
   * Returns a builder, for the caller to destroy. `isLegacy` selects the legacy Bloom filter, and `storesWholeKeys`
   * turns prefix compression off.
   */
  sstBuilderCreate(
    order: number,
    blockSize: number,
    hasFilter: boolean,
    isLegacy: boolean,
    prefixRule: number,
    storesWholeKeys: boolean,
  ): Pointer;
  /** Returns the data block's builder, for `blockBuilderFinish`, or 0 if the block is empty. */
  sstBuilderDataBlock(builder: Pointer): Pointer;
  sstBuilderDestroy(builder: Pointer): void;
  sstBuilderEntries(builder: Pointer): number;
  /**
   * Builds the filter, points the registers `value` and `valueLength` at it, and returns the number of hashes in it.
   * The caller frees the filter.
   */
  sstBuilderFilter(builder: Pointer, bitsPerKey: number, probes: number): number;
  /** Returns the index block's builder, for `blockBuilderFinish`. Call it after the last data block is written. */
  sstBuilderIndexBlock(builder: Pointer): Pointer;
  /** Returns the total size of the internal keys so far. */
  sstBuilderKeyBytes(builder: Pointer): number;
  /** Returns the lowest or the highest sequence so far. */
  sstBuilderSequence(builder: Pointer, highest: boolean): number;
  sstBuilderValueBytes(builder: Pointer): number;
  /**
   * Writes a record's fragments to `target`, starting at its byte `from`, until the record ends or at least `enough`
   * bytes are written. `used` is how much of its last block the file has filled. Returns the number of bytes written,
   * and sets the register `valueLength` to the `from` of the next call.
   */
  logWriteFragments(
    record: Pointer,
    length: number,
    from: number,
    used: number,
    target: Pointer,
    enough: number,
  ): number;
  /** Fills the codecs' lookup tables. Call it once for each arena, before any codec. */
  initializeCodecs(): void;
  /** Returns the unmasked CRC32C. `seed` is 0, or the result for the preceding bytes. */
  crc32c(seed: number, start: Pointer, length: number): number;
  /**
   * Returns the compressed size. The target needs room for `length + length / LZ4_MAX_RATIO + 16` bytes. `hashTable`
   * holds the low 16 bits of recent positions. Each is verified before use, so the table need not be cleared between
   * calls. Unless `uselessSize` is 0, output that would reach that size may be left unfinished, and that size returned.
   */
  lz4Compress(source: Pointer, length: number, target: Pointer, hashTable: Pointer, uselessSize: number): number;
  /** Returns false unless the block is well formed and gives exactly `size` bytes. It may write 32 bytes past them. */
  lz4Decompress(
    source: Pointer,
    length: number,
    target: Pointer,
    size: number,
    dictionary: Pointer,
    dictionaryLength: number,
  ): Flag;
  /** Returns false unless the elements are well formed and give exactly `size` bytes. It may write 32 bytes past them. */
  snappyDecompress(source: Pointer, length: number, target: Pointer, size: number): Flag;
  /** Returns the low 32 bits of XXH3-64, with seed 0. */
  xxh3(at: Pointer, length: number): number;
  /** Returns XXH32, with seed 0. */
  xxh32(start: Pointer, length: number): number;
  /** Returns the low 32 bits of XXH64, with seed 0. */
  xxh64(start: Pointer, length: number): number;
  /** Returns the 64-bit hash that filters use, with seed 0. */
  xxph3(at: Pointer, length: number): bigint;
}

/** The functions that the kernels call back. */
export interface Host {
  /** Reports that an allocation has grown the memory, so that the host's views of it are too short. */
  memoryGrew(): void;
  /** Calls `heapTake` on the kernels that own the heap, and throws the error for a full arena if that traps. */
  takeThroughHost(size: number): Pointer;
  /** Calls `heapGive` on the kernels that own the heap. Only a guest needs this. */
  giveThroughHost(block: Pointer): void;
  /** Loads an SST's index, and hands it over with `sstSetIndex`. */
  loadSst(sst: number): void;
  /** Loads the separators that an SST's index has dropped. The host may drop them again before it returns. */
  loadSeparators(sst: number): void;
  /** Loads an SST's filter. The host may drop it again before it returns. */
  loadFilter(sst: number): void;
  /**
   * Reads, verifies and decompresses a data block, and returns a new `Block` that the kernels own. `readahead` is the
   * rank of a cursor that reads sequentially and so deserves a readahead buffer, or NO_READAHEAD.
   */
  loadBlock(sst: number, offset: number, size: number, readahead: number): Pointer;
  /** Reads a block and its trailer into the kernels' buffer, without verifying them. */
  readBlock(sst: number, into: Pointer, offset: number, size: number): void;
  /** Reads `length` bytes of whole blocks and their trailers in the same way, and returns false if that fails. */
  tryReadBlocks(sst: number, into: Pointer, offset: number, length: number): boolean;
  /** Reports that a block was not cached, and so was taken from what those two have read. */
  countMiss(sst: number): void;
  /** Verifies and decompresses a block that has been read, and returns a new `Block` that the kernels own. */
  decodeBlock(sst: number, stored: Pointer, offset: number, size: number): Pointer;
  /** Throws the error for a block with an entry that is malformed or out of order. It never returns. */
  badBlock(sst: number, offset: number): void;
  /** Returns a new `Block`, which the kernels own, with the next entries of a stream, or 0 at the stream's end. */
  nextChunk(rank: number): Pointer;
  /**
   * Returns the sequence of the newest visible range tombstone that covers the key being looked up, or 0. Only one SST
   * is consulted, or the memtable at `rank` if `sst` is NO_SST.
   */
  coveringSequence(rank: number, sst: number): number;
  /**
   * Hands over a merge operand that a lookup has met, newest first. The bytes are valid only during the call. Returns
   * true if the host needs none of the older entries.
   */
  mergeOperand(value: Pointer, length: number, sequence: number): boolean;
  /** Reports that the merging iterator has entered an SST that has range tombstones. */
  enterTombstones(rank: number, sst: number): void;
  /**
   * Asks the host to say which range tombstone covers a key, with `scanSetCoveringTombstone`, and how far that answer
   * holds, with `iteratorSetEdge`.
   */
  locateTombstones(key: Pointer, length: number): void;
  /** Reports that the scan found no row from the key `first` to the key `last`, in its direction. */
  addEmptyRange(first: Pointer, firstLength: number, last: Pointer, lastLength: number, includesLast: Flag): void;
  /**
   * Returns the sequence of the newest empty range that holds a key and serves the scan, or 0. The host says how far that
   * answer holds with `scanSetEmptyEnd`.
   */
  locateEmptyRange(key: Pointer, length: number): number;
}

/** Returns a host whose every function calls `missing` with its own name. */
export function emptyHost(missing: (name: string) => never): Host {
  return {
    memoryGrew: () => missing('memoryGrew'),
    takeThroughHost: () => missing('takeThroughHost'),
    giveThroughHost: () => missing('giveThroughHost'),
    loadSst: () => missing('loadSst'),
    loadSeparators: () => missing('loadSeparators'),
    loadFilter: () => missing('loadFilter'),
    loadBlock: () => missing('loadBlock'),
    readBlock: () => missing('readBlock'),
    tryReadBlocks: () => missing('tryReadBlocks'),
    countMiss: () => missing('countMiss'),
    decodeBlock: () => missing('decodeBlock'),
    badBlock: () => missing('badBlock'),
    nextChunk: () => missing('nextChunk'),
    coveringSequence: () => missing('coveringSequence'),
    mergeOperand: () => missing('mergeOperand'),
    enterTombstones: () => missing('enterTombstones'),
    locateTombstones: () => missing('locateTombstones'),
    addEmptyRange: () => missing('addEmptyRange'),
    locateEmptyRange: () => missing('locateEmptyRange'),
  };
}

/** Returns imports that look each function up in `host` when it is called, and pass addresses unsigned. */
export function forwardTo(host: Host): Host {
  return {
    memoryGrew: () => host.memoryGrew(),
    takeThroughHost: (size) => host.takeThroughHost(size),
    giveThroughHost: (block) => host.giveThroughHost(block >>> 0),
    loadSst: (sst) => host.loadSst(sst),
    loadSeparators: (sst) => host.loadSeparators(sst),
    loadFilter: (sst) => host.loadFilter(sst),
    loadBlock: (sst, offset, size, readahead) => host.loadBlock(sst, offset, size, readahead),
    readBlock: (sst, into, offset, size) => host.readBlock(sst, into >>> 0, offset, size),
    tryReadBlocks: (sst, into, offset, length) => host.tryReadBlocks(sst, into >>> 0, offset, length),
    countMiss: (sst) => host.countMiss(sst),
    decodeBlock: (sst, stored, offset, size) => host.decodeBlock(sst, stored >>> 0, offset, size),
    badBlock: (sst, offset) => host.badBlock(sst, offset),
    nextChunk: (rank) => host.nextChunk(rank),
    coveringSequence: (rank, sst) => host.coveringSequence(rank, sst),
    mergeOperand: (value, length, sequence) => host.mergeOperand(value >>> 0, length, sequence),
    enterTombstones: (rank, sst) => host.enterTombstones(rank, sst),
    locateTombstones: (key, length) => host.locateTombstones(key >>> 0, length),
    addEmptyRange: (first, firstLength, last, lastLength, includesLast) => host.addEmptyRange(first >>> 0, firstLength, last >>> 0, lastLength, includesLast),
    locateEmptyRange: (key, length) => host.locateEmptyRange(key >>> 0, length),
  };
}

/**
 * A WebAssembly function returns one number, so kernels leave their other results here. Each kernel says which
 * registers it sets. A register, and the bytes that it points to, are valid until the next kernel call.
 */
export class Registers {
  readonly #uint32: Uint32Array;
  readonly #uint8: Uint8Array;
  readonly #float64: Float64Array;

  constructor(memory: SharedArrayBuffer, at: Pointer = REGISTERS) {
    this.#uint32 = new Uint32Array(memory, at, 12);
    this.#uint8 = new Uint8Array(memory, at, 48);
    this.#float64 = new Float64Array(memory, at, 6);
  }

  /** The address of a user key. */
  get key(): Pointer {
    return this.#uint32[0] as number;
  }

  get keyLength(): number {
    return this.#uint32[1] as number;
  }

  get value(): Pointer {
    return this.#uint32[2] as number;
  }

  get valueLength(): number {
    return this.#uint32[3] as number;
  }

  get kind(): number {
    return this.#uint32[4] as number;
  }

  /** Whether the iterator's entry has the same user key as the entry before it. */
  get sameKey(): boolean {
    return this.#uint8[20] !== 0;
  }

  /** Whether a lookup has left anything for `lookupRelease` to unpin. */
  get isPinned(): boolean {
    return this.#uint8[21] !== 0;
  }

  /** The address of a scan's `ScanRow` array. */
  get rows(): Pointer {
    return this.#uint32[6] as number;
  }

  get rowCount(): number {
    return this.#uint32[7] as number;
  }

  get sequence(): number {
    return this.#float64[4] as number;
  }

  /** The sequence of the entry that the iterator was at before its last step. */
  get previousSequence(): number {
    return this.#float64[5] as number;
  }
}
