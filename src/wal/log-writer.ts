import type { WritableFile } from '../fs/file-system.js';
import { writeAll } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { assert, CHECKED } from '../util/assert.js';
import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE } from './log-format.js';

/** A large record is framed and written in pieces of about this size. */
const MAX_WRITE = 1 << 20;
/** The most that one more fragment can add to a piece: the padding of a block, a header, and a block's payload. */
const MAX_FRAGMENT = LOG_BLOCK_SIZE + LOG_HEADER_SIZE;

/**
 * Appends records to a new WAL. The caller syncs and closes the file. Nothing may be appended after a
 * failed append, since the file may then end in a torn record.
 */
export class LogWriter {
  readonly file: WritableFile;
  size = 0;
  readonly #arena: Arena;
  readonly #frames: Scratch;
  /** Whether the writer has finished, or a write has failed. */
  #hasEnded = false;

  constructor(arena: Arena, file: WritableFile) {
    this.#arena = arena;
    this.file = file;
    this.#frames = new Scratch(arena);
  }

  /** Appends a record that lies in the arena. On return the operating system has the record, but has not synced it. */
  append(record: Pointer, length: number): void {
    if (CHECKED) assert(!this.#hasEnded, 'a log takes no records after a failed write or after it has finished');
    const arena = this.#arena;
    const frames = this.#frames.reserve(Math.min(length, MAX_WRITE) + MAX_FRAGMENT);
    let done = 0;
    do {
      const size = arena.kernels.logWriteFragments(record, length, done, this.size % LOG_BLOCK_SIZE, frames, MAX_WRITE);
      done = arena.registers.valueLength;
      try {
        writeAll(this.file, arena.bytes, frames, size);
      } catch (error) {
        this.#hasEnded = true;
        throw error;
      }
      this.size += size;
    } while (done < length);
  }

  /** Appends a record that lies outside the arena. */
  appendBytes(record: Uint8Array): void {
    const arena = this.#arena;
    const at = arena.allocate(record.length);
    try {
      arena.bytes.set(record, at);
      this.append(at, record.length);
    } finally {
      arena.free(at);
    }
  }

  /** Frees the writer's buffer. The next append allocates another. */
  releaseBuffer(): void {
    this.#frames.release();
  }

  /** Frees the writer's buffer. Nothing may be appended afterwards, but the file stays open. */
  finish(): void {
    this.#hasEnded = true;
    this.#frames.release();
  }
}
