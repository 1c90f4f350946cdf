import { readUpTo } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { corruption } from '../util/errors.js';
import { BLOCK_TRAILER_SIZE } from './footer.js';
import { LARGE_BLOCK, type SstFile } from './sst-file.js';

const FIRST_READ = 16 << 10;
const LARGEST_READ = 256 << 10;

/**
 * A readahead buffer for one cursor that goes through SSTs in file order. While each block follows the one before, the
 * reads double in size. After a jump, only the wanted block is read.
 */
export class Readahead {
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #fixedRead: number;
  #sstFile: SstFile | undefined;
  #at: Pointer = 0;
  #start = 0;
  #end = 0;

  /** If `fixedRead` is above 0, every read asks for that many bytes, or for the whole block if it is larger. */
  constructor(arena: Arena, fixedRead = 0) {
    this.#fixedRead = fixedRead;
    this.#arena = arena;
    this.#scratch = new Scratch(arena);
  }

  /** Returns a verified and decompressed data block, which the caller must free. */
  readBlock(sstFile: SstFile, offset: number, size: number): Pointer {
    if (size > LARGE_BLOCK) return sstFile.readDataBlock(offset, size);
    sstFile.checkBounds(offset, size);
    const stored = size + BLOCK_TRAILER_SIZE;
    const follows = sstFile === this.#sstFile && offset >= this.#start && offset <= this.#end;
    if (!follows || offset + stored > this.#end) {
      const ahead = follows ? Math.min(Math.max(2 * (this.#end - this.#start), FIRST_READ), LARGEST_READ) : 0;
      const length = Math.min(Math.max(stored, this.#fixedRead || ahead), sstFile.end - offset);
      this.#sstFile = undefined;
      this.#at = this.#scratch.reserve(length);
      this.#start = offset;
      this.#end = offset + readUpTo(sstFile.file, this.#arena.bytes, this.#at, length, offset);
      if (offset + stored > this.#end) throw corruption(sstFile.file.path, offset, 'the file ends inside a block');
      this.#sstFile = sstFile;
    }
    return sstFile.decodeDataBlock(this.#at + offset - this.#start, offset, size);
  }
}
