// The kernels' signatures. Each is described where it is defined, under `assembly/`.

import type { CodecKernels } from './codec-kernels.js';

/** An address in an arena. Kernels return addresses as signed numbers: apply `>>> 0` before indexing with one. */
export type Pointer = number;

/** A kernel's `bool`: 0 or 1. */
type Flag = number;

interface MemoryKernels {
  allocate(size: number): Pointer;
  free(pointer: Pointer): void;
  copy(target: Pointer, source: Pointer, length: number): void;
  isAscii(at: Pointer, length: number): Flag;
  registersAddress(): Pointer;
}

type AddEntry = (
  target: Pointer,
  sequence: number,
  kind: number,
  key: Pointer,
  keyLength: number,
  value: Pointer,
  valueLength: number,
) => number;

interface MemtableKernels {
  memtableCreate(order: number, expectedCount: number): Pointer;
  memtableDestroy(memtable: Pointer): void;
  memtableAdd: AddEntry;
  memtableUnsorted(memtable: Pointer): number;
  memtableSort(memtable: Pointer, most: number): void;
  memtableItems(memtable: Pointer): Pointer;
  flushReaderStart(order: number, items: Pointer, count: number): void;
  flushReaderNext(target: Pointer, capacity: number): number;
}

interface TableKernels {
  blockAllocate(size: number): Pointer;
  blockChecksum(type: number, at: Pointer, size: number, salt: number, offset: number): number;
  blockData(block: Pointer): Pointer;
  blockEntriesLength(block: Pointer): number;
  blockParseFooter(block: Pointer): number;
  cacheSetCapacity(bytes: number): void;
  cacheUsage(): number;
  cacheHits(): number;
  indexCreate(): Pointer;
  indexDestroy(index: Pointer): void;
  indexAppend(index: Pointer, block: Pointer, layout: number): Flag;
  indexSeal(index: Pointer): number;
  indexCount(index: Pointer): number;
  indexOffset(index: Pointer, position: number): number;
  indexBlockSize(index: Pointer, position: number): number;
  indexSetBlock(index: Pointer, position: number, block: Pointer): void;
  sstCreate(id: number, bounds: Pointer, smallestLength: number, largestLength: number): Pointer;
  sstCreateUnbounded(order: number): Pointer;
  sstSetIndex(table: Pointer, index: Pointer, hasTombstones: boolean, ingestedSequence: number): void;
  sstCacheCompressed(table: Pointer, checksumType: number, salt: number): void;
  sstSetFilter(table: Pointer, filter: Pointer, wholeKeys: boolean, prefixRule: number): void;
  sstSetFilterPartitions(table: Pointer, partitions: Pointer): void;
  sstOffsetOf(table: Pointer, order: number, key: Pointer, keyLength: number): number;
  sstIsBusy(table: Pointer): Flag;
  sstClose(table: Pointer): void;
}

interface BuilderKernels {
  blockBuilderCreate(restartInterval: number): Pointer;
  blockBuilderDestroy(builder: Pointer): void;
  blockBuilderAdd(builder: Pointer, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void;
  blockBuilderFinish(builder: Pointer): void;
  sstBuilderCreate(
    order: number,
    blockSize: number,
    hasFilter: boolean,
    isLegacy: boolean,
    prefixRule: number,
    storesWholeKeys: boolean,
  ): Pointer;
  sstBuilderDestroy(builder: Pointer): void;
  sstBuilderAdd: AddEntry;
  sstBuilderCompareLast(builder: Pointer, key: Pointer, keyLength: number): number;
  sstBuilderDataBlock(builder: Pointer): Pointer;
  sstBuilderBlockWritten(builder: Pointer, offset: number, size: number): void;
  sstBuilderIndexBlock(builder: Pointer): Pointer;
  sstBuilderFilter(builder: Pointer, bitsPerKey: number, probes: number): number;
  sstBuilderBound(builder: Pointer, last: boolean): void;
  sstBuilderEntries(builder: Pointer): number;
  sstBuilderKeyBytes(builder: Pointer): number;
  sstBuilderValueBytes(builder: Pointer): number;
  sstBuilderSequence(builder: Pointer, highest: boolean): number;
}

interface WalkKernels {
  lookup(view: Pointer, sequence: number, key: Pointer, keyLength: number, memtableTombstones: boolean): number;
  lookupRelease(): void;
  iteratorPrepare(order: number, reverse: boolean): void;
  iteratorSetStart(key: Pointer, keyLength: number, bias: number): void;
  iteratorSetEnd(key: Pointer, keyLength: number, bias: number): void;
  iteratorSetEdge(key: Pointer, keyLength: number, bias: number): void;
  iteratorSetPrefix(key: Pointer, keyLength: number): void;
  iteratorSeek(view: Pointer, streams: boolean): void;
  iteratorBypassCache(): void;
  iteratorCurrent(): Flag;
  iteratorNext(): Flag;
  iteratorIsFindable(): Flag;
  iteratorRelease(): void;
  scanPrepare(sequence: number, withValues: boolean, memtableTombstones: boolean): void;
  scanSetCoveringTombstone(sequence: number, rank: number): void;
  scanBatch(maxRows: number, maxBytes: number): Flag;
  scanResult(): number;
  compactionCopyPuts(builder: Pointer, cover: number, oldestSnapshot: number, zeroSequences: boolean): Flag;
}

export interface Kernels
  extends MemoryKernels,
    CodecKernels,
    MemtableKernels,
    TableKernels,
    BuilderKernels,
    WalkKernels {}

/** What the kernels call back, as `assembly/host.ts` describes. Whoever owns a concern installs its functions. */
export interface Host {
  openSst(table: number): void;
  loadBlock(table: number, offset: number, size: number, stream: number): Pointer;
  readBlock(table: number, offset: number, size: number, ahead: number): Pointer;
  decodeBlock(table: number, stored: Pointer, offset: number, size: number): Pointer;
  badBlock(table: number, offset: number): never;
  nextChunk(rank: number): Pointer;
  coveringSequence(rank: number, table: number): number;
  mergeOperand(value: Pointer, length: number): void;
  enterTombstones(rank: number, table: number): void;
  locateTombstones(key: Pointer, length: number): void;
}
