import { decompressBlock, MAX_BLOCK_SIZE } from '../compression/decompress.js';
import { ByteReader, type Malformed } from '../format/byte-reader.js';
import type { ReadableFile } from '../fs/file-system.js';
import { readExactly } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { BlockFooter, CompressionType } from '../kernels/generated/constants.js';
import type { Scratch } from '../kernels/scratch.js';
import { corruption, notSupported } from '../util/errors.js';
import { blockChecksum, CHECKSUM_TYPES } from './checksum.js';
import {
  BLOCK_TRAILER_SIZE,
  type BlockHandle,
  decodeFooter,
  FOOTER_CHECKSUM_AT,
  FOOTER_SIZE,
  type Footer,
} from './footer.js';
import { Property } from './names.js';
import { libraryChecksum } from './xxhash-library.js';

/**
 * Limits the shared key bytes of a meta block to this multiple of its size. Through prefix compression, a small damaged
 * block could otherwise expand into a huge amount of keys. Real meta blocks stay far below the limit.
 */
const MAX_KEY_EXPANSION = 64;
/**
 * The bytes that come just before the global sequence in a properties block. The rest of the property's name may be
 * shared with the previous key, and so not be stored.
 */
const PATCHED_NAME_END = Property.ingestedSequence.slice('rocksdb.external_sst_file.'.length);
/** Describes the results of `blockParseFooter` that mean a layout which we do not support. */
const LAYOUT_PROBLEMS = {
  [BlockFooter.SeparatedValues]: 'keys and values stored apart',
  [BlockFooter.LaterLayout]: 'a layout of a later RocksDB',
};

/** A data block above this size passes through no buffer, which would double its memory and then stay that large. */
export const LARGE_BLOCK = 1 << 20;

export type MetaEntry = [key: Buffer, value: Buffer];

/**
 * Reads the blocks of one SST into an arena. A method that returns a block has verified its checksum and decompressed
 * it, and the caller must free the block. Constructing one reads the footer, and `close` closes the file.
 */
export class SstFile {
  readonly file: ReadableFile;
  readonly footer: Footer;
  /** The offset at which the footer begins. */
  readonly end: number;
  /**
   * Whether the blocks' compression types are numbered as in LevelDB. The footer gives a first guess, which
   * `SstContents` corrects for early RocksDB, whose footer is the same.
   */
  isLevelDb: boolean;
  /**
   * Whether data blocks are cross-checked as the other blocks are. That makes a scan markedly slower, so
   * `SstReader.entries` and ingestion turn it off.
   */
  crossChecksData: boolean;
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #isCrossChecked: boolean;
  #dictionaryBlock: Pointer = 0;
  #dictionary: Uint8Array | undefined;
  /** The offset and the allocation of the block being decoded. They are fields so that decoding creates no closures. */
  #offset = 0;
  #block: Pointer = 0;

