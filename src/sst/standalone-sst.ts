import { type Bound, type KeyOrder, orderOfComparator } from '../format/key-order.js';
import { Arena, type Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { writeSources } from '../kernels/sources.js';
import { corruption, notSupported } from '../util/errors.js';
import type { FileOpener } from './off-thread-reads.js';
import { Readahead } from './readahead.js';
import { SstContents } from './sst-contents.js';
import { SstFile } from './sst-file.js';
import { SstLoader } from './sst-loader.js';

/** The direction of an iteration, and where it starts. By default it goes forward from the first entry. */
export interface IterateOptions {
  readonly reverse?: boolean;
  readonly start?: Bound | undefined;
}

/** An SST that is opened by its path, outside any database. It has an arena of its own, which `close` releases. */
export class StandaloneSst {
  readonly arena: Arena;
  readonly size: number;
  readonly contents: SstContents;
  readonly #scratch: Scratch;
  readonly #readahead: Readahead;
  /** The kernels' list of sources, with this SST alone. It is 0 until the index has been loaded. */
  #sources: Pointer = 0;

  /** No database's reads come this way, so by default the blocks get a second opinion from the libraries. */
  constructor(fs: FileOpener, path: string, isCrossChecked = true) {
    const file = fs.openForReading(path);
    this.arena = new Arena();
    this.#scratch = new Scratch(this.arena);
    try {
      this.size = file.size();
      this.contents = new SstContents(new SstFile(this.arena, this.#scratch, file, this.size, isCrossChecked));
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

  /** The order of the keys. An SST that names no comparator is LevelDB's, and is assumed to be in bytewise order. */
  get order(): KeyOrder {
    const { comparator } = this.contents.properties;
    const order = comparator === undefined ? 1 : orderOfComparator(comparator);
    if (!order) throw notSupported(`${this.contents.sstFile.file.path} is sorted by the comparator ${comparator}`);
    return order;
  }

  /**
   * Calls `visit` with each point entry in the arena's registers, until it returns false. Returns true if every entry
   * was visited.
   */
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

  /** Reads a data block, with readahead. The caller owns the block. */
  readBlock(offset: number, size: number): Pointer {
    return this.#readahead.readBlock(this.contents.sstFile, offset, size);
  }

  /**
   * Positions the arena's merging iterator in this SST, for a caller that supplies `loadBlock` and steps the iterator
   * itself. With `onFilterError`, a damaged filter is reported there and the SST is read without it.
   */
  seek({ reverse = false, start }: IterateOptions, onFilterError?: (error: unknown) => void): void {
    const { kernels } = this.arena;
    const { order } = this;
    if (!this.#sources) this.#load(order, onFilterError);
    kernels.iteratorPrepare(order, reverse);
    if (start) kernels.iteratorSetStart(this.#scratch.hold(start.key), start.key.length, start.side);
    kernels.iteratorSeek(this.#sources, true);
  }

  /** Returns whether a lookup of the iterator's current key would get through the filter and the index to its block. */
  isFindable(): boolean {
    return this.arena.kernels.iteratorIsFindable() !== 0;
  }

  close(): void {
    this.contents.sstFile.close();
    this.arena.release();
  }

  #load(order: KeyOrder, onFilterError: ((error: unknown) => void) | undefined): void {
    const { arena, contents } = this;
    const sst = arena.kernels.sstCreateUnbounded(order);
    const loader = new SstLoader(arena, sst, contents);
    loader.loadIndex(false, contents.ingestedSequence);
    try {
      loader.loadFilter();
    } catch (error) {
      if (!onFilterError) throw error;
      onFilterError(error);
    }
    this.#sources = writeSources(arena, order, [{ ssts: [sst] }]);
  }
}
