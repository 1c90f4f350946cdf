// Decompresses a block of an SST, or a value in a blob file. From table format 2, a compressed block is:
//
//   varint32   the uncompressed size
//   bytes      a raw LZ4 block, a raw deflate stream, a bzip2 stream or a zstd frame
//
// Snappy's own format begins with such a varint, so nothing is added to it. Formats 0 and 1 store the size of an LZ4
// block in 8 bytes, and no size for zlib or bzip2. leveldb-codecs.ts describes LevelDB's blocks.
//
// Kernels decode LZ4 and Snappy in place, and libraries decode the rest. The input may be damaged, so a size is never
// allocated before it has been checked against what the compressed bytes could possibly hold.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { isOutOfAddressSpace } from '../kernels/address-space.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { CompressionType, LZ4_MAX_RATIO, MAX_ALLOCATION } from '../kernels/generated/constants.js';
import { builtin } from '../util/builtin.js';
import { notSupported } from '../util/errors.js';
import { decompressForLevelDb, levelDbCodecOf } from './leveldb-codecs.js';
import { loadBzip2 } from './libraries.cjs';
import { libraryDecodesTo } from './lz4-library.js';
import { ZSTD_MAX_RATIO, zstdDecompress } from './zstd.js';

/** The largest block that can be read: the most that one allocation in an arena can hold, less room for a header. */
export const MAX_BLOCK_SIZE = MAX_ALLOCATION - 256;

/** No input of these codecs decompresses to more than this many times its length. */
const MAX_RATIO = { lz4: LZ4_MAX_RATIO, snappy: 22, zstd: ZSTD_MAX_RATIO } as const;
const FIRST_CUSTOM_TYPE = 0x80;

/** A compressed block, without its trailer, that lies in the arena. */
export interface CompressedBlock {
  /** The path of the block's file, for error messages. */
  readonly path: string;
  readonly type: number;
  readonly at: Pointer;
  readonly length: number;
  readonly tableFormat: number;
  /** Whether `type` has the meaning that LevelDB and its forks give it, which differs from RocksDB's. */
  readonly isLevelDb?: boolean;
  /** The SST's compression dictionary, if it has one. It must be a view of the arena. */
  readonly dictionary?: Uint8Array | undefined;
  /** If this is given, lz4-wasm decodes an LZ4 block too, and this makes the error if it disagrees with the kernel. */
  readonly crossCheck?: Malformed | undefined;
}

/** Returns room in the arena for the result. It is called at most once, and never for more than the input can give. */
export type Allocate = (size: number) => Pointer;

/**
 * Decompresses a block into the room that `allocate` gives. The caller owns that room, even if this throws. Damage is
 * reported through `malformed`, and a codec that cannot be read as NOT_SUPPORTED.
 */
export function decompressBlock(arena: Arena, block: CompressedBlock, allocate: Allocate, malformed: Malformed): void {
  const { type, at, length, dictionary, crossCheck } = block;
  if (block.isLevelDb && type !== CompressionType.snappy) {
    const codec = levelDbCodecOf(type, arena.slice(at, length));
    if (!codec || codec === 'snappy') throw malformed(`its compression, of type ${type}, is unknown`);
    const bytes = orMalformed(() => decompressForLevelDb(codec, arena.slice(at, length), MAX_BLOCK_SIZE), malformed);
    copyIntoArena(arena, bytes, allocate);
    return;
  }
  checkType(block, malformed);
  const reader = new ByteReader(arena.bytes, malformed, at, at + length);
  const size = readSize(reader, block);
  const { position, remaining } = reader;
  const isLz4 = type === CompressionType.lz4 || type === CompressionType.lz4hc;
  if (size !== undefined && size > Math.min(MAX_BLOCK_SIZE, (remaining + 1) * maxRatio(type))) {
    throw malformed(`${remaining} compressed bytes claim to hold ${size}`);
  }
  if (size !== undefined && (isLz4 || type === CompressionType.snappy)) {
    const { kernels } = arena;
    const target = allocate(size);
    const isWellFormed = isLz4
      ? kernels.lz4Decompress(position, remaining, target, size, dictionary?.byteOffset ?? 0, dictionary?.length ?? 0)
      : kernels.snappyDecompress(position, remaining, target, size);
    if (!isWellFormed) throw malformed('the compressed bytes are malformed');
    // The library cannot use a dictionary. shaledb never writes with one, so the kernel did not write such a block.
    if (!crossCheck || !isLz4 || dictionary) return;
    if (libraryDecodesTo(arena.slice(position, remaining), arena.slice(target, size))) return;
    throw crossCheck("lz4-wasm does not decode the block as shaledb's own decoder does");
  }
  const bytes = orMalformed(() => decompressWithLibrary(type, reader, size ?? MAX_BLOCK_SIZE, dictionary), malformed);
  if (bytes.length !== (size ?? bytes.length)) throw malformed(`${bytes.length} bytes came out in place of ${size}`);
  copyIntoArena(arena, bytes, allocate);
}

