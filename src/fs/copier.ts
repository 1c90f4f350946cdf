import { crc32c } from '../format/crc32c.js';
import { assert } from '../util/assert.js';
import { systemCode } from '../util/errors.js';
import { checkSignal, type LongOperation } from '../util/long-operation.js';
import { type EventLoop, nextTurn } from '../util/next-turn.js';
import type { FileSystem, WritableFile } from './file-system.js';
import { writeAll } from './files.js';

const CHUNK_SIZE = 1 << 20;
/** The errors with which systems refuse a hard link between two places. The file is then copied instead. */
const CANNOT_LINK = ['EXDEV', 'EPERM', 'EACCES', 'EMLINK', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EISDIR'];

interface CopyEnvironment extends EventLoop {
  readonly fs: FileSystem;
}

/** The size and checksum of a file's content. */
export interface Digest {
  readonly size: number;
  /** The CRC32C of the whole file, unmasked. */
  readonly crc: number;
}

/**
 * Copies, links and checksums the files of one long operation, such as a backup. It works a chunk at a time, and
 * between chunks it reports progress, lets the event loop run, and checks for an abort. It has one buffer, so its calls
 * must not overlap.
 */
export class Copier {
  totalBytes = 0;
  #environment: CopyEnvironment;
  readonly #operation: LongOperation;
  #doneBytes = 0;
  #chunk: Buffer | undefined;
  #isReading = false;

  constructor(environment: CopyEnvironment, { signal, onProgress }: LongOperation = {}) {
    this.#environment = environment;
    this.#operation = { signal, onProgress };
    checkSignal(signal);
  }

  /** Switches to another file system, such as the guarded one of a directory that has just been locked. */
  useFileSystem(fs: FileSystem): this {
    this.#environment = { ...this.#environment, fs };
    return this;
  }

  /** Gives the event loop a turn, and throws if the operation was aborted. */
  async pause(): Promise<void> {
    await nextTurn(this.#environment);
    checkSignal(this.#operation.signal);
  }

  /** Counts `bytes` as done, reports the progress, and pauses. */
  advance(bytes: number): Promise<void> {
    this.#doneBytes += bytes;
    this.totalBytes = Math.max(this.totalBytes, this.#doneBytes);
    this.#operation.onProgress?.({ doneBytes: this.#doneBytes, totalBytes: this.totalBytes });
    return this.pause();
  }

  /** Counts the rest of `totalBytes` as done, so that the last report is complete. */
  finish(): Promise<void> {
    return this.advance(this.totalBytes - this.#doneBytes);
  }

  async linkOrCopy(from: string, to: string, size: number): Promise<void> {
    try {
      this.#environment.fs.link(from, to);
    } catch (error) {
      if (!CANNOT_LINK.includes(systemCode(error) ?? '')) throw error;
      await this.copy(from, to);
      return;
    }
    await this.advance(size);
  }

  /**
   * Copies a file and syncs its content, though not its directory entry. After a failure, the caller must remove the
   * partial copy.
   */
  async copy(from: string, to: string): Promise<Digest> {
    const file = this.#environment.fs.create(to);
    try {
      const digest = await this.#read(from, (chunk) => {
        writeAll(file, chunk);
        return this.advance(chunk.length);
      });
      await sync(file);
      return digest;
    } finally {
      file.close();
    }
  }

  /** Reads a file to compute its digest. The bytes do not count as progress. */
  digest(path: string): Promise<Digest> {
    return this.#read(path, () => this.pause());
  }

  async #read(path: string, take: (chunk: Buffer) => Promise<void>): Promise<Digest> {
    assert(!this.#isReading, 'a copier reads one file at a time, since it has one buffer');
    this.#chunk ??= Buffer.allocUnsafeSlow(CHUNK_SIZE);
    const chunk = this.#chunk;
    const file = this.#environment.fs.openForReading(path);
    this.#isReading = true;
    try {
      for (let size = 0, crc = 0; ; ) {
        const count = await file.readAsync(chunk, 0, chunk.length, size);
        if (count === 0) return { size, crc };
        size += count;
        crc = crc32c(chunk, 0, count, crc);
        await take(chunk.subarray(0, count));
      }
    } finally {
      this.#isReading = false;
      file.close();
    }
  }
}

function sync(file: WritableFile): Promise<void> {
  return new Promise((resolve, reject) => file.syncAsync((error) => (error ? reject(error) : resolve())));
}
