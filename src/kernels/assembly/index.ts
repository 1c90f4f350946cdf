// Lists the kernels: the functions that the host, which is the TypeScript engine, may call. `npm run bindings` writes
// their signatures and doc comments to `../generated`. docs/internals/kernels.md gives an overview.
//
// Each folder imports only those before it: boundary, memory, keys, codecs, wal, memtable, sst, iterator.

import './shared';

export { registersMove } from './boundary/registers';
export * from './codecs';
export {
  iteratorPrepare,
  iteratorSetEdge,
  iteratorSetEnd,
  iteratorSetPrefix,
  iteratorSetStart,
} from './iterator/bounds';
export { compactionCopyPuts } from './iterator/compaction';
export { scanSetEmptyEnd } from './iterator/dead-runs';
export { lookup, lookupRelease } from './iterator/lookup';
export {
  iteratorBypassCache,
  iteratorCurrent,
  iteratorIsFindable,
  iteratorNext,
  iteratorRelease,
  iteratorSeek,
} from './iterator/merging-iterator';
export { scanBatch, scanPrepare, scanResult, scanSetCoveringTombstone } from './iterator/scan';
export { copy, isAscii } from './memory/bytes';
export { allocate, free, heapUsage } from './memory/heap';
export { heapGive, heapSetLimit, heapTake } from './memory/tlsf';
export { flushReaderNext, flushReaderStart, flushReaderValue, flushReaderValueLength } from './memtable/flush-reader';
export {
  memtableAdd,
  memtableCreate,
  memtableDestroy,
  memtableItems,
  memtableSort,
  memtableUnsorted,
} from './memtable/memtable';
export { memtableTally } from './memtable/tally';
export { blockAllocate, blockData, blockEntriesLength, blockParseFooter } from './sst/block';
export { blockBuilderAdd, blockBuilderCreate, blockBuilderDestroy, blockBuilderFinish } from './sst/block-builder';
export { cacheHits, cacheSetCapacity, cacheUsage } from './sst/block-cache';
export {
  indexBlockSize,
  indexCount,
  indexDestroy,
  indexDropSeparators,
  indexOffset,
  indexSeparatorsSize,
  indexSize,
  indexTakeSeparators,
} from './sst/block-index';
export { blockChecksum } from './sst/block-trailer';
export { indexBuilderAppend, indexBuilderCreate, indexBuilderFinish } from './sst/index-builder';
export {
  sstAddFilterPartition,
  sstCacheCompressed,
  sstCreate,
  sstCreateUnbounded,
  sstDescribeFilter,
  sstDropFilter,
  sstIsPinned,
  sstLoadFilterAfter,
  sstLoadSeparatorsAfter,
  sstOffsetOf,
  sstSetFilter,
  sstSetFilterPartitions,
  sstSetIndex,
  sstTakeFilterQueries,
  sstTakeSearches,
  sstUnload,
} from './sst/sst';
export {
  sstBuilderAdd,
  sstBuilderBlockWritten,
  sstBuilderBound,
  sstBuilderCompareLast,
  sstBuilderCreate,
  sstBuilderDataBlock,
  sstBuilderDestroy,
  sstBuilderEntries,
  sstBuilderFilter,
  sstBuilderIndexBlock,
  sstBuilderKeyBytes,
  sstBuilderSequence,
  sstBuilderValueBytes,
} from './sst/sst-builder';
export { logWriteFragments } from './wal/log-fragments';
