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
  drainStart(order: number, items: Pointer, count: number): void;
  drainNext(target: Pointer, capacity: number): number;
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
  tableCreate(id: number, bounds: Pointer, smallestLength: number, largestLength: number): Pointer;
  tableCreateUnbounded(order: number): Pointer;
  tableOpened(table: Pointer, index: Pointer, hasTombstones: boolean, ingestedSequence: number): void;
  tablePackBlocks(table: Pointer, checksumType: number, salt: number): void;
  tableSetFilter(table: Pointer, filter: Pointer, wholeKeys: boolean, prefixRule: number): void;
  tableSetFilterPartitions(table: Pointer, partitions: Pointer): void;
  tableOffsetOf(table: Pointer, order: number, key: Pointer, keyLength: number): number;
  tableIsBusy(table: Pointer): Flag;
  tableClose(table: Pointer): void;
}

interface BuilderKernels {
  blockBuilderCreate(restartInterval: number): Pointer;
  blockBuilderDestroy(builder: Pointer): void;
  blockBuilderAdd(builder: Pointer, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void;
  blockBuilderFinish(builder: Pointer): void;
  builderCreate(
    order: number,
    blockSize: number,
    hasFilter: boolean,
    isLegacy: boolean,
    prefixRule: number,
    storesWholeKeys: boolean,
  ): Pointer;
  builderDestroy(builder: Pointer): void;
  builderAdd: AddEntry;
  builderCompareLast(builder: Pointer, key: Pointer, keyLength: number): number;
  builderDataBlock(builder: Pointer): Pointer;
  builderBlockWritten(builder: Pointer, offset: number, size: number): void;
  builderIndexBlock(builder: Pointer): Pointer;
  builderFilter(builder: Pointer, bitsPerKey: number, probes: number): number;
  builderBound(builder: Pointer, last: boolean): void;
  builderEntries(builder: Pointer): number;
  builderKeyBytes(builder: Pointer): number;
  builderValueBytes(builder: Pointer): number;
  builderSequence(builder: Pointer, highest: boolean): number;
}

interface WalkKernels {
  lookup(view: Pointer, sequence: number, key: Pointer, keyLength: number, memtableTombstones: boolean): number;
  lookupRelease(): void;
  walkDescribe(order: number, reverse: boolean): void;
  walkSetOrigin(key: Pointer, keyLength: number, bias: number): void;
  walkSetEnd(key: Pointer, keyLength: number, bias: number): void;
  walkSetEdge(key: Pointer, keyLength: number, bias: number): void;
  walkSetPrefix(key: Pointer, keyLength: number): void;
  walkStart(view: Pointer, streams: boolean): void;
  walkStream(): void;
  walkCurrent(): Flag;
  walkNext(): Flag;
  walkIsFindable(): Flag;
  walkRelease(): void;
  scanPrepare(sequence: number, withValues: boolean, memtableTombstones: boolean): void;
  scanSetCover(sequence: number, rank: number): void;
  scanBatch(maxRows: number, maxBytes: number): Flag;
  scanResult(): number;
  copyPlainEntries(builder: Pointer, cover: number, oldestSnapshot: number, zeroSequences: boolean): Flag;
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
  openTable(table: number): void;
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
