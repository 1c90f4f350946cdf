import { BufferView } from '../format/buffer-view.js';
import { ByteWriter } from '../format/byte-writer.js';
import { Kind } from '../format/internal-key.js';
import type { Data } from '../format/text.js';
import { invalidArgument } from '../util/errors.js';
import {
  BATCH_HEADER_SIZE,
  hasValue,
  MAX_ENTRY_OVERHEAD,
  putHeader,
  putLengthPrefixed,
  putTag,
} from './batch-format.js';
import { BatchReader } from './batch-reader.js';

export const MAX_KEY_SIZE = 1 << 20;
export const MAX_VALUE_SIZE = 256 << 20;
export const MAX_BATCH_SIZE = 512 << 20;

/** Up to this many characters, making room for a string's worst case is cheaper than measuring it. */
const SHORT_TEXT = 1 << 16;
const KEPT_CAPACITY = 4 << 20;

/** Entries in the log's format, copied as they are added. */
export class WriteBatch {
  count = 0;
  #writer = new ByteWriter();
  /** Of the writer's bytes, made again when those are replaced. */
  #view: DataView | undefined;
  #viewed: Buffer | undefined;

  constructor() {
    this.clear();
  }

  /** With its header. */
  get size(): number {
    return this.#writer.length;
  }

  /** Adds all of the entry or, if it is past a limit, none of it. */
  add(family: number, kind: number, key: Data, value: Data): void {
    const writer = this.#writer;
    const keyRoom = roomFor(key, 'key', MAX_KEY_SIZE);
    const valueRoom =
      kind === Kind.RangeDelete ? roomFor(value, 'key', MAX_KEY_SIZE) : roomFor(value, 'value', MAX_VALUE_SIZE);
    if (writer.length + key.length + value.length > MAX_BATCH_SIZE) {
      throw invalidArgument(`the batch would be larger than the limit of ${MAX_BATCH_SIZE} bytes`);
    }
    writer.reserve(MAX_ENTRY_OVERHEAD + keyRoom + valueRoom);
    const { bytes } = writer;
    const at = putLengthPrefixed(bytes, putTag(bytes, writer.length, family, kind), key);
    writer.length = hasValue(kind) ? putLengthPrefixed(bytes, at, value) : at;
    this.count++;
  }

  append(other: WriteBatch): void {
    this.#writer.raw(other.#writer.bytes.subarray(BATCH_HEADER_SIZE, other.size));
    this.count += other.count;
  }

  /** A view of the whole record, valid until the batch changes. */
  seal(sequence: number): Buffer {
    const { bytes, length } = this.#writer;
    if (bytes !== this.#viewed) this.#view = new DataView(bytes.buffer, bytes.byteOffset);
    this.#viewed = bytes;
    const view = this.#view as DataView;
    putHeader(view, 0, sequence, this.count);
    return new BufferView(view.buffer, view.byteOffset, length);
  }

  read(): BatchReader {
    return new BatchReader(this.seal(0), invalidArgument);
  }

  clear(): void {
    if (this.#writer.bytes.length > KEPT_CAPACITY) this.#writer = new ByteWriter();
    this.#writer.length = BATCH_HEADER_SIZE;
    this.count = 0;
  }
}

/** At least the size of the data in bytes. */
export function roomFor(data: Data, what: string, limit: number): number {
  let size = data.length;
  if (typeof data === 'string' && size <= limit) size = size <= SHORT_TEXT ? 3 * size : Buffer.byteLength(data);
  if (size > limit) throw invalidArgument(`the ${what} is larger than the limit of ${limit} bytes`);
  return size;
}
