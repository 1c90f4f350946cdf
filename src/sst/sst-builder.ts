// Writes an SST in RocksDB's block-based format. The file is, in order:
//
//   data blocks        internal key -> value, for all point entries in order
//   filter             a Bloom filter of user keys and their prefixes; optional
//   index              separator -> block handle, for each data block
//   range tombstones   internal key of the start -> user key of the end; optional
//   properties         name -> value (`properties.ts`)
//   metaindex          name -> block handle, for the filter, the range tombstones and the properties
//   footer             the handles of the metaindex and the index (`footer.ts`)
//
// Every block is followed by a trailer (`block-writer.ts`). We compress only data blocks and the index. A block handle
// is a varint offset and a varint size. A separator is an internal key at or after its block's last key, and before the
// next block's first.
//
// Every block but the filter is a sorted list of keys and values:
//
//   entries, each:
//     varint   number of bytes that the key shares with the key before
//     varint   number of the key's remaining bytes
//     varint   value length
//     bytes    the key's remaining bytes
//     bytes    value
//   u32 each   offsets of the restart points: entries that share nothing, where a search can start
//   u32        number of restart points
//
// The filter is an array of 64-byte lines, with all the bits of one key in one line, and then five bytes:
//
//   from format version 5   u8 0xff | u8 0 | u8 number of probes | u16 0
//   before that             u8 number of probes | u32 number of lines
//
// The kernels do the work for each entry, and `kernels/assembly/sst` describes the variants of blocks, indexes and
// filters that only RocksDB writes. This file writes the blocks out, and adds the meta blocks and the footer.

import {
  compareInternalKeys,
  encodeInternalKey,
  type InternalKey,
  Kind,
  TRAILER_SIZE,
} from '../format/internal-key.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import type { WritableFile } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { assert, CHECKED } from '../util/assert.js';
import { BlockWriter } from './block-writer.js';
import { BLOCK_TRAILER_SIZE, type BlockHandle, encodeFooter, encodeHandle } from './footer.js';
import { MetaBlock } from './names.js';
import { ownersCodecProperty } from './owners-codec.js';
import { prefixRule } from './prefix-rule.js';
import {
  encodeProperties,
  type FamilyDescriptor,
  type SstSettings,
  type SstTimes,
  type SstTotals,
} from './properties.js';
import { boundsWithTombstones, keyInRegisters, type SstBounds, startKeyOf } from './sst-bounds.js';
import { externalIdentity, identityInDatabase } from './sst-identity.js';
import { originProperty, type SstOrigin } from './sst-origin.js';

/** Element `n` is the most bits per key at which `n + 1` probes give the fewest false positives. */
const BITS_BY_PROBES = [2.08, 3.58, 5.1, 6.64, 8.3, 10.07, 11.72, 14.001, 16.05, 18.3, 22.001, Infinity];
const MAX_LEGACY_PROBES = 30;
/** Earlier format versions get the legacy Bloom filter, because a RocksDB that writes them may know no other. */
const FIRST_FORMAT_OF_NEW_FILTER = 5;

/** The metadata of a finished SST. The caller knows its file number. */
export type WrittenSst = Omit<SstMeta, 'number'>;

/**
 * Builds one SST from entries that are added in the order of their internal keys. The caller closes the file. Only
 * `finish` frees the builder's memory, so a caller that gives up must release the whole arena.
 */
export class SstBuilder {
  /**
   * The address of the kernels' builder. A kernel may add puts to it directly, and the caller must then call
   * `writeBlock` whenever a data block is full.
   */
  readonly builder: Pointer;
  readonly #arena: Arena;
  readonly #file: WritableFile;
  readonly #family: FamilyDescriptor<SstSettings>;
  readonly #blocks: BlockWriter;
  readonly #scratch: Scratch;
  #deletions = 0;
  #mergeOperands = 0;
  #dataBlocks = 0;
  #isFinished = false;

