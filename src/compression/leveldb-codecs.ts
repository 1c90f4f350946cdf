// LevelDB and its forks number their block types differently from RocksDB, and from one another:
//
//   1   Snappy, as in RocksDB
//   2   a zstd frame in LevelDB, but a zlib stream with its header in Mojang's fork
//   4   a raw deflate stream, in Mojang's fork
//
// Unlike RocksDB's blocks, these have no uncompressed size in front of the codec's own bytes.

import type { LevelDbCodec } from '../options/settings.js';
import { builtin } from '../util/builtin.js';
import { isZstdFrame, zstdCompress, zstdContentSize, zstdDecompress } from './zstd.js';

export const LEVELDB_BLOCK_TYPES: Readonly<Record<LevelDbCodec, number>> = { snappy: 1, zlib: 2, zstd: 2, deflate: 4 };

/** Returns the codec of a stored block, or undefined if the block is not compressed in a way that we know. */
export function levelDbCodecOf(type: number, stored: Uint8Array): LevelDbCodec | undefined {
  if (type === LEVELDB_BLOCK_TYPES.snappy) return 'snappy';
  if (type === LEVELDB_BLOCK_TYPES.deflate) return 'deflate';
  if (type !== LEVELDB_BLOCK_TYPES.zlib) return undefined;
  if (isZstdFrame(stored)) return 'zstd';
  return hasZlibHeader(stored) ? 'zlib' : undefined;
}

/** In a zlib header the method is 8, and the two bytes make a multiple of 31. A zstd frame does not begin that way. */
function hasZlibHeader([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && (256 * method + flags) % 31 === 0;
}

type NonSnappyCodec = Exclude<LevelDbCodec, 'snappy'>;

export function compressForLevelDb(codec: NonSnappyCodec, bytes: Uint8Array): Uint8Array {
  if (codec === 'zstd') return zstdCompress(bytes);
  const zlib = builtin('node:zlib');
  return codec === 'zlib' ? zlib.deflateSync(bytes) : zlib.deflateRawSync(bytes);
}

/** Throws if the bytes are malformed, or decompress to more than `limit` bytes. */
export function decompressForLevelDb(codec: NonSnappyCodec, compressed: Uint8Array, limit: number): Uint8Array {
  if (codec === 'zstd') return zstdDecompress(compressed, Math.min(zstdContentSize(compressed), limit), undefined);
  const zlib = builtin('node:zlib');
  return (codec === 'zlib' ? zlib.inflateSync : zlib.inflateRawSync)(compressed, { maxOutputLength: limit });
}