  /** With `isCrossChecked`, xxhash-wasm and lz4-wasm must agree with the kernels on each checksum and each block. */
  constructor(arena: Arena, scratch: Scratch, file: ReadableFile, size: number, isCrossChecked = false) {
    this.#isCrossChecked = isCrossChecked;
    this.crossChecksData = isCrossChecked;
    this.#arena = arena;
    this.#scratch = scratch;
    this.file = file;
    if (size < FOOTER_SIZE) throw corruption(file.path, 0, 'it is too short for a table');
    const tail = Buffer.allocUnsafe(FOOTER_SIZE);
    this.#offset = size - FOOTER_SIZE;
    readExactly(file, tail, 0, FOOTER_SIZE, this.#offset);
    this.footer = decodeFooter(tail, this.#offset, file.path, this.#malformed);
    if (!CHECKSUM_TYPES[this.footer.checksumType]) throw this.#malformed('its checksum type is unknown');
    if (this.footer.salt !== undefined) this.#checkFooter(tail);
    this.isLevelDb = this.footer.tableFormat === 0;
    this.end = this.#offset + (this.footer.tableFormat === 0 ? 5 : 0);
  }

  /** Throws unless a block of this size, with its trailer, lies before the footer. */
  checkBounds(offset: number, size: number): void {
    if (offset < 0 || size > MAX_BLOCK_SIZE || offset + size + BLOCK_TRAILER_SIZE > this.end) {
      throw corruption(this.file.path, Math.max(offset, 0), `a block of ${size} bytes does not fit in the file`);
    }
  }

  /** Reads a block and its trailer as they are stored, unverified, into scratch memory that the next read reuses. */
  readStored(offset: number, size: number): Pointer {
    this.checkBounds(offset, size);
    const at = this.#scratch.reserve(size + BLOCK_TRAILER_SIZE);
    this.readStoredInto(at, offset, size);
    return at;
  }

  /** Does what `readStored` does, into the caller's memory. */
  readStoredInto(at: Pointer, offset: number, size: number): void {
    this.checkBounds(offset, size);
    readExactly(this.file, this.#arena.bytes, at, size + BLOCK_TRAILER_SIZE, offset);
  }

  /** Reads several blocks and their trailers at once. It returns false if that fails, so that each can be tried alone. */
  tryReadStoredInto(at: Pointer, offset: number, length: number): boolean {
    try {
      this.readStoredInto(at, offset, length - BLOCK_TRAILER_SIZE);
      return true;
    } catch {
      return false;
    }
  }

  /** Reads an index, filter or meta block. Unlike data blocks, those never use the compression dictionary. */
  readBlock(offset: number, size: number): Pointer {
    return this.#decode(this.readStored(offset, size), offset, size, undefined);
  }

  readDataBlock(offset: number, size: number): Pointer {
    if (size > LARGE_BLOCK) return this.#readLargeDataBlock(offset, size);
    return this.decodeDataBlock(this.readStored(offset, size), offset, size);
  }

  /** Reads into a block of its own, which is the result if it is not compressed. Its slack takes the trailer. */
  #readLargeDataBlock(offset: number, size: number): Pointer {
    const arena = this.#arena;
    this.checkBounds(offset, size);
    const stored = arena.kernels.blockAllocate(size);
    const at = arena.kernels.blockData(stored) >>> 0;
    let isResult = false;
    try {
      this.readStoredInto(at, offset, size);
      if (arena.bytes[at + size] !== CompressionType.none) return this.decodeDataBlock(at, offset, size);
      this.#verify(at, offset, size, this.crossChecksData);
      isResult = true;
      return this.parseBlockFooter(stored);
    } finally {
      if (!isResult) arena.free(stored);
    }
  }

  /** Verifies and decompresses a data block whose stored bytes are already in the arena, at `at`. */
  decodeDataBlock(at: Pointer, offset: number, size: number): Pointer {
    return this.parseBlockFooter(this.#decode(at, offset, size, this.#dictionary, this.crossChecksData));
  }

  /**
   * Finds the restart points of the block that was just read, and returns the block. If that fails, it frees the block.
   */
  parseBlockFooter(block: Pointer): Pointer {
    const outcome = this.#arena.kernels.blockParseFooter(block);
    if (outcome === BlockFooter.Valid) return block;
    this.#arena.free(block);
    if (outcome === BlockFooter.Malformed) throw this.#malformed("the block's restart points are malformed");
    throw notSupported(`${this.file.path} has a block with ${LAYOUT_PROBLEMS[outcome]}, at offset ${this.#offset}`);
  }

  /** Reads a meta block, and returns its keys and values on the JavaScript heap. */
  readEntries({ offset, size }: BlockHandle): MetaEntry[] {
    return this.#parseAndFree(this.readBlock(offset, size));
  }

  /**
   * Reads the properties block. Ingestion by an older RocksDB writes a global sequence over eight zeros without
   * updating the checksum. So if the checksum fails, it is tried again with those bytes zeroed.
   */
  readProperties({ offset, size }: BlockHandle): MetaEntry[] {
    const at = this.readStored(offset, size);
    const stored = this.#arena.slice(at, size);
    const found = this.#hasChecksum(at, offset, size) ? -1 : stored.indexOf(PATCHED_NAME_END);
    if (found < 0) return this.#parseAndFree(this.#decode(at, offset, size, undefined));
    const field = stored.subarray(found + PATCHED_NAME_END.length).subarray(0, 8);
    const sequence = Buffer.from(field);
    field.fill(0);
    const entries = this.#parseAndFree(this.#decode(at, offset, size, undefined));
    return entries.map(([name, value]) => [name, name.toString() === Property.ingestedSequence ? sequence : value]);
  }

  /** Loads the dictionary with which the data blocks were compressed. It stays in the arena until it is freed. */
  loadDictionary({ offset, size }: BlockHandle): void {
    if (this.#dictionaryBlock) return;
    const { kernels } = this.#arena;
    const block = this.readBlock(offset, size);
    this.#dictionaryBlock = block;
    this.#dictionary = this.#arena.slice(kernels.blockData(block) >>> 0, kernels.blockEntriesLength(block));
  }

  get dictionarySize(): number {
    return this.#dictionary?.length ?? 0;
  }

  freeDictionary(): void {
    this.#arena.free(this.#dictionaryBlock);
    this.#dictionaryBlock = 0;
    this.#dictionary = undefined;
  }

  close(): void {
    this.freeDictionary();
    this.file.close();
  }

  #checkFooter(tail: Buffer): void {
    const stored = tail.readUInt32LE(FOOTER_CHECKSUM_AT);
    tail.writeUInt32LE(0, FOOTER_CHECKSUM_AT);
    if (!this.#checksumEquals(stored, this.#scratch.hold(tail), this.#offset, FOOTER_SIZE - 1, this.#isCrossChecked)) {
      throw this.#malformed("the footer's checksum does not match");
    }
  }

  #checksumEquals(stored: number, at: Pointer, offset: number, size: number, isCrossChecked: boolean): boolean {
    const { checksumType, salt } = this.footer;
    if (blockChecksum(this.#arena, checksumType, at, size, salt, offset) !== stored) return false;
    if (!isCrossChecked) return true;
    return (libraryChecksum(this.footer, this.#arena.slice(at, size + 1), offset) ?? stored) === stored;
  }

  #hasChecksum(at: Pointer, offset: number, size: number, isCrossChecked = this.#isCrossChecked): boolean {
    return this.#checksumEquals(this.#arena.view.getUint32(at + size + 1, true), at, offset, size, isCrossChecked);
  }

  #verify(at: Pointer, offset: number, size: number, isCrossChecked: boolean): void {
    this.#offset = offset;
    if (!this.#hasChecksum(at, offset, size, isCrossChecked))
      throw this.#malformed("the block's checksum does not match");
  }

  #decode(
    at: Pointer,
    offset: number,
    length: number,
    dictionary: Uint8Array | undefined,
    isCrossChecked = this.#isCrossChecked,
  ): Pointer {
    const arena = this.#arena;
    this.#block = 0;
    this.#verify(at, offset, length, isCrossChecked);
    const type = arena.bytes[at + length] as number;
    if (type === CompressionType.none) {
      arena.kernels.copy(this.#allocate(length), at, length);
      return this.#block;
    }
    const { file, footer, isLevelDb } = this;
    const crossCheck = isCrossChecked ? this.#malformed : undefined;
    const { tableFormat } = footer;
    const stored = { path: file.path, type, at, length, tableFormat, isLevelDb, dictionary, crossCheck };
    try {
      decompressBlock(arena, stored, this.#allocate, this.#undecodable);
    } catch (error) {
      arena.free(this.#block);
      throw error;
    }
    return this.#block;
  }

  #parseAndFree(block: Pointer): MetaEntry[] {
    const arena = this.#arena;
    const { kernels } = arena;
    this.parseBlockFooter(block);
    const bytes = Buffer.from(arena.slice(kernels.blockData(block) >>> 0, kernels.blockEntriesLength(block)));
    arena.free(block);
    const entries: MetaEntry[] = [];
    let key = Buffer.alloc(0);
    let sharable = MAX_KEY_EXPANSION * bytes.length;
    for (const reader = new ByteReader(bytes, this.#malformed); reader.remaining > 0; ) {
      const [shared, unshared, valueLength] = [reader.varint(), reader.varint(), reader.varint()];
      sharable -= shared;
      if (shared > key.length || sharable < 0) throw this.#malformed('a key shares too many bytes');
      key = Buffer.concat([key.subarray(0, shared), reader.take(unshared)]);
      entries.push([key, reader.take(valueLength)]);
    }
    return entries;
  }

  readonly #malformed: Malformed = (reason) => corruption(this.file.path, this.#offset, reason);

  /**
   * Makes the error for a block that cannot be decompressed. If its checksum holds, the block is as its writer left it,
   * so it is in a form that we do not support, rather than damaged.
   */
  readonly #undecodable: Malformed = (reason) =>
    CHECKSUM_TYPES[this.footer.checksumType] === 'none'
      ? this.#malformed(reason)
      : notSupported(
          `${this.file.path} has a block at offset ${this.#offset} whose checksum holds, but that cannot be decoded: ${reason}`,
        );

  readonly #allocate = (size: number): Pointer => {
    this.#block = this.#arena.kernels.blockAllocate(size);
    return this.#arena.kernels.blockData(this.#block) >>> 0;
  };
}