  constructor(arena: Arena, file: WritableFile, family: FamilyDescriptor<SstSettings>) {
    const {
      order,
      blockSize,
      bloomBitsPerKey,
      prefixExtractor,
      tableFormat,
      storesWholeKeys = false,
    } = family.settings;
    const isLegacy = tableFormat < FIRST_FORMAT_OF_NEW_FILTER;
    this.#arena = arena;
    this.#file = file;
    this.#family = family;
    this.#blocks = new BlockWriter(arena, file, family.settings);
    this.#scratch = new Scratch(arena);
    this.builder = arena.kernels.sstBuilderCreate(
      order,
      blockSize,
      bloomBitsPerKey > 0,
      isLegacy,
      prefixRule(prefixExtractor),
      storesWholeKeys,
    );
  }

  /** The size in bytes of the blocks written so far. */
  get size(): number {
    return this.#blocks.size;
  }

  /** How many blocks have been written. `compressedBlocks` may include the index. */
  get blockCounts(): { dataBlocks: number; compressedBlocks: number } {
    return { dataBlocks: this.#dataBlocks, compressedBlocks: this.#blocks.compressedBlocks };
  }

  /** Adds a point entry whose key and value lie in the arena. */
  add(sequence: number, kind: number, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void {
    if (CHECKED) assert(!this.#isFinished, 'an SST builder takes no entries once it has finished');
    if (kind === Kind.Delete || kind === Kind.SingleDelete) this.#deletions++;
    else if (kind === Kind.Merge) this.#mergeOperands++;
    const { kernels } = this.#arena;
    if (kernels.sstBuilderAdd(this.builder, sequence, kind, key, keyLength, value, valueLength)) this.writeBlock();
  }

  /** Writes out the current data block, unless it is empty. */
  writeBlock(): void {
    const { kernels } = this.#arena;
    const block = kernels.sstBuilderDataBlock(this.builder);
    if (!block) return;
    const { offset, size } = this.#finishBlock(block, true);
    kernels.sstBuilderBlockWritten(this.builder, offset, size);
    this.#dataBlocks++;
  }

  /**
   * Writes the rest of the SST and syncs the file. The SST must have an entry or a tombstone. `origin` is given for a
   * database's own SST, and not for an external one. The builder cannot be used afterwards.
   */
  finish(tombstones: readonly RangeTombstone[], origin?: SstOrigin, times?: SstTimes): WrittenSst {
    assert(!this.#isFinished, 'an SST builder finishes only once');
    this.#isFinished = true;
    const { kernels, registers } = this.#arena;
    const { order, bloomBitsPerKey, tableFormat, ownersCodec } = this.#family.settings;
    const blocks = this.#blocks;
    this.writeBlock();
    const totals = this.#totals(tombstones);
    const metaindex: [string, Buffer][] = [];

    if (bloomBitsPerKey > 0) {
      const probes = probeCount(bloomBitsPerKey, tableFormat < FIRST_FORMAT_OF_NEW_FILTER);
      totals.filterEntries = kernels.sstBuilderFilter(this.builder, bloomBitsPerKey, probes);
      const filter = registers.value;
      totals.filterSize = registers.valueLength;
      metaindex.push([MetaBlock.filter, encodeHandle(blocks.write(filter, totals.filterSize, false))]);
      this.#arena.free(filter);
    }
    const index = this.#finishBlock(kernels.sstBuilderIndexBlock(this.builder), true);
    totals.indexSize = registers.valueLength + BLOCK_TRAILER_SIZE;
    if (tombstones.length > 0) {
      const sorted = tombstones.toSorted((a, b) => compareInternalKeys(order, startKeyOf(a), startKeyOf(b)));
      const entries = sorted.map((tombstone) => [encodeInternalKey(startKeyOf(tombstone)), tombstone.end] as const);
      metaindex.push([MetaBlock.tombstones, encodeHandle(this.#writeEntries(entries, 1))]);
    }
    const properties = encodeProperties(this.#family, totals, blocks.compressor.propertyName, times);
    const bounds = boundsWithTombstones(order, this.#entryBounds(), tombstones);
    const facts = [totals, bounds.smallestSequence, bounds.largestSequence, times];
    if (tableFormat > 0) properties.push(...(origin ? identityInDatabase(this.#file.path, facts) : externalIdentity()));
    if (origin) properties.push(originProperty(origin));
    if (ownersCodec) properties.push(ownersCodecProperty(ownersCodec));
    metaindex.push([MetaBlock.properties, encodeHandle(this.#writeNamed(properties, properties.length))]);
    const { checksumType } = blocks;
    const footer = encodeFooter({ tableFormat, checksumType, metaindex: this.#writeNamed(metaindex, 1), index });
    blocks.append(this.#scratch.hold(footer), footer.length);
    blocks.flush();
    this.#file.sync();

    const sst = { size: this.size, ...bounds, ...times };
    kernels.sstBuilderDestroy(this.builder);
    blocks.release();
    this.#scratch.release();
    return sst;
  }

  #totals(tombstones: readonly RangeTombstone[]): SstTotals {
    const { kernels } = this.#arena;
    const { builder } = this;
    return {
      entries: kernels.sstBuilderEntries(builder) + tombstones.length,
      deletions: this.#deletions + tombstones.length,
      mergeOperands: this.#mergeOperands,
      rangeDeletions: tombstones.length,
      keyBytes: tombstones.reduce(
        (sum, { start }) => sum + start.length + TRAILER_SIZE,
        kernels.sstBuilderKeyBytes(builder),
      ),
      valueBytes: tombstones.reduce((sum, { end }) => sum + end.length, kernels.sstBuilderValueBytes(builder)),
      dataBlocks: this.#dataBlocks,
      dataSize: this.size,
      indexSize: 0,
      filterSize: 0,
      filterEntries: 0,
    };
  }

  #entryBounds(): SstBounds | undefined {
    if (this.#dataBlocks === 0) return undefined;
    const { kernels } = this.#arena;
    const keyAt = (last: boolean): InternalKey => {
      kernels.sstBuilderBound(this.builder, last);
      return keyInRegisters(this.#arena);
    };
    return {
      smallest: keyAt(false),
      largest: keyAt(true),
      smallestSequence: kernels.sstBuilderSequence(this.builder, false),
      largestSequence: kernels.sstBuilderSequence(this.builder, true),
    };
  }

  /** Writes a meta block whose keys are names, which this sorts. */
  #writeNamed(entries: readonly [string, Buffer][], restartInterval: number): BlockHandle {
    const sorted = entries.toSorted(([a], [b]) => (a < b ? -1 : 1));
    return this.#writeEntries(
      sorted.map(([name, value]) => [Buffer.from(name), value]),
      restartInterval,
    );
  }

  #writeEntries(entries: readonly (readonly [Uint8Array, Uint8Array])[], restartInterval: number): BlockHandle {
    const { kernels } = this.#arena;
    const builder = kernels.blockBuilderCreate(restartInterval);
    for (const [key, value] of entries) {
      const at = this.#scratch.hold(Buffer.concat([key, value]));
      kernels.blockBuilderAdd(builder, at, key.length, at + key.length, value.length);
    }
    const handle = this.#finishBlock(builder, false);
    kernels.blockBuilderDestroy(builder);
    return handle;
  }

  #finishBlock(builder: Pointer, mayCompress: boolean): BlockHandle {
    const { kernels, registers } = this.#arena;
    kernels.blockBuilderFinish(builder);
    return this.#blocks.write(registers.value, registers.valueLength, mayCompress);
  }
}

function probeCount(bitsPerKey: number, isLegacy: boolean): number {
  if (isLegacy) return Math.min(Math.max(Math.floor(bitsPerKey * Math.LN2), 1), MAX_LEGACY_PROBES);
  return 1 + BITS_BY_PROBES.findIndex((bits) => bitsPerKey <= bits);
}
