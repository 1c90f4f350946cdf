// Writes the blocks of an SST. Every block, whatever it holds, is stored as:
//
//   bytes   the block, perhaps compressed
//   u8      compression type, or 0 for none
//   u32     checksum of the two fields above, of the type that the footer names
//
// The last two fields are the block's trailer. `sst-builder.ts` gives the layouts of the blocks themselves.

import { BlockCompressor } from '../compression/compress.js';
import type { WritableFile } from '../fs/file-system.js';
import { writeAll } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { CompressionType } from '../kernels/generated/constants.js';
import type { LevelDbCodec } from '../options/settings.js';
import { blockChecksum, CHECKSUM_TYPES } from './checksum.js';
import { BLOCK_TRAILER_SIZE, type BlockHandle } from './footer.js';
import type { SstSettings } from './properties.js';

const BUFFER_SIZE = 1 << 20;

/**
 * Returns the codec to use in a LevelDB directory, or undefined if RocksDB's framing applies. Mojang's fork of LevelDB
 * now writes raw deflate, so that is the default for zlib. Its early builds read only zlib's own framing, which is kept
 * where the directory already uses it.
 */
function levelDbCodecFor({ tableFormat, compression, ownersCodec }: SstSettings): LevelDbCodec | undefined {
  if (tableFormat !== 0 || compression === 'none' || compression === 'lz4') return undefined;
  return compression === 'zlib' && ownersCodec !== 'zlib' ? 'deflate' : compression;
}

/** Compresses blocks, adds their trailers, and appends them to a file through a large buffer. */
export class BlockWriter {
  /** The size of the file, including the bytes that are still buffered. */
  size = 0;
  compressedBlocks = 0;
  readonly checksumType: number;
  readonly compressor: BlockCompressor;
  readonly #arena: Arena;
  readonly #file: WritableFile;
  readonly #buffer: Pointer;
  #buffered = 0;

  constructor(arena: Arena, file: WritableFile, settings: SstSettings) {
    this.#arena = arena;
    this.#file = file;
    this.#buffer = arena.allocate(BUFFER_SIZE);
    this.checksumType = CHECKSUM_TYPES.indexOf(settings.checksum);
    this.compressor = new BlockCompressor(arena, settings.compression, levelDbCodecFor(settings));
  }

  /**
   * Writes a block that lies in the arena, and returns its handle. The trailer may be put together in the five bytes
   * after the block, which every allocation in the arena has to spare.
   */
  write(block: Pointer, length: number, mayCompress: boolean): BlockHandle {
    const arena = this.#arena;
    const compressed = mayCompress ? this.compressor.compress(block, length) : 0;
    if (compressed) this.compressedBlocks++;
    const at = compressed ? this.compressor.output : block;
    const handle = { offset: this.size, size: compressed || length };
    arena.bytes[at + handle.size] = compressed ? this.compressor.type : CompressionType.none;
    arena.view.setUint32(at + handle.size + 1, blockChecksum(arena, this.checksumType, at, handle.size), true);
    this.append(at, handle.size + BLOCK_TRAILER_SIZE);
    return handle;
  }

  /** Appends bytes from the arena as they are, without compression or a trailer. */
  append(at: Pointer, length: number): void {
    if (this.#buffered + length > BUFFER_SIZE) this.flush();
    if (length > BUFFER_SIZE) {
      writeAll(this.#file, this.#arena.bytes, at, length);
    } else {
      this.#arena.kernels.copy(this.#buffer + this.#buffered, at, length);
      this.#buffered += length;
    }
    this.size += length;
  }

  flush(): void {
    writeAll(this.#file, this.#arena.bytes, this.#buffer, this.#buffered);
    this.#buffered = 0;
  }

  /** Frees the buffers. It neither flushes them nor closes the file. */
  release(): void {
    this.#arena.free(this.#buffer);
    this.compressor.release();
  }
}
