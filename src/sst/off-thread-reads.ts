// Lets synchronous code, such as a lookup in the kernels, read files without blocking the event loop.
//
// `OffThreadReads.run` calls the code as an attempt. When the attempt reads bytes that have not been fetched, the read
// starts an asynchronous fetch and throws, which unwinds the attempt. Once the fetch ends, the attempt is made again
// from its start. So an attempt must be safe to repeat.
//
// Everything fetched is kept until `run` ends. Each attempt therefore gets further than the last, whatever the block
// cache evicts in between.

import type { FileSystem, OpenHistory, ReadableFile } from '../fs/file-system.js';
import { assert } from '../util/assert.js';
import { ShaleError } from '../util/errors.js';

/** Consecutive fetches double in size up to this limit, so that a series of small blocks takes few attempts. */
const LARGEST_READAHEAD = 16 << 20;
/**
 * Runs beyond this many wait for their turn. Otherwise each of many reads in flight would fetch its own copy of the same
 * index, and each could keep a file open beyond `maxOpenFiles`.
 */
const MAX_RUNS = 32;
/** The error that unwinds an attempt. It is made once, because capturing a stack trace costs more than the read. */
const UNWIND = new ShaleError('ABORTED', 'the read is being repeated off the event loop');

/** The part of a file system that reading SSTs needs. */
export type FileOpener = Pick<FileSystem, 'openForReading'>;

interface Fetched {
  readonly path: string;
  readonly position: number;
  /** The length that was asked for. `bytes` is shorter only at the end of the file. */
  readonly length: number;
  readonly bytes: Buffer;
}

interface Failed extends Omit<Fetched, 'bytes'> {
  readonly error: unknown;
}

/** The state that one call of `run` keeps between its attempts. */
class RetriedRead {
  readonly #fetched: Fetched[] = [];
  /** The fetches that failed. The next attempt gets the error as from a blocking read, and may then ask for less. */
  readonly #failed: Failed[] = [];
  /** The fetch that the latest attempt started. */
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

/**
 * A file whose reads go through the attempt in progress, if there is one. Its opener and each asynchronous read hold a
 * reference, so `close` takes effect only once no read is in flight.
 */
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
    assert(this.#references > 0, 'a shared file is read only while it is open');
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

  /** Reads into a new buffer rather than into the arena, which may have been released by the time the bytes arrive. */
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
    assert(this.#references > 0, 'a shared file is closed only once by each holder');
    if (--this.#references === 0) this.#file.close();
  }
}

/** Opens files whose reads block as usual, except inside `run`. The files' content must never change. */
export class OffThreadReads implements FileOpener {
  readonly #fs: FileOpener;
  #current: RetriedRead | undefined;
  #runs = 0;
  /** The runs that wait for a turn. New ones join `#arrived`, which becomes `#due`, reversed, when that is empty. */
  #arrived: (() => void)[] = [];
  #due: (() => void)[] = [];

  constructor(fs: FileOpener) {
    this.#fs = fs;
  }

  openForReading(path: string, history?: OpenHistory): ReadableFile {
    return new SharedFile(this.#fs.openForReading(path, history), () => this.#current);
  }

  /** Repeats `attempt` until it finishes without needing a fetch. The first attempt is made synchronously. */
  async run<T>(attempt: () => T): Promise<T> {
    if (this.#runs < MAX_RUNS) this.#runs++;
    else await new Promise<void>((resolve) => this.#arrived.push(resolve));
    try {
      for (const run = new RetriedRead(); ; await run.wait()) {
        const outer = this.#current;
        this.#current = run;
        try {
          const result = attempt();
          if (!run.isWaiting) return result;
        } catch (error) {
          // The attempt may have wrapped UNWIND in another error, so the error itself does not tell why it was thrown.
          if (!run.isWaiting) throw error;
        } finally {
          this.#current = outer;
        }
      }
    } finally {
      this.#passTurn();
    }
  }

  #passTurn(): void {
    if (this.#due.length === 0) [this.#due, this.#arrived] = [this.#arrived.reverse(), this.#due];
    const next = this.#due.pop();
    if (next) next();
    else this.#runs--;
  }
}
