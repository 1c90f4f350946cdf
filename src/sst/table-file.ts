import { decompressBlock, MAX_BLOCK_SIZE } from '../compression/decompress.js';
import { corruption, notSupported } from '../errors.js';
import { ByteReader, type Malformed } from '../format/byte-reader.js';
import type { ReadableFile } from '../fs/file-system.js';
import { readExactly } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Scratch } from '../kernels/scratch.js';
import { blockChecksum, CHECKSUM_TYPES } from './checksum.js';
import { BLOCK_TRAILER_SIZE, type BlockHandle, decodeFooter, FOOTER_SIZE, type Footer } from './footer.js';

const MAX_META_KEY_BYTES = 2 ** 29;

/** Reads the blocks of one table into an arena, checking each against its checksum. The caller frees them. */
export class TableFile {
  readonly file: ReadableFile;
  readonly footer: Footer;
  /** Where the footer begins. */
  readonly end: number;
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  /** The block being decoded, kept here so that decoding makes no closure. */
  #offset = 0;
  #block: Pointer = 0;

  constructor(arena: Arena, scratch: Scratch, file: ReadableFile, size: number) {
    this.#arena = arena;
    this.#scratch = scratch;
    this.file = file;
    if (size < FOOTER_SIZE) throw corruption(file.path, 0, 'it is too short for a table');
    const tail = Buffer.allocUnsafe(FOOTER_SIZE);
    this.#offset = size - FOOTER_SIZE;
    readExactly(file, tail, 0, FOOTER_SIZE, this.#offset);
    this.footer = decodeFooter(tail, file.path, this.#malformed);
    if (!CHECKSUM_TYPES[this.footer.checksumType]) throw this.#malformed('its checksum type is unknown');
    this.end = this.#offset + (this.footer.tableFormat === 0 ? 5 : 0);
  }

  /** Throws unless a block of this size, with its trailer, lies within the file. */
  checkBounds(offset: number, size: number): void {
    if (size > MAX_BLOCK_SIZE || offset + size + BLOCK_TRAILER_SIZE > this.end) {
      throw corruption(this.file.path, offset, `a block of ${size} bytes does not fit in the file`);
    }
  }

  /** Reads a block of any content. */
  readBlock(offset: number, size: number): Pointer {
    this.checkBounds(offset, size);
    const at = this.#scratch.reserve(size + BLOCK_TRAILER_SIZE);
    readExactly(this.file, this.#arena.bytes, at, size + BLOCK_TRAILER_SIZE, offset);
    return this.decode(at, offset, size);
  }

  /** Makes a block from its stored bytes, which are already in the arena. */
  decode(at: Pointer, offset: number, size: number): Pointer {
    const arena = this.#arena;
    const { checksumType, tableFormat } = this.footer;
    this.#offset = offset;
    this.#block = 0;
    if (blockChecksum(arena, checksumType, at, size) !== arena.view.getUint32(at + size + 1, true)) {
      throw this.#malformed("the block's checksum does not match");
    }
    const type = arena.bytes[at + size] as number;
    try {
      if (type === 0) arena.kernels.copy(this.#allocate(size), at, size);
      else
        decompressBlock(
          arena,
          { path: this.file.path, type, at, length: size, tableFormat },
          this.#allocate,
          this.#malformed,
        );
    } catch (error) {
      arena.free(this.#block);
      throw error;
    }
    return this.#block;
  }

  /** Finds the entries of the block that was just read, and frees it if that fails. */
  withEntries(block: Pointer): Pointer {
    const outcome = this.#arena.kernels.blockParseFooter(block);
    if (outcome > 0) return block;
    this.#arena.free(block);
    if (outcome === 0) throw this.#malformed("the block's restart points are malformed");
    throw notSupported(`${this.file.path} has a block of an unknown layout at offset ${this.#offset}`);
  }

  /** The keys and values of a meta block, on the JavaScript heap. */
  readEntries({ offset, size }: BlockHandle): [key: Buffer, value: Buffer][] {
    const arena = this.#arena;
    const block = this.withEntries(this.readBlock(offset, size));
    const { kernels } = arena;
    const bytes = Buffer.from(arena.slice(kernels.blockData(block) >>> 0, kernels.blockEntriesLength(block)));
    arena.free(block);
    const entries: [Buffer, Buffer][] = [];
    let key = Buffer.alloc(0);
    let keyBytes = 0;
    for (const reader = new ByteReader(bytes, this.#malformed); reader.remaining > 0; ) {
      const [shared, further, valueLength] = [reader.varint(), reader.varint(), reader.varint()];
      keyBytes += shared;
      if (shared > key.length || keyBytes > MAX_META_KEY_BYTES) throw this.#malformed('a key shares too many bytes');
      key = Buffer.concat([key.subarray(0, shared), reader.take(further)]);
      entries.push([key, reader.take(valueLength)]);
    }
    return entries;
  }

  readonly #malformed: Malformed = (reason) => corruption(this.file.path, this.#offset, reason);

  readonly #allocate = (size: number): Pointer => {
    this.#block = this.#arena.kernels.blockAllocate(size);
    return this.#arena.kernels.blockData(this.#block) >>> 0;
  };
}
