// Blob files, in which RocksDB can keep large values outside its SSTs. We read them and never write them. Integers are
// little-endian, and CRCs are masked CRC32Cs.
//
//   header    u32 magic | u32 version | u32 column family | u8 flags | u8 compression | u64, u64 expiry range
//   records
//   footer    u32 magic | u64 record count | u64, u64 expiry range | u32 CRC
//
// A record is:
//
//   u64       key length
//   u64       value length, as stored
//   u64       expiry
//   u32       CRC of the three fields above
//   u32       CRC of the key and the value
//   bytes     key
//   bytes     value, perhaps compressed
//
// A reference (`blob-reference.ts`) gives the value's place and compression, so the file's header and footer are never
// read.

import { decompressBlock, MAX_BLOCK_SIZE } from '../compression/decompress.js';
import { maskCrc } from '../format/crc.js';
import { blobPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { readExactly } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import type { FileOpener } from '../sst/off-thread-reads.js';
import { corruption, notSupported } from '../util/errors.js';
import { type BlobReference, decodeBlobReference } from './blob-reference.js';

const FILE_HEADER_SIZE = 30;
const RECORD_HEADER_SIZE = 32;
/** The offsets of the fields in a record's header. */
const Field = { keyLength: 0, valueLength: 8, headerCrc: 24, contentCrc: 28 } as const;
/** How many bytes before a value each attempt reads, in order to reach the record's header, which precedes the key. */
const LOOK_BACK = [256, 64 << 10, 16 << 20];
/** Values are compressed in the same way as the blocks of an SST of this format version. */
const SST_FORMAT_VERSION = 2;

interface OpenBlobFile {
  readonly file: ReadableFile;
  readonly size: number;
}

/** Reads values from a directory's blob files, and keeps up to `maxOpenFiles` of those files open. */
export class BlobFiles {
  readonly #fs: FileOpener;
  readonly #arena: Arena;
  readonly #directory: string;
  readonly #maxOpenFiles: number;
  readonly #stored: Scratch;
  readonly #decompressed: Scratch;
  /** The open files by number, least recently used first. */
  readonly #open = new Map<number, OpenBlobFile>();

  constructor(fs: FileOpener, arena: Arena, directory: string, maxOpenFiles: number) {
    this.#fs = fs;
    this.#arena = arena;
    this.#directory = directory;
    this.#maxOpenFiles = maxOpenFiles;
    this.#stored = new Scratch(arena);
    this.#decompressed = new Scratch(arena);
  }

  /** Returns the value that an encoded blob reference points to, in a new buffer. `encoded` may lie in the arena. */
  read(encoded: Uint8Array): Buffer {
    const reference = decodeBlobReference(encoded, this.#directory);
    const { offset, size, compression: type } = reference;
    const { file, size: fileSize } = this.#file(reference.fileNumber);
    const { path } = file;
    const malformed = (reason: string): Error => corruption(path, offset, reason);
    if (offset < FILE_HEADER_SIZE + RECORD_HEADER_SIZE || offset + size > fileSize) {
      throw malformed(`a value of ${size} bytes does not fit in the file`);
    }
    if (size > MAX_BLOCK_SIZE / 2) throw notSupported(`${path} holds a value of ${size} bytes`);
    let at = this.#readChecked(file, reference);
    let length = size;
    const allocate = (decompressedSize: number): Pointer => {
      length = decompressedSize;
      at = this.#decompressed.reserve(length);
      return at;
    };
    if (type !== 0)
      decompressBlock(this.#arena, { path, type, at, length, tableFormat: SST_FORMAT_VERSION }, allocate, malformed);
    return Buffer.from(this.#arena.slice(at, length));
  }

  /** Closes the open files. A later read opens them again. */
  close(): void {
    for (const { file } of this.#open.values()) file.close();
    this.#open.clear();
  }

  /** Closes the open files, and frees the buffers in the arena. */
  release(): void {
    this.close();
    this.#stored.release();
    this.#decompressed.release();
  }

  /**
   * Reads a stored value into the arena, verifies it, and returns its address. A reference does not give the key's
   * length, so this searches backwards from the value for a header whose lengths and CRC fit.
   */
  #readChecked(file: ReadableFile, { offset, size }: BlobReference): Pointer {
    const arena = this.#arena;
    for (const wanted of LOOK_BACK) {
      const before = Math.min(wanted, offset - FILE_HEADER_SIZE);
      const start = this.#stored.reserve(before + size);
      readExactly(file, arena.bytes, start, before + size, offset - before);
      const value = start + before;
      for (let key = value; key - RECORD_HEADER_SIZE >= start; key--) {
        const header = key - RECORD_HEADER_SIZE;
        if (!this.#isHeader(header, value - key, size)) continue;
        if (this.#hasCrc(key, value - key + size, header + Field.contentCrc)) return value;
        throw corruption(file.path, offset, "the value's checksum does not match");
      }
      if (before < wanted) break;
    }
    throw corruption(file.path, offset, 'the value has no sound header');
  }

  #isHeader(at: Pointer, keyLength: number, valueLength: number): boolean {
    const { view } = this.#arena;
    return (
      view.getUint32(at + Field.keyLength, true) === keyLength &&
      view.getUint32(at + Field.valueLength, true) === valueLength &&
      this.#hasCrc(at, Field.headerCrc, at + Field.headerCrc)
    );
  }

  #hasCrc(at: Pointer, length: number, crcAt: Pointer): boolean {
    const { kernels, view } = this.#arena;
    return maskCrc(kernels.crc32c(0, at, length)) === view.getUint32(crcAt, true);
  }

  #file(number: number): OpenBlobFile {
    const entry = this.#open.get(number) ?? this.#openFile(number);
    this.#open.delete(number);
    this.#open.set(number, entry);
    return entry;
  }

  #openFile(number: number): OpenBlobFile {
    for (const [oldest, { file }] of this.#open) {
      if (this.#open.size < this.#maxOpenFiles) break;
      file.close();
      this.#open.delete(oldest);
    }
    const file = this.#fs.openForReading(blobPath(this.#directory, number));
    try {
      return { file, size: file.size() };
    } catch (error) {
      file.close();
      throw error;
    }
  }
}
