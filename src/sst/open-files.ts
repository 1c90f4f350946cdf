// Keeps at most `maxOpenFiles` SSTs open. A descriptor is all that closing an SST's file gives up: its index, its filter
// and its cached blocks stay, and the next read opens the file again. The file to close is chosen by the CLOCK
// algorithm, which passes over those that have been read since the hand last came by.
//
// Opening a file again costs about as much as the read. So a database whose `maxOpenFiles` nobody has chosen may borrow
// more descriptors, from a small share of the process's limit that all the databases of a thread have between them.

import { legacySstPath, sstPath } from '../fs/file-names.js';
import type { OpenHistory, ReadableFile } from '../fs/file-system.js';
import { builtin } from '../util/builtin.js';
import { ShaleError, systemCode } from '../util/errors.js';
import { readProcessFigure } from '../util/process-figures.js';
import type { FileOpener } from './off-thread-reads.js';

/** A process with no more descriptors than this lends none. */
const UNLENT_DESCRIPTORS = 4096;
/** Each thread lends a share of the rest. A worker's is small, since it cannot know how many others there are. */
const MAIN_THREAD_SHARE = 1 / 8;
const WORKER_SHARE = 1 / 64;

let unborrowed: number | undefined;

function spareDescriptors(): number {
  if (unborrowed !== undefined) return unborrowed;
  const lendable = (readProcessFigure('limits', /^Max open files +(\d+)/m) ?? 0) - UNLENT_DESCRIPTORS;
  unborrowed = Math.floor(lendable * (builtin('node:worker_threads').isMainThread ? MAIN_THREAD_SHARE : WORKER_SHARE));
  return unborrowed;
}

/** An SST's file, which is opened whenever it is read. It can be read again after `close`. */
class ReopeningFile implements ReadableFile {
  readonly path: string;
  readonly history: OpenHistory = {};
  /** While the file is open, its position in its owner's ring. */
  position = 0;
  isRecentlyUsed = false;
  open: ReadableFile | undefined;
  readonly #owner: OpenFiles;

  constructor(owner: OpenFiles, path: string) {
    this.#owner = owner;
    this.path = path;
  }

  size(): number {
    return this.#use().size();
  }

  read(into: Uint8Array, at: number, length: number, position: number): number {
    return this.#use().read(into, at, length, position);
  }

  async readAsync(into: Uint8Array, at: number, length: number, position: number): Promise<number> {
    return this.#use().readAsync(into, at, length, position);
  }

  close(): void {
    this.#owner.close(this);
  }

  #use(): ReadableFile {
    this.isRecentlyUsed = true;
    return this.open ?? this.#owner.open(this);
  }
}

export type { ReopeningFile };

/** The open SST files of one directory. */
export class OpenFiles {
  readonly #fs: FileOpener;
  readonly #directory: string;
  readonly #ring: ReopeningFile[] = [];
  #hand = 0;
  #limit: number;
  #mayBorrow: boolean;
  /** How many of the open files are beyond the limit. */
  #borrowed = 0;

  constructor(fs: FileOpener, directory: string, maxOpenFiles: number, mayBorrow: boolean) {
    this.#fs = fs;
    this.#directory = directory;
    this.#limit = maxOpenFiles;
    this.#mayBorrow = mayBorrow;
  }

  get count(): number {
    return this.#ring.length;
  }

  /** Whether another file could be opened only by borrowing, or by closing one. */
  get isFull(): boolean {
    return this.#ring.length >= this.#limit;
  }

  /** Opens the SST with this number. LevelDB's name for it is tried first, for the reason that `locateSst` gives. */
  find(number: number): ReopeningFile {
    const legacy = new ReopeningFile(this, legacySstPath(this.#directory, number));
    try {
      this.#open(legacy);
      return legacy;
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
    }
    const file = new ReopeningFile(this, sstPath(this.#directory, number));
    this.open(file);
    return file;
  }

  /** Opens a file unless it is open, and closes another if need be. */
  open(file: ReopeningFile): ReadableFile {
    try {
      return file.open ?? this.#open(file);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
      const { cause } = error as Error;
      throw new ShaleError('IO', `${file.path} was deleted while this handle needed it`, { cause });
    }
  }

  close(file: ReopeningFile): void {
    const { open, position } = file;
    if (!open) return;
    const last = this.#ring.pop() as ReopeningFile;
    if (last !== file) this.#ring[position] = last;
    last.position = position;
    file.open = undefined;
    if (this.#borrowed > 0) this.#borrow(-1);
    open.close();
  }

  closeAll(): void {
    while (this.#ring.length > 0) this.#closeOne();
  }

  #open(file: ReopeningFile): ReadableFile {
    while (this.isFull && !(this.#mayBorrow && spareDescriptors() > 0)) this.#closeOne();
    try {
      file.open = this.#fs.openForReading(file.path, file.history);
    } catch (error) {
      if (systemCode(error) !== 'EMFILE' || this.#ring.length === 0) throw error;
      // The process may have fewer descriptors than `maxOpenFiles` counts on. Half of ours are left to the rest of it.
      this.#limit = Math.ceil(this.#ring.length / 2);
      this.#mayBorrow = false;
      return this.#open(file);
    }
    if (this.isFull) this.#borrow(1);
    file.position = this.#ring.push(file) - 1;
    return file.open;
  }

  #borrow(count: number): void {
    this.#borrowed += count;
    unborrowed = spareDescriptors() - count;
  }

  #closeOne(): void {
    for (const count = this.#ring.length; this.#ring.length === count; ) {
      this.#hand = (this.#hand + 1) % count;
      const file = this.#ring[this.#hand] as ReopeningFile;
      if (file.isRecentlyUsed) file.isRecentlyUsed = false;
      else this.close(file);
    }
  }
}
