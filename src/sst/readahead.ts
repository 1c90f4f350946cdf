import { readUpTo } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { corruption } from '../util/errors.js';
import { BLOCK_TRAILER_SIZE } from './footer.js';
import type { SstFile } from './sst-file.js';

const FIRST_READ = 16 << 10;
const LARGEST_READ = 256 << 10;

/** A window on the table that one cursor is going through. Its reads grow while they follow one another. */
export class Readahead {
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #fixedRead: number;
  #sstFile: SstFile | undefined;
  #at: Pointer = 0;
  #start = 0;
  #end = 0;

  /** A `fixedRead` above 0 is the size of every read. */
  constructor(arena: Arena, fixedRead = 0) {
    this.#fixedRead = fixedRead;
    this.#arena = arena;
    this.#scratch = new Scratch(arena);
  }

  readBlock(sstFile: SstFile, offset: number, size: number): Pointer {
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