function orMalformed(byLibrary: () => Uint8Array, malformed: Malformed): Uint8Array {
  try {
    return byLibrary();
  } catch (error) {
    if (isOutOfAddressSpace(error)) throw error;
    throw malformed(`the compressed bytes are malformed (${(error as Error).message})`);
  }
}

/** `allocate` may grow the arena and so replace `arena.bytes`, which must therefore be read after that call. */
function copyIntoArena(arena: Arena, bytes: Uint8Array, allocate: Allocate): void {
  const target = allocate(bytes.length);
  arena.bytes.set(bytes, target);
}

function checkType({ type, path }: CompressedBlock, malformed: Malformed): void {
  if (type === CompressionType.xpress) throw notSupported(`${path} is compressed with Xpress`);
  if (type >= FIRST_CUSTOM_TYPE) throw notSupported(`${path} is compressed with the custom codec ${type}`);
  if (type > CompressionType.zstd && type !== CompressionType.earlyZstd) {
    throw malformed(`there is no compression of type ${type}`);
  }
}

/** Reads the uncompressed size. Returns undefined for zlib and bzip2 in table formats before 2, which store none. */
function readSize(reader: ByteReader, { type, tableFormat }: CompressedBlock): number | undefined {
  if (tableFormat >= 2 || type === CompressionType.snappy || type >= CompressionType.zstd) return reader.varint();
  return type >= CompressionType.lz4 ? reader.u64() : undefined;
}

/** The output of zlib and bzip2 is allocated as it is produced, so their stated sizes need no limit. */
function maxRatio(type: number): number {
  if (type === CompressionType.snappy) return MAX_RATIO.snappy;
  if (type >= CompressionType.zstd) return MAX_RATIO.zstd;
  return type >= CompressionType.lz4 ? MAX_RATIO.lz4 : Number.POSITIVE_INFINITY;
}

function decompressWithLibrary(
  type: number,
  reader: ByteReader,
  limit: number,
  dictionary: Uint8Array | undefined,
): Uint8Array {
  if (type === CompressionType.bzip2) return bunzip(reader, limit);
  const compressed = reader.take(reader.remaining);
  if (type !== CompressionType.zlib) return zstdDecompress(compressed, limit, dictionary);
  return builtin('node:zlib').inflateRawSync(compressed, { maxOutputLength: Math.max(limit, 1), dictionary });
}

function bunzip(reader: ByteReader, limit: number): Uint8Array {
  const output = new ByteWriter();
  const writeByte = (byte: number): void => {
    if (output.u8(byte).length > limit) throw new Error(`they hold more than ${limit} bytes`);
  };
  const read = (into: Buffer, at: number, length: number): number => reader.take(length).copy(into, at);
  loadBzip2().decode({ read, readByte: () => reader.u8() }, { writeByte });
  return output.view();
}
