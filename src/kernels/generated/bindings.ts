// Generated from ../assembly by `npm run bindings`. The build fails if this file differs from its source.

import { REGISTERS, type Side, type BlockFooter } from './constants.js';

/** An address in an arena. Kernels return addresses as signed numbers: apply `>>> 0` before indexing with one. */
export type Pointer = number;

/** A kernel's `bool` as JavaScript receives it: 0 or 1. */
type Flag = number;

/** The functions that the WebAssembly module exports. */
export interface Kernels {
  /** Begins to describe a walk, with no bounds so far. */
  iteratorPrepare(keyOrder: number, isReverse: boolean): void;
  iteratorSetEdge(key: Pointer, keyLength: number, side: Side): void;
  iteratorSetEnd(key: Pointer, keyLength: number, side: Side): void;
  iteratorSetPrefix(key: Pointer, keyLength: number): void;
  iteratorSetStart(key: Pointer, keyLength: number, side: Side): void;
  /**
   * Copies entries while each is a put, the newest of its key, before the edge and not older than `tombstoneSequence`, and drops
   * what those hide from every snapshot, except for single deletes. Returns true if it stopped because the block is full.
   */
  compactionCopyPuts(builder: Pointer, tombstoneSequence: number, oldestSnapshot: number, zeroSequences: boolean): Flag;
  /**
   * Returns the kind of the entry that settles the key, with its value in the registers, or DELETE if there is none.
   * Merge operands above it go to the host. The value is valid until `lookupRelease` or the next lookup.
   */
  lookup(sources: Pointer, sequence: number, key: Pointer, keyLength: number, memtableTombstones: boolean): number;
  /** Unpins what the last lookup stood in. */
  lookupRelease(): void;
  /** From here on, the blocks that the walk reads bypass the cache. */
  iteratorBypassCache(): void;
  /** Leaves the current entry in the registers. False at the end. */
  iteratorCurrent(): Flag;
  /** Whether the filter and the index of the current entry's table let a search for its key reach its block. */
  iteratorIsFindable(): Flag;
  iteratorNext(): Flag;
  /** Ends the walk and unpins what it stood in. */
  iteratorRelease(): void;
  /** Starts the walk that was just described. */
  iteratorSeek(sources: Pointer, bypassesCache: boolean): void;
  /** Gathers rows until one of the limits is reached. False if the walk ended first. */
  scanBatch(maxRows: number, maxBytes: number): Flag;
  /** Call before `iteratorSeek`. */
  scanPrepare(sequence: number, withValues: boolean, memtableTombstones: boolean): void;
  /** Leaves the whole rows of the batch in the registers, even if it threw, and returns how many entries it skipped. */
  scanResult(): number;
  scanSetCoveringTombstone(sequence: number, rank: number): void;
  copy(target: Pointer, source: Pointer, length: number): void;
  isAscii(at: Pointer, length: number): Flag;
  allocate(size: number): Pointer;
  free(pointer: Pointer): void;
  /** Lays out the next entries as in a data block, as many as fit, and returns their size: 0 at the end. */
  flushReaderNext(target: Pointer, capacity: number): number;
  /** `items` are from `memtableItems`. */
  flushReaderStart(order: number, items: Pointer, count: number): void;
  /** Returns the bytes that the memtable now takes. */
  memtableAdd(
    memtable: Pointer,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    valueLength: number,
  ): number;
  memtableCreate(order: number, expectedCount: number): Pointer;
  memtableDestroy(memtable: Pointer): void;
  /** A new list of all entries, for `flushReaderStart`. The caller frees it. */
  memtableItems(memtable: Pointer): Pointer;
  /** Puts up to `most` more entries in the tree. If memory runs out midway, it can be called again. */
  memtableSort(memtable: Pointer, most: number): void;
  memtableUnsorted(memtable: Pointer): number;
  /** Until `blockParseFooter`, it is a bare run of entries. */
  blockAllocate(size: number): Pointer;
  blockData(block: Pointer): Pointer;
  blockEntriesLength(block: Pointer): number;
  /** 1 if the footer is sound, 0 if it is not, and -1 or -2 for the layouts that we do not read. */
  blockParseFooter(block: Pointer): BlockFooter;
  /** Adds a key exactly as given. */
  blockBuilderAdd(builder: Pointer, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void;
  blockBuilderCreate(restartInterval: number): Pointer;
  blockBuilderDestroy(builder: Pointer): void;
  /** Leaves the block in the registers' value, valid until the next entry, and starts another. */
  blockBuilderFinish(builder: Pointer): void;
  cacheHits(): number;
  cacheSetCapacity(bytes: number): void;
  cacheUsage(): number;
  /** Appends the entries of an index block. False if it is malformed. */
  indexAppend(index: Pointer, block: Pointer, layout: number): Flag;
  indexBlockSize(index: Pointer, position: number): number;
  indexCount(index: Pointer): number;
  indexCreate(): Pointer;
  indexDestroy(index: Pointer): void;
  /** Position `count` stands for the end of the last block. */
  indexOffset(index: Pointer, position: number): number;
  /** Gives back spare room once the index is whole, and returns the bytes that it takes. */
  indexSeal(index: Pointer): number;
  /** For an index of filter partitions, whose blocks stay outside the cache. */
  indexSetBlock(index: Pointer, position: number, block: Pointer): void;
  /**
   * Of `size` bytes and the one after them, which is a block's compression type. `type` is the number in a footer.
   * Table formats 6 and later have a `salt` other than 0, so that a block from another place or file does not pass.
   */
  blockChecksum(type: number, at: Pointer, size: number, salt: number, offset: number): number;
  /** Lets the kernels check and unpack its LZ4 and Snappy blocks themselves. */
  sstCacheCompressed(sst: Pointer, checksumType: number, salt: number): void;
  /** Frees the index, the filter and the cached blocks. The table must not be pinned. */
  sstClose(sst: Pointer): void;
  /** `bounds` holds the two keys, one after the other. */
  sstCreate(id: number, bounds: Pointer, smallestLength: number, largestLength: number): Pointer;
  /** One that seems to reach over every key, for a walk through a table outside any database. */
  sstCreateUnbounded(order: number): Pointer;
  /** Whether the table should stay open for another turn of the table cache's clock. */
  sstIsBusy(sst: Pointer): Flag;
  /** Where in the file the block that would hold a key begins. The table must be open. */
  sstOffsetOf(sst: Pointer, order: number, key: Pointer, keyLength: number): number;
  /** The table takes over the filter. */
  sstSetFilter(sst: Pointer, filter: Pointer, wholeKeys: boolean, rule: number): void;
  /** The table takes over the index, and the blocks that it is given later. */
  sstSetFilterPartitions(sst: Pointer, partitions: Pointer): void;
  /** The table takes over the index. */
  sstSetIndex(sst: Pointer, index: Pointer, hasTombstones: boolean, ingestedSequence: number): void;
  sstBuilderAdd(
    builder: Pointer,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    valueLength: number,
  ): Flag;
  sstBuilderBlockWritten(builder: Pointer, offset: number, size: number): void;
  /** Leaves the first or the last key in the registers. */
  sstBuilderBound(builder: Pointer, last: boolean): void;
  /** How the last key that was added compares to this one, by bytes. */
  sstBuilderCompareLast(builder: Pointer, key: Pointer, keyLength: number): number;
  sstBuilderCreate(
    order: number,
    blockSize: number,
    hasFilter: boolean,
    isLegacy: boolean,
    prefixRule: number,
    storesWholeKeys: boolean,
  ): Pointer;
  /** The builder of the data block, or 0 if that is empty. */
  sstBuilderDataBlock(builder: Pointer): Pointer;
  sstBuilderDestroy(builder: Pointer): void;
  sstBuilderEntries(builder: Pointer): number;
  /** Leaves a new filter, for the caller to free, in the registers' value. Returns the number of hashes in it. */
  sstBuilderFilter(builder: Pointer, bitsPerKey: number, probes: number): number;
  /** Call after the last data block is written. */
  sstBuilderIndexBlock(builder: Pointer): Pointer;
  sstBuilderKeyBytes(builder: Pointer): number;
  sstBuilderSequence(builder: Pointer, highest: boolean): number;
  sstBuilderValueBytes(builder: Pointer): number;
  /**
   * Frames a record from its byte `from` on, until it ends or `enough` bytes are out, and returns how many are.
   * `used` is how much of its last block the log has filled. How far it got in the record is left as the value length.
   */
  logWriteFragments(
    record: Pointer,
    length: number,
    from: number,
    used: number,
    target: Pointer,
    enough: number,
  ): number;
  initializeCodecs(): void;
  /** Unmasked. `seed` is 0, or the result for the bytes before. */
  crc32c(seed: number, start: Pointer, length: number): number;
  /**
   * Returns the compressed size. The target must have room for `length + length / 255 + 16` bytes.
   * `hashTable` is 8 KiB of the low 16 bits of positions. Each is checked before use, so it need never be cleared.
   */
  lz4Compress(source: Pointer, length: number, target: Pointer, hashTable: Pointer): number;
  /** False unless the block is well formed and gives exactly `size` bytes. May write 32 bytes past them. */
  lz4Decompress(
    source: Pointer,
    length: number,
    target: Pointer,
    size: number,
    dictionary: Pointer,
    dictionaryLength: number,
  ): Flag;
  /** False unless the elements are well formed and give exactly `size` bytes. May write 16 bytes past them. */
  snappyDecompress(source: Pointer, length: number, target: Pointer, size: number): Flag;
  /** The low 32 bits of XXH3-64 as released, with seed 0. */
  xxh3(at: Pointer, length: number): number;
  xxh32(start: Pointer, length: number): number;
  /** The low 32 bits. */
  xxh64(start: Pointer, length: number): number;
  /** The preview of XXH3-64 that RocksDB froze for its filters, with seed 0. Its results are not the release's. */
  xxph3(at: Pointer, length: number): bigint;
}

/** The functions that the kernels call back. */
export interface Host {
  memoryGrew(): void;
  /** Loads the table's index and filter. */
  openSst(sst: number): void;
  /** Returns a new, checked Block. `readahead` names the cursor if it is reading straight through, and is else -1. */
  loadBlock(sst: number, offset: number, size: number, readahead: number): Pointer;
  /**
   * The first half of `loadBlock`. Returns where the stored bytes and their trailer are, until the next read.
   * They are followed by `ahead` more of the file, or by as many zeros if those cannot be read.
   */
  readBlock(sst: number, offset: number, size: number, ahead: number): Pointer;
  /** The second half. */
  decodeBlock(sst: number, stored: Pointer, offset: number, size: number): Pointer;
  /** Always throws. */
  badBlock(sst: number, offset: number): void;
  /** Returns a new Block with the next entries of a streamed source, or 0 at its end. */
  nextChunk(rank: number): Pointer;
  /** The newest visible range tombstone over the key being looked up, in one source (table 0 is a memtable). */
  coveringSequence(rank: number, sst: number): number;
  /** The lookup has met a merge operand. They come newest first, and the bytes are valid only during the call. */
  mergeOperand(value: Pointer, length: number): void;
  /** A walk has come to a table that has range tombstones. */
  enterTombstones(rank: number, sst: number): void;
  /** Asks for `iteratorSetEdge` and `scanSetCoveringTombstone` to describe the range tombstones around a key. */
  locateTombstones(key: Pointer, length: number): void;
}

/** Returns a host whose every function calls `missing` with its own name. */
export function emptyHost(missing: (name: string) => never): Host {
  return {
    memoryGrew: () => missing('memoryGrew'),
    openSst: () => missing('openSst'),
    loadBlock: () => missing('loadBlock'),
    readBlock: () => missing('readBlock'),
    decodeBlock: () => missing('decodeBlock'),
    badBlock: () => missing('badBlock'),
    nextChunk: () => missing('nextChunk'),
    coveringSequence: () => missing('coveringSequence'),
    mergeOperand: () => missing('mergeOperand'),
    enterTombstones: () => missing('enterTombstones'),
    locateTombstones: () => missing('locateTombstones'),
  };
}

/** Returns imports that look each function up in `host` when it is called, and pass addresses unsigned. */
export function forwardTo(host: Host): Host {
  return {
    memoryGrew: () => host.memoryGrew(),
    openSst: (sst) => host.openSst(sst),
    loadBlock: (sst, offset, size, readahead) => host.loadBlock(sst, offset, size, readahead),
    readBlock: (sst, offset, size, ahead) => host.readBlock(sst, offset, size, ahead),
    decodeBlock: (sst, stored, offset, size) => host.decodeBlock(sst, stored >>> 0, offset, size),
    badBlock: (sst, offset) => host.badBlock(sst, offset),
    nextChunk: (rank) => host.nextChunk(rank),
    coveringSequence: (rank, sst) => host.coveringSequence(rank, sst),
    mergeOperand: (value, length) => host.mergeOperand(value >>> 0, length),
    enterTombstones: (rank, sst) => host.enterTombstones(rank, sst),
    locateTombstones: (key, length) => host.locateTombstones(key >>> 0, length),
  };
}

/** Where kernels leave results that are more than one number. `../registers.ts` reads this layout. */
export class Registers {
  readonly #uint32: Uint32Array;
  readonly #uint8: Uint8Array;
  readonly #float64: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.#uint32 = new Uint32Array(memory, REGISTERS, 12);
    this.#uint8 = new Uint8Array(memory, REGISTERS, 48);
    this.#float64 = new Float64Array(memory, REGISTERS, 6);
  }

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

  get sameKey(): boolean {
    return this.#uint8[20] !== 0;
  }

  get rows(): Pointer {
    return this.#uint32[6] as number;
  }

  get rowCount(): number {
    return this.#uint32[7] as number;
  }

  get sequence(): number {
    return this.#float64[4] as number;
  }

  get previousSequence(): number {
    return this.#float64[5] as number;
  }
}
