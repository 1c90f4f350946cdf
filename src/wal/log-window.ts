import { maskCrc } from '../format/crc.js';
import type { ReadableFile } from '../fs/file-system.js';
import { readUpTo } from '../fs/files.js';
import {
  type Crc32c,
  LOG_BLOCK_SIZE,
  LOG_HEADER_SIZE,
  LOG_LENGTH_OFFSET,
  LOG_TYPE_OFFSET,
  RECYCLABLE_HEADER_SIZE,
  RecordType,
} from './log-format.js';

const WINDOW_SIZE = 32 * LOG_BLOCK_SIZE;

/** Returns the offset at which the block that contains `position` ends. */
export function blockEnd(position: number): number {
  return position - (position % LOG_BLOCK_SIZE) + LOG_BLOCK_SIZE;
}

export function isRecyclable(type: number): boolean {
  if (type <= RecordType.RecyclableLast) return type >= RecordType.RecyclableFull;
  return type === RecordType.RecyclableTimestampSizes || type === RecordType.RecyclablePredecessor;
}

export function headerSize(type: number): number {
  return isRecyclable(type) ? RECYCLABLE_HEADER_SIZE : LOG_HEADER_SIZE;
}

/**
 * Maps `RecyclableFull` to `Full`, and so on for the other three types of data. Any other type is returned unchanged.
 */
export function plainType(type: number): number {
  const recyclableData = type >= RecordType.RecyclableFull && type <= RecordType.RecyclableLast;
  return recyclableData ? type - (RecordType.RecyclableFull - RecordType.Full) : type;
}

/**
 * Buffers some whole blocks of a log, and reads the fields of the fragments in them. Every position, `header` included,
 * is an offset in the file, and must lie in a block that the last `load` brought in.
 */
export class LogWindow {
  /**
   * The size of the file when the window was made, or less if the file has since shrunk. It never grows, because a
   * record that a live writer had only half written would then seem to be followed by valid ones.
   */
  fileEnd: number;
  readonly #file: ReadableFile;
  readonly #number: number;
  readonly #crc: Crc32c;
  #bytes: Buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;

  constructor(file: ReadableFile, number: number, crc: Crc32c) {
    this.#file = file;
    this.#number = number % 2 ** 32;
    this.#crc = crc;
    this.fileEnd = file.size();
  }

  /** Buffers the block that contains `position`, and returns how many bytes that block has from `position` on. */
  load(position: number, readAhead = WINDOW_SIZE): number {
    const end = blockEnd(position);
    if (position < this.fileEnd && (position < this.#start || position >= this.#end)) {
      this.#read(end - LOG_BLOCK_SIZE, readAhead);
    }
    return Math.max(0, Math.min(end, this.fileEnd) - position);
  }

  #read(start: number, limit: number): void {
    const length = Math.min(limit, this.fileEnd - start);
    if (this.#bytes.length < length) this.#bytes = Buffer.allocUnsafeSlow(length);
    // Mark the window empty first, in case the read throws.
    this.#start = this.#end = start;
    this.#end += readUpTo(this.#file, this.#bytes, 0, length, start);
    if (this.#end < start + length) this.fileEnd = this.#end;
  }

  /** Returns a view of buffered bytes, which is valid until the next `load`. */
  view(start: number, end: number): Buffer {
    return this.#bytes.subarray(start - this.#start, end - this.#start);
  }

  type(header: number): number {
    return this.#bytes[header - this.#start + LOG_TYPE_OFFSET] as number;
  }

  length(header: number): number {
    return this.#bytes.readUInt16LE(header - this.#start + LOG_LENGTH_OFFSET);
  }

  /** Returns the offset at which a fragment ends according to its header, which may be damaged. */
  end(header: number): number {
    return header + headerSize(this.type(header)) + this.length(header);
  }

  /** Returns whether a recyclable fragment carries this file's number, rather than that of an older log. */
  hasOwnNumber(header: number): boolean {
    return this.#bytes.readUInt32LE(header - this.#start + LOG_HEADER_SIZE) === this.#number;
  }

  checksumHolds(header: number, end: number): boolean {
    const at = header - this.#start;
    return maskCrc(this.#crc(this.#bytes, at + LOG_TYPE_OFFSET, end - this.#start)) === this.#bytes.readUInt32LE(at);
  }

  /**
   * Returns whether the checksum would hold if the header had this type and, for a recyclable type, this file's number.
   */
  checksumHoldsAs(type: number, header: number, room: number): boolean {
    const size = headerSize(type) + this.length(header);
    if (size > room) return false;
    const copy = Buffer.from(this.view(header, header + size));
    copy[LOG_TYPE_OFFSET] = type;
    if (isRecyclable(type)) copy.writeUInt32LE(this.#number, LOG_HEADER_SIZE);
    return maskCrc(this.#crc(copy, LOG_TYPE_OFFSET, size)) === copy.readUInt32LE(0);
  }

  /** Returns whether a whole fragment with a valid checksum starts at `header`. `room` is the result of `load`. */
  isIntact(header: number, room: number): boolean {
    if (room < LOG_HEADER_SIZE) return false;
    const end = this.end(header);
    return end <= header + room && this.checksumHolds(header, end);
  }
}
