export { copy, isAscii } from './bytes';
export * from './codecs';
export { allocate, free } from './heap';
export { logFrames } from './log-frames';
export {
  memtableAdd,
  memtableCreate,
  memtableDestroy,
  memtableItems,
  memtableSort,
  memtableUnsorted,
} from './memtable';
export { drainNext, drainStart } from './memtable-drain';
export { registersAddress } from './registers';
export { blockAllocate, blockData, blockEntriesLength, blockParseFooter } from './table/block';
export { blockBuilderAdd, blockBuilderCreate, blockBuilderDestroy, blockBuilderFinish } from './table/block-builder';
export { cacheHits, cacheSetCapacity, cacheUsage } from './table/block-cache';
export { blockChecksum } from './table/block-checksum';
export {
  indexAppend,
  indexBlockSize,
  indexCount,
  indexCreate,
  indexDestroy,
  indexOffset,
  indexSeal,
  indexSetBlock,
} from './table/block-index';
export {
  tableClose,
  tableCreate,
  tableCreateUnbounded,
  tableIsBusy,
  tableOffsetOf,
  tableOpened,
  tablePackBlocks,
  tableSetFilter,
  tableSetFilterPartitions,
} from './table/table';
export {
  builderAdd,
  builderBlockWritten,
  builderBound,
  builderCompareLast,
  builderCreate,
  builderDataBlock,
  builderDestroy,
  builderEntries,
  builderFilter,
  builderIndexBlock,
  builderKeyBytes,
  builderSequence,
  builderValueBytes,
} from './table/table-builder';
export { copyPlainEntries } from './walk/compact';
export { lookup, lookupRelease } from './walk/lookup';
export { walkCurrent, walkIsFindable, walkNext, walkRelease, walkStart, walkStream } from './walk/merger';
export { walkDescribe, walkSetEdge, walkSetEnd, walkSetOrigin, walkSetPrefix } from './walk/range';
export { scanBatch, scanPrepare, scanResult, scanSetCover } from './walk/scan';
