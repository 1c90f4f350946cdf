// Loads an SST's index and filter, so that the kernels can search it. The properties say how the index is encoded and
// what the filter holds.
//
// RocksDB can partition an index or a filter: a top-level index then points to the partitions. All partitions are read
// at once here, so a search never has to read one.

import type { Arena, Pointer } from '../kernels/arena.js';
import { IndexLayout } from '../kernels/generated/constants.js';
import { extractorFromName } from '../options/prefix-extractors.js';
import { corruption, notSupported } from '../util/errors.js';
import type { BlockHandle } from './footer.js';
import { MetaBlock, Property } from './names.js';
import { prefixRule } from './prefix-rule.js';
import type { SstContents } from './sst-contents.js';
import type { SstFile } from './sst-file.js';

/** The values of the index type property. A hash index is read as a plain one, without its extra meta blocks. */
export const IndexType = { binarySearch: 0, hash: 1, partitioned: 2, firstKey: 3 } as const;

interface Filter {
  /** The filter, or the index of its partitions. */
  readonly handle: BlockHandle;
  readonly isPartitioned: boolean;
  readonly hasWholeKeys: boolean;
  readonly prefixRule: number;
}

/**
 * Loads the parts of one SST into the kernels' structure for it. It keeps only where the parts lie and how they are
 * encoded. A method that throws leaves the structure as it was.
 */
export class SstLoader {
  readonly #arena: Arena;
  readonly #sst: Pointer;
  readonly #sstFile: SstFile;
  readonly #index: BlockHandle;
  readonly #indexType: number;
  readonly #layout: number;
  readonly #dictionary: BlockHandle | undefined;
  readonly #filter: Filter | undefined;

  constructor(arena: Arena, sst: Pointer, contents: SstContents) {
    this.#arena = arena;
    this.#sst = sst;
    this.#sstFile = contents.sstFile;
    this.#index = contents.index;
    this.#indexType = contents.firstByte(Property.indexType);
    this.#layout =
      (contents.firstByte(Property.indexHasUserKeys) && IndexLayout.UserKeys) |
      (contents.firstByte(Property.indexHasDeltaValues) && IndexLayout.DeltaValues);
    this.#dictionary = contents.metaBlocks.get(MetaBlock.dictionary);
    this.#filter = findFilter(contents);
  }

  /** The size of the filter, or of its top-level index. It is undefined if the SST has no filter that we can use. */
  get filterSize(): number | undefined {
    return this.#filter?.handle.size;
  }

  /**
   * Loads the index, which makes the SST readable, and returns its address. `sequence` is added to the sequence of
   * every entry, and is 0 unless the SST was ingested.
   */
  loadIndex(hasTombstones: boolean, sequence: number): Pointer {
    const { kernels } = this.#arena;
    if (this.#indexType > IndexType.firstKey) {
      throw notSupported(`${this.#sstFile.file.path} has an index of type ${this.#indexType}`);
    }
    if (this.#dictionary) this.#sstFile.loadDictionary(this.#dictionary);
    const index = this.#readDataIndex();
    kernels.sstSetIndex(this.#sst, index, hasTombstones, sequence);
    if (this.#filter) kernels.sstDescribeFilter(this.#sst, this.#filter.hasWholeKeys, this.#filter.prefixRule);
    return index;
  }

  /** Lets the kernels read and cache the data blocks compressed, if they can decode them without the host. */
  cacheCompressed(): void {
    const { tableFormat, checksumType, salt } = this.#sstFile.footer;
    if (tableFormat >= 2 && !this.#dictionary)
      this.#arena.kernels.sstCacheCompressed(this.#sst, checksumType, salt ?? 0);
  }

  /** Reads the index again, for the separators that `index` has dropped. */
  loadSeparators(index: Pointer): void {
    const { kernels } = this.#arena;
    const source = this.#readDataIndex();
    const isSame = kernels.indexTakeSeparators(index, source);
    kernels.indexDestroy(source);
    if (!isSame)
      throw corruption(this.#sstFile.file.path, this.#index.offset, 'the index has changed since it was read');
  }

  /** Loads the filter, if there is one, and returns the bytes that it takes. */
  loadFilter(): number {
    if (!this.#filter) return 0;
    const { kernels } = this.#arena;
    const { handle, isPartitioned } = this.#filter;
    if (!isPartitioned) {
      kernels.sstSetFilter(this.#sst, this.#sstFile.readBlock(handle.offset, handle.size));
      return handle.size;
    }
    const partitions = this.#readIndex([handle], this.#layout);
    let memory = kernels.indexSize(partitions) + kernels.indexSeparatorsSize(partitions);
    kernels.sstSetFilterPartitions(this.#sst, partitions);
    try {
      for (const { offset, size } of this.#handlesIn(partitions)) {
        kernels.sstAddFilterPartition(this.#sst, this.#sstFile.readBlock(offset, size));
        memory += size;
      }
    } catch (error) {
      kernels.sstDropFilter(this.#sst);
      throw error;
    }
    return memory;
  }

  #readDataIndex(): Pointer {
    const layout = this.#layout | (this.#indexType === IndexType.firstKey ? IndexLayout.FirstKeys : 0);
    const index = this.#readIndex([this.#index], layout);
    if (this.#indexType !== IndexType.partitioned) return index;
    const partitions = this.#handlesIn(index);
    this.#arena.kernels.indexDestroy(index);
    return this.#readIndex(partitions, layout);
  }

  /** Returns one index of the entries of all these blocks. The caller owns it. */
  #readIndex(blocks: readonly BlockHandle[], layout: number): Pointer {
    const arena = this.#arena;
    const { kernels } = arena;
    const sstFile = this.#sstFile;
    const builder = kernels.indexBuilderCreate();
    try {
      for (const { offset, size } of blocks) {
        const block = sstFile.parseBlockFooter(sstFile.readBlock(offset, size));
        const isSound = kernels.indexBuilderAppend(builder, block, layout);
        arena.free(block);
        if (!isSound) throw corruption(sstFile.file.path, offset, 'the index is malformed');
      }
    } catch (error) {
      kernels.indexDestroy(kernels.indexBuilderFinish(builder));
      throw error;
    }
    return kernels.indexBuilderFinish(builder);
  }

  #handlesIn(index: Pointer): BlockHandle[] {
    const { kernels } = this.#arena;
    return Array.from({ length: kernels.indexCount(index) }, (_, position) => ({
      offset: kernels.indexOffset(index, position),
      size: kernels.indexBlockSize(index, position),
    }));
  }
}

/** A filter of a policy that we do not know is not found, and nor is a partitioned one that holds only prefixes. */
function findFilter(contents: SstContents): Filter | undefined {
  const hasWholeKeys = contents.text(Property.filtersWholeKeys) !== '0';
  const whole = contents.metaBlocks.get(MetaBlock.filter);
  if (whole) {
    const hasPrefixes = contents.text(Property.filtersPrefixes) !== '0';
    const standard = hasPrefixes ? contents.text(Property.prefixExtractor) : undefined;
    const extractor = extractorFromName(contents.text(Property.ownPrefixExtractor) ?? standard ?? '');
    return { handle: whole, isPartitioned: false, hasWholeKeys, prefixRule: prefixRule(extractor) };
  }
  const handle = contents.metaBlocks.get(MetaBlock.partitionedFilter);
  return handle && hasWholeKeys ? { handle, isPartitioned: true, hasWholeKeys, prefixRule: 0 } : undefined;
}
