import { type Bound, type KeyOrder, orderOfComparator } from '../format/key-order.js';
import { Arena, type Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { writeSources } from '../kernels/sources.js';
import { corruption, notSupported } from '../util/errors.js';
import type { FileOpener } from './off-thread-reads.js';
import { Readahead } from './readahead.js';
import { SstContents } from './sst-contents.js';
import { SstFile } from './sst-file.js';
import { loadFilter, loadIndex } from './sst-loader.js';

export interface IterateOptions {
  readonly reverse?: boolean;
  readonly start?: Bound | undefined;
}

/** One table outside any database, in an arena of its own. */
export class StandaloneSst {
  readonly arena: Arena;
  readonly size: number;
  readonly contents: SstContents;
  readonly #scratch: Scratch;
  readonly #readahead: Readahead;
  #sst: Pointer = 0;
  #sources: Pointer = 0;

  constructor(fs: FileOpener, path: string) {
    const file = fs.openForReading(path);
    this.arena = new Arena();
    this.#scratch = new Scratch(this.arena);
    try {
      this.size = file.size();
      // No database's reads come this way, so the blocks can afford a second opinion from the libraries.
      this.contents = new SstContents(new SstFile(this.arena, this.#scratch, file, this.size, true));
    } catch (error) {
      file.close();
      this.arena.release();
      throw error;
    }
    this.#readahead = new Readahead(this.arena);
    this.arena.host.badBlock = (_id, offset) => {
      if (this.contents.properties.comparator === undefined) {
        const block = `the block at offset ${offset}, whose checksum holds`;
        throw notSupported(
          `${path} may be sorted by an unknown comparator: an entry is out of order or malformed in ${block}`,
        );
      }
      throw corruption(path, offset, 'an entry of the block is malformed or out of order');
    };
  }

  /** A table that names no comparator is LevelDB's, and is taken to be in that one's default order. */
  get order(): KeyOrder {
    const { comparator } = this.contents.properties;
    const order = comparator === undefined ? 1 : orderOfComparator(comparator);
    if (!order) throw notSupported(`${this.contents.sstFile.file.path} is sorted by the comparator ${comparator}`);
    return order;
  }

  /** Calls `visit` with each entry in the registers, until it returns false. True if the table ended first. */
  forEachEntry(options: IterateOptions, visit: () => boolean): boolean {
    const { kernels } = this.arena;
    this.arena.host.loadBlock = (_id, offset, size) => this.readBlock(offset, size);
    try {
      this.seek(options);
      for (let found = kernels.iteratorCurrent(); found; found = kernels.iteratorNext()) if (!visit()) return false;
      return true;
    } finally {
      kernels.iteratorRelease();
    }
  }

  readBlock(offset: number, size: number): Pointer {
    return this.#readahead.readBlock(this.contents.sstFile, offset, size);
  }

  /** For a caller that loads blocks and steps the arena's walk itself. It may do without a filter that is damaged. */
  seek({ reverse = false, start }: IterateOptions, onFilterError?: (error: unknown) => void): void {
    const { kernels } = this.arena;
    const { order } = this;
    if (!this.#sources) this.#load(order, onFilterError);
    kernels.iteratorPrepare(order, reverse);
    if (start) kernels.iteratorSetStart(this.#scratch.hold(start.key), start.key.length, start.side);
    kernels.iteratorSeek(this.#sources, true);
  }

  /** During a walk: whether a search for the current key would get past the filter and the index to its block. */
  isFindable(): boolean {
    return this.arena.kernels.iteratorIsFindable() !== 0;
  }

  close(): void {
    this.contents.sstFile.close();
    this.arena.release();
  }

  #load(order: KeyOrder, onFilterError: ((error: unknown) => void) | undefined): void {
    const { arena, contents } = this;
    const { kernels } = arena;
    this.#sst ||= kernels.sstCreateUnbounded(order);
    const load = (withFilter: boolean): void => {
      try {
        loadIndex(arena, this.#sst, contents, false, contents.ingestedSequence);
        if (withFilter) loadFilter(arena, this.#sst, contents);
      } catch (error) {
        kernels.sstClose(this.#sst);
        if (!withFilter || !onFilterError) throw error;
        load(false);
        onFilterError(error);
      }
    };
    load(true);
    this.#sources = writeSources(arena, order, [{ ssts: [this.#sst] }]);
  }
}
