// Lets synchronous code read files off the event loop. A read whose bytes are not at hand unwinds the attempt; they
// are fetched, and the attempt runs again. Each run keeps what it fetched until it ends, so it always gets further,
// whatever the caches drop meanwhile.

import type { FileSystem, ReadableFile } from '../fs/file-system.js';
import { ShaleError } from '../util/errors.js';

/** Reads that follow one another double up to this, so that a run of small blocks takes few attempts. */
const LARGEST_READAHEAD = 16 << 20;
/** Made once: nobody reads its stack, and capturing one costs more than the read. */
const UNWIND = new ShaleError('ABORTED', 'the read is being repeated off the event loop');

export type FileOpener = Pick<FileSystem, 'openForReading'>;

interface Fetched {
  readonly path: string;
  readonly position: number;
  /** As asked for. There are fewer bytes only at the end of the file. */
  readonly length: number;
  readonly bytes: Buffer;
}

interface Failed extends Omit<Fetched, 'bytes'> {
  readonly error: unknown;
}

class RetriedRead {
  readonly #fetched: Fetched[] = [];
  /** The attempt gets these errors as it would from a blocking read, and may ask for less. */
  readonly #failed: Failed[] = [];
  /** The read that the latest attempt started. */
  #fetching: Promise<Fetched | Failed> | undefined;

  read(file: SharedFile, into: Uint8Array, at: number, length: number, position: number): number {
    const { path } = file;
    const near = this.#fetched.filter((part) => part.path === path && part.position <= position);
    const holder = near.find((part) => position < part.position + part.length);
    if (holder) {
      const bytes = holder.bytes.subarray(position - holder.position, position - holder.position + length);
      into.set(bytes, at);
      return bytes.length;
    }
    const failed = this.#failed.findLast((part) => part.path === path && part.position === position);
    if (failed && failed.length <= length) throw failed.error;
    const before = failed ? undefined : near.find((part) => position === part.position + part.length);
    this.#fetching ??= file.fetch(position, Math.max(length, Math.min(2 * (before?.length ?? 0), LARGEST_READAHEAD)));
    throw UNWIND;
  }

  get isWaiting(): boolean {
    return this.#fetching !== undefined;
  }

  async wait(): Promise<void> {
    const outcome = await (this.#fetching as Promise<Fetched | Failed>);
    if ('error' in outcome) this.#failed.push(outcome);
    else this.#fetched.push(outcome);
    this.#fetching = undefined;
  }
}

/** Stays open until its last read has finished. */
class SharedFile implements ReadableFile {
  readonly path: string;
  readonly #file: ReadableFile;
  readonly #current: () => RetriedRead | undefined;
  #references = 1;

  constructor(file: ReadableFile, current: () => RetriedRead | undefined) {
    this.path = file.path;
    this.#file = file;
    this.#current = current;
  }

  size(): number {
    return this.#file.size();
  }

  read(into: Uint8Array, at: number, length: number, position: number): number {
    const run = this.#current();
    return run ? run.read(this, into, at, length, position) : this.#file.read(into, at, length, position);
  }

  async readAsync(into: Uint8Array, at: number, length: number, position: number): Promise<number> {
    this.#references++;
    try {
      let done = 0;
      for (let count = -1; count !== 0 && done < length; done += count) {
        count = await this.#file.readAsync(into, at + done, length - done, position + done);
      }
      return done;
    } finally {
      this.close();
    }
  }

  /** Not into the arena, which may be gone by the time that the bytes come. */
  async fetch(position: number, length: number): Promise<Fetched | Failed> {
    const bytes = Buffer.allocUnsafe(length);
    try {
      const count = await this.readAsync(bytes, 0, length, position);
      return { path: this.path, position, length, bytes: bytes.subarray(0, count) };
    } catch (error) {
      return { path: this.path, position, length, error };
    }
  }

  close(): void {
    if (--this.#references === 0) this.#file.close();
  }
}

/** Opens files whose reads block as usual, except during `run`. Their content must never change. */
export class OffThreadReads implements FileOpener {
  readonly #fs: FileOpener;
  #current: RetriedRead | undefined;

  constructor(fs: FileOpener) {
    this.#fs = fs;
  }

  openForReading(path: string): ReadableFile {
    return new SharedFile(this.#fs.openForReading(path), () => this.#current);
  }

  /** The first attempt is made before this returns. */
  async run<T>(attempt: () => T): Promise<T> {
    for (const run = new RetriedRead(); ; await run.wait()) {
      const outer = this.#current;
      this.#current = run;
      try {
        const result = attempt();
        if (!run.isWaiting) return result;
      } catch (error) {
        // The attempt may have wrapped what unwound it.
        if (!run.isWaiting) throw error;
      } finally {
        this.#current = outer;
      }
    }
  }
}
