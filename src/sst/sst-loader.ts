// Loads an SST's index, filter and range tombstones, so that the kernels can search it. The properties say how the
// index is encoded and what the filter holds.
//
// RocksDB can partition an index or a filter: a top-level index then points to the partitions. All partitions are read
// at once here, so a search never has to read one.

import { isExclusiveBound } from '../format/internal-key.js';
import { type KeyOrder, keySuccessor } from '../format/key-order.js';
import { AfterKey, clipTombstones, type RangeTombstone, RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { IndexLayout } from '../kernels/generated/constants.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { extractorFromName } from '../options/prefix-extractors.js';
import { notSupported } from '../util/errors.js';
import type { BlockHandle } from './footer.js';
import { MetaBlock, Property } from './names.js';
import { prefixRule } from './prefix-rule.js';
import type { SstContents } from './sst-contents.js';

/** The values of the index type property. A hash index is read as a plain one, without its extra meta blocks. */
export const IndexType = { binarySearch: 0, hash: 1, partitioned: 2, firstKey: 3 } as const;

export interface LoadedSst {
  readonly tombstones: RangeTombstones | undefined;
  /** The bytes that the index and the filter take in the arena. */
  readonly memory: number;
}

/** Loads an SST into the kernels' structure at `sst`. If this throws, the caller must close that structure. */
export function loadSst(
  arena: Arena,
  sst: Pointer,
  contents: SstContents,
  meta: SstMeta,
  order: KeyOrder,
  withFilter: boolean,
): LoadedSst {
  // An ingested SST stores every sequence as 0, and the MANIFEST has the one sequence that they all stand for.
  const sequence = contents.properties.isExternal ? meta.largestSequence : 0;
  const stored = contents.readTombstones(sequence);
  const tombstones = stored.length > 0 ? new RangeTombstones(order, tombstonesWithin(stored, meta, order)) : undefined;
  const memory = loadIndex(arena, sst, contents, tombstones !== undefined, sequence);
  const { tableFormat, checksumType, salt } = contents.sstFile.footer;
  if (tableFormat >= 2 && !contents.metaBlocks.has(MetaBlock.dictionary)) {
    arena.kernels.sstCacheCompressed(sst, checksumType, salt ?? 0);
  }
  return { tombstones, memory: memory + (withFilter ? loadFilter(arena, sst, contents) : 0) };
}

/**
 * Clips an SST's range tombstones to its bounds. RocksDB may store a whole tombstone in every SST that it overlaps, and
 * each copy applies only within its own SST's bounds.
 */
export function tombstonesWithin(
  tombstones: readonly RangeTombstone[],
  { smallest, largest }: SstMeta,
  order: KeyOrder,
): RangeTombstone[] {
  const afterLargest = order > 0 ? keySuccessor(largest.user) : new AfterKey(largest.user);
  const end = isExclusiveBound(largest) ? largest.user : afterLargest;
  return clipTombstones(order, tombstones, smallest.user, end);
}

/**
 * Loads the index, which makes the SST readable, and returns the bytes that the index takes. `sequence` is added to the
 * sequence of every entry, and is 0 unless the SST was ingested.
 */
export function loadIndex(
  arena: Arena,
  sst: Pointer,
  contents: SstContents,
  hasTombstones: boolean,
  sequence: number,
): number {
  const { kernels } = arena;
  const type = contents.firstByte(Property.indexType);
  if (type > IndexType.firstKey) throw notSupported(`${contents.sstFile.file.path} has an index of type ${type}`);
  const dictionary = contents.metaBlocks.get(MetaBlock.dictionary);
  if (dictionary) contents.sstFile.loadDictionary(dictionary);
  const index = kernels.indexCreate();
  kernels.sstSetIndex(sst, index, hasTombstones, sequence);
  const blocks = type === IndexType.partitioned ? readPartitionHandles(arena, contents) : [contents.index];
  for (const handle of blocks) appendIndexBlock(arena, index, contents, handle, type === IndexType.firstKey);
  return kernels.indexSeal(index);
}

/** Loads the filter, and returns the bytes that it takes. A filter of a policy that we do not know is not read. */
export function loadFilter(arena: Arena, sst: Pointer, contents: SstContents): number {
  const { kernels } = arena;
  const { sstFile, metaBlocks } = contents;
  const wholeKeys = contents.text(Property.filtersWholeKeys) !== '0';
  const whole = metaBlocks.get(MetaBlock.filter);
  if (whole) {
    const hasPrefixes = contents.text(Property.filtersPrefixes) !== '0';
    const standard = hasPrefixes ? contents.text(Property.prefixExtractor) : undefined;
    const rule = prefixRule(extractorFromName(contents.text(Property.ownPrefixExtractor) ?? standard ?? ''));
    kernels.sstSetFilter(sst, sstFile.readBlock(whole.offset, whole.size), wholeKeys, rule);
    return whole.size;
  }
  const top = metaBlocks.get(MetaBlock.partitionedFilter);
  if (!top || !wholeKeys) return 0;
  const partitions = kernels.indexCreate();
  kernels.sstSetFilterPartitions(sst, partitions);
  appendIndexBlock(arena, partitions, contents, top, false);
  let memory = kernels.indexSeal(partitions);
  for (const [position, { offset, size }] of handlesIn(arena, partitions).entries()) {
    kernels.indexSetBlock(partitions, position, sstFile.readBlock(offset, size));
    memory += size;
  }
  return memory;
}

function readPartitionHandles(arena: Arena, contents: SstContents): BlockHandle[] {
  const top = arena.kernels.indexCreate();
  try {
    appendIndexBlock(arena, top, contents, contents.index, false);
    return handlesIn(arena, top);
  } finally {
    arena.kernels.indexDestroy(top);
  }
}

function handlesIn({ kernels }: Arena, index: Pointer): BlockHandle[] {
  return Array.from({ length: kernels.indexCount(index) }, (_, position) => ({
    offset: kernels.indexOffset(index, position),
    size: kernels.indexBlockSize(index, position),
  }));
}

function appendIndexBlock(
  arena: Arena,
  index: Pointer,
  contents: SstContents,
  handle: BlockHandle,
  hasFirstKeys: boolean,
): void {
  const { sstFile } = contents;
  const layout =
    (contents.firstByte(Property.indexHasUserKeys) && IndexLayout.UserKeys) |
    (contents.firstByte(Property.indexHasDeltaValues) && IndexLayout.DeltaValues) |
    (hasFirstKeys ? IndexLayout.FirstKeys : 0);
  const block = sstFile.parseBlockFooter(sstFile.readBlock(handle.offset, handle.size));
  const isSound = arena.kernels.indexAppend(index, block, layout);
  arena.free(block);
  if (!isSound) throw contents.malformedAt(handle)('the index is malformed');
}
