import type { WritableFile } from '../fs/file-system.js';
import { writeAll } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE } from './log-format.js';

const MAX_WRITE = 1 << 20;
/** What one more fragment can add: the zeros that end a block, a header, and the rest of a block. */
const MAX_FRAGMENT = LOG_BLOCK_SIZE + LOG_HEADER_SIZE;

/** Appends records to a new log. After a failed append or sync it must not be used again. */
export class LogWriter {
  readonly file: WritableFile;
  size = 0;
  readonly #arena: Arena;
  readonly #frames: Scratch;

  constructor(arena: Arena, file: WritableFile) {
    this.#arena = arena;
    this.file = file;
    this.#frames = new Scratch(arena);
  }

  /** The record is in the arena. It has reached the operating system when this returns. */
  append(record: Pointer, length: number): void {
    const arena = this.#arena;
    const frames = this.#frames.reserve(Math.min(length, MAX_WRITE) + MAX_FRAGMENT);
    let done = 0;
    do {
      const size = arena.kernels.logWriteFragments(record, length, done, this.size % LOG_BLOCK_SIZE, frames, MAX_WRITE);
      done = arena.registers.valueLength;
      writeAll(this.file, arena.bytes, frames, size);
      this.size += size;
    } while (done < length);
  }

  /** For a record outside the arena. */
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

  /** Gives back its memory once nothing more will be appended. The file stays open. */
  finish(): void {
    this.#frames.release();
  }
}
