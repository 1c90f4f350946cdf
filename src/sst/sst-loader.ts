// Opens a table for the kernels: its properties say how to read its index and what its filter holds.
// Partitioned indexes and filters are read whole, so that a table looks the same to a search however it is stored.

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

export const IndexType = { binarySearch: 0, hash: 1, partitioned: 2, firstKey: 3 } as const;

export interface LoadedSst {
  readonly tombstones: RangeTombstones | undefined;
  /** Of the index and the filter. */
  readonly memory: number;
}

/** If this throws, the caller closes the kernel's table. */
export function loadSst(
  arena: Arena,
  sst: Pointer,
  contents: SstContents,
  meta: SstMeta,
  order: KeyOrder,
  withFilter: boolean,
): LoadedSst {
  // An ingested table stores every sequence as 0. Only the MANIFEST has the real one.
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

/** RocksDB stores a tombstone whole in every table that it touches, where it counts only within the table's bounds. */
export function tombstonesWithin(
  tombstones: readonly RangeTombstone[],
  { smallest, largest }: SstMeta,
  order: KeyOrder,
): RangeTombstone[] {
  const afterLargest = order > 0 ? keySuccessor(largest.user) : new AfterKey(largest.user);
  const end = isExclusiveBound(largest) ? largest.user : afterLargest;
  return clipTombstones(order, tombstones, smallest.user, end);
}

/** Makes the table readable, with `sequence` added to that of each entry. Returns the bytes that the index takes. */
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

/** Returns the bytes that the filter takes. One of a policy that we do not know is left unread. */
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
