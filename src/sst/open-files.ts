// Keeps at most `maxOpenFiles` SSTs open. A descriptor is all that closing an SST's file gives up: its index, its filter
// and its cached blocks stay, and the next read opens the file again. The file to close is chosen by the CLOCK
// algorithm, which passes over those that have been read since the hand last came by.

import { legacySstPath, sstPath } from '../fs/file-names.js';
import type { OpenHistory, ReadableFile } from '../fs/file-system.js';
import { ShaleError, systemCode } from '../util/errors.js';
import type { FileOpener } from './off-thread-reads.js';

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

  constructor(fs: FileOpener, directory: string, maxOpenFiles: number) {
    this.#fs = fs;
    this.#directory = directory;
    this.#limit = maxOpenFiles;
  }

  get count(): number {
    return this.#ring.length;
  }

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
    open.close();
  }

  closeAll(): void {
    while (this.#ring.length > 0) this.#closeOne();
  }

  #open(file: ReopeningFile): ReadableFile {
    while (this.isFull) this.#closeOne();
    try {
      file.open = this.#fs.openForReading(file.path, file.history);
    } catch (error) {
      if (systemCode(error) !== 'EMFILE' || this.#ring.length === 0) throw error;
      // The process may have fewer descriptors than `maxOpenFiles` counts on. Half of ours are left to the rest of it.
      this.#limit = Math.ceil(this.#ring.length / 2);
      return this.#open(file);
    }
    file.position = this.#ring.push(file) - 1;
    return file.open;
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
