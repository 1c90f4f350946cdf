// LevelDB's relatives each gave the block types after Snappy's a meaning of their own, and none is RocksDB's.

import type { LevelDbCodec } from '../options/settings.js';
import { builtin } from '../util/builtin.js';
import { isZstdFrame, zstdCompress, zstdContentSize, zstdDecompress } from './zstd.js';

/** Mojang's fork has both kinds of deflate. Its type 2 is the number that LevelDB itself uses for zstd. */
export const LEVELDB_BLOCK_TYPES: Readonly<Record<LevelDbCodec, number>> = { snappy: 1, zlib: 2, zstd: 2, deflate: 4 };

/** Undefined if the block is not compressed, or not in a way that we know. */
export function levelDbCodecOf(type: number, stored: Uint8Array): LevelDbCodec | undefined {
  if (type === LEVELDB_BLOCK_TYPES.snappy) return 'snappy';
  if (type === LEVELDB_BLOCK_TYPES.deflate) return 'deflate';
  if (type !== LEVELDB_BLOCK_TYPES.zlib) return undefined;
  if (isZstdFrame(stored)) return 'zstd';
  return hasZlibHeader(stored) ? 'zlib' : undefined;
}

/** The method is 8, and the two bytes are a multiple of 31, which the first two of a zstd frame are not. */
function hasZlibHeader([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && (256 * method + flags) % 31 === 0;
}

type NonSnappyCodec = Exclude<LevelDbCodec, 'snappy'>;

/** Unlike RocksDB's, these blocks have no size before them. Snappy's are the same in both. */
export function compressForLevelDb(codec: NonSnappyCodec, bytes: Uint8Array): Uint8Array {
  if (codec === 'zstd') return zstdCompress(bytes);
  const zlib = builtin('node:zlib');
  return codec === 'zlib' ? zlib.deflateSync(bytes) : zlib.deflateRawSync(bytes);
}

/** Throws if the bytes are malformed, or hold more than `limit`. */
export function decompressForLevelDb(codec: NonSnappyCodec, compressed: Uint8Array, limit: number): Uint8Array {
  if (codec === 'zstd') return zstdDecompress(compressed, Math.min(zstdContentSize(compressed), limit), undefined);
  const zlib = builtin('node:zlib');
  return (codec === 'zlib' ? zlib.inflateSync : zlib.inflateRawSync)(compressed, { maxOutputLength: limit });
}
