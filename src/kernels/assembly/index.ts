export { registersAddress } from './boundary/registers';
export * from './codecs';
export { walkDescribe, walkSetEdge, walkSetEnd, walkSetOrigin, walkSetPrefix } from './iterator/bounds';
export { copyPlainEntries } from './iterator/compaction';
export { lookup, lookupRelease } from './iterator/lookup';
export { walkCurrent, walkIsFindable, walkNext, walkRelease, walkStart, walkStream } from './iterator/merging-iterator';
export { scanBatch, scanPrepare, scanResult, scanSetCover } from './iterator/scan';
export { copy, isAscii } from './memory/bytes';
export { allocate, free } from './memory/heap';
export { drainNext, drainStart } from './memtable/flush-reader';
export {
  memtableAdd,
  memtableCreate,
  memtableDestroy,
  memtableItems,
  memtableSort,
  memtableUnsorted,
} from './memtable/memtable';
export { blockAllocate, blockData, blockEntriesLength, blockParseFooter } from './sst/block';
export { blockBuilderAdd, blockBuilderCreate, blockBuilderDestroy, blockBuilderFinish } from './sst/block-builder';
export { cacheHits, cacheSetCapacity, cacheUsage } from './sst/block-cache';
export { blockChecksum } from './sst/block-checksum';
export {
  indexAppend,
  indexBlockSize,
  indexCount,
  indexCreate,
  indexDestroy,
  indexOffset,
  indexSeal,
  indexSetBlock,
} from './sst/block-index';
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
} from './sst/sst';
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
} from './sst/sst-builder';
export { logFrames } from './wal/log-fragments';
