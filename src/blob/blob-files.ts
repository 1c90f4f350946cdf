// A blob file is a 30-byte header and then records: the lengths of the key and the value and an expiry, in 64 bits
// each; a CRC of those; a CRC of the key and the value; the key; and the value, perhaps compressed.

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
const Field = { keyLength: 0, valueLength: 8, headerCrc: 24, contentCrc: 28 } as const;
/** How much to read before a value, hoping to take in its record's header. Longer keys take further reads. */
const LOOK_BACK = [256, 64 << 10, 16 << 20];
/** Values are compressed as the blocks of this table format are. */
const SST_FORMAT_VERSION = 2;

interface OpenBlobFile {
  readonly file: ReadableFile;
  readonly size: number;
}

/** Reads the values that RocksDB keeps outside its tables. */
export class BlobFiles {
  readonly #fs: FileOpener;
  readonly #arena: Arena;
  readonly #directory: string;
  readonly #maxOpenFiles: number;
  readonly #stored: Scratch;
  readonly #decompressed: Scratch;
  /** The least recently used comes first. */
  readonly #open = new Map<number, OpenBlobFile>();

  constructor(fs: FileOpener, arena: Arena, directory: string, maxOpenFiles: number) {
    this.#fs = fs;
    this.#arena = arena;
    this.#directory = directory;
    this.#maxOpenFiles = maxOpenFiles;
    this.#stored = new Scratch(arena);
    this.#decompressed = new Scratch(arena);
  }

  /** `encoded` is the value of a table's entry, and may lie in the arena. The result is the caller's. */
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

  /** Closes the files. A later read opens them again. */
  close(): void {
    for (const { file } of this.#open.values()) file.close();
    this.#open.clear();
  }

  /** Returns where the stored value is. A reference does not give the key's length, so the header must be sought. */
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
