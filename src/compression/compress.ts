// Compresses the blocks of an SST. decompress.ts gives the layout of a compressed block.
//
// LZ4 is the default and so the hot path, and a kernel compresses it in place in the arena. The other codecs go through
// libraries. lz4-wasm is never used to write, because its output differs from the kernel's, and the same entries should
// always give the same file.

import { putVarint } from '../format/byte-writer.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { CompressionType, LZ4_HASH_TABLE_SIZE, LZ4_MAX_RATIO } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { Compression, LevelDbCodec } from '../options/settings.js';
import { builtin } from '../util/builtin.js';
import { compressForLevelDb, LEVELDB_BLOCK_TYPES } from './leveldb-codecs.js';
import { loadSnappy } from './libraries.cjs';
import { zstdCompress } from './zstd.js';

const PROPERTY_NAMES = { none: 'NoCompression', snappy: 'Snappy', zlib: 'Zlib', lz4: 'LZ4', zstd: 'ZSTD' } as const;
/** RocksDB inflates with a window of this many bits, and fails on a match that reaches further back. */
const ZLIB_WINDOW_BITS = 14;

/** Compresses blocks in the layout of table formats 2 and later, or in that of LevelDB and its forks. */
export class BlockCompressor {
  /** The compression type to store in the trailer of a block that was compressed. */
  readonly type: number;
  /** RocksDB's name for the codec, as the SST's properties record it. */
  readonly propertyName: string;
  /** Where `compress` left its result, with room for a trailer after it. It is valid until the next call. */
  output: Pointer = 0;
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #lz4Table: Pointer = 0;
  readonly #levelDbCodec: LevelDbCodec | undefined;

  /** `levelDbCodec` is given only in a LevelDB directory, and says which form the compression takes there. */
  constructor(arena: Arena, compression: Compression, levelDbCodec?: LevelDbCodec) {
    this.type = levelDbCodec ? LEVELDB_BLOCK_TYPES[levelDbCodec] : CompressionType[compression];
    this.#levelDbCodec = levelDbCodec;
    this.propertyName = PROPERTY_NAMES[compression];
    this.#arena = arena;
    this.#scratch = new Scratch(arena);
    if (compression !== 'lz4') return;
    this.#lz4Table = arena.allocate(LZ4_HASH_TABLE_SIZE);
    // What the memory held before would change which matches are found, and so the bytes of the file.
    arena.bytes.fill(0, this.#lz4Table, this.#lz4Table + LZ4_HASH_TABLE_SIZE);
  }

  /**
   * Returns the compressed size, or 0 if the block should be stored uncompressed because it did not shrink by an
   * eighth.
   */
  compress(block: Pointer, length: number): number {
    if (this.type === CompressionType.none) return 0;
    const uselessSize = Math.ceil(length - length / 8);
    const size = this.#lz4Table
      ? this.#compressWithKernel(block, length, uselessSize)
      : this.#compressWithLibrary(block, length);
    return size < uselessSize ? size : 0;
  }

  release(): void {
    this.#scratch.release();
    this.#arena.free(this.#lz4Table);
  }

  #compressWithKernel(block: Pointer, length: number, uselessSize: number): number {
    this.output = this.#scratch.reserve(length + Math.ceil(length / LZ4_MAX_RATIO) + 32);
    const body = putVarint(this.#arena.bytes, this.output, length);
    return body - this.output + this.#arena.kernels.lz4Compress(block, length, body, this.#lz4Table, uselessSize);
  }

  #compressWithLibrary(block: Pointer, length: number): number {
    const compressed = this.#runLibrary(this.#arena.slice(block, length));
    this.output = this.#scratch.reserve(compressed.length + 8);
    const { bytes } = this.#arena;
    // Snappy's own format already begins with the uncompressed size, and LevelDB stores no size for other codecs.
    const needsSize = this.type !== CompressionType.snappy && !this.#levelDbCodec;
    const body = needsSize ? putVarint(bytes, this.output, length) : this.output;
    bytes.set(compressed, body);
    return body - this.output + compressed.length;
  }

  #runLibrary(bytes: Buffer): Uint8Array {
    if (this.type === CompressionType.snappy) return loadSnappy().compress(bytes);
    if (this.#levelDbCodec && this.#levelDbCodec !== 'snappy') return compressForLevelDb(this.#levelDbCodec, bytes);
    if (this.type === CompressionType.zlib)
      return builtin('node:zlib').deflateRawSync(bytes, { windowBits: ZLIB_WINDOW_BITS });
    return zstdCompress(bytes);
  }
}
