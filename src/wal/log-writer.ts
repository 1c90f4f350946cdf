import { maskCrc } from '../format/crc.js';
import type { WritableFile } from '../fs/file-system.js';
import { writeAll } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE, RecordType } from './log-format.js';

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
    const { bytes, view, kernels } = arena;
    let at = frames;
    let done = 0;
    let isFirst = true;
    do {
      let room = LOG_BLOCK_SIZE - ((this.size + at - frames) % LOG_BLOCK_SIZE);
      if (room < LOG_HEADER_SIZE) {
        bytes.fill(0, at, at + room);
        at += room;
        room = LOG_BLOCK_SIZE;
      }
      const size = Math.min(length - done, room - LOG_HEADER_SIZE);
      const isLast = done + size === length;
      view.setUint16(at + 4, size, true);
      bytes[at + 6] = fragmentType(isFirst, isLast);
      kernels.copy(at + LOG_HEADER_SIZE, record + done, size);
      view.setUint32(at, maskCrc(kernels.crc32c(0, at + 6, size + 1)), true);
      at += LOG_HEADER_SIZE + size;
      done += size;
      isFirst = false;
      if (isLast || at - frames >= MAX_WRITE) {
        writeAll(this.file, bytes, frames, at - frames);
        this.size += at - frames;
        at = frames;
      }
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

function fragmentType(isFirst: boolean, isLast: boolean): number {
  if (isFirst) return isLast ? RecordType.Full : RecordType.First;
  return isLast ? RecordType.Last : RecordType.Middle;
}
