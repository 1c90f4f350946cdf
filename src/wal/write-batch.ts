import { BufferView } from '../format/buffer-view.js';
import { ByteWriter } from '../format/byte-writer.js';
import { Kind } from '../format/internal-key.js';
import type { Data } from '../format/text.js';
import { freeAtOnce } from '../kernels/reclaim.js';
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

/** For a string of up to this many characters, reserving three bytes for each is cheaper than measuring its UTF-8. */
const SHORT_TEXT = 1 << 16;
/** `clear` keeps the buffer for reuse unless it has grown beyond this size. */
const KEPT_CAPACITY = 4 << 20;
/** A buffer above this size is not left until the garbage collector next happens to run. */
const HUGE_CAPACITY = 32 << 20;

/** Builds a write batch in the format of `batch-format.ts`. Keys and values are copied as they are added. */
export class WriteBatch {
  count = 0;
  /** How many of the entries are range deletes. */
  rangeCount = 0;
  #writer = new ByteWriter();
  /** A `DataView` of `#viewed`, the writer's buffer at the last `seal`. It is remade when that buffer is replaced. */
  #view: DataView | undefined;
  #viewed: Buffer | undefined;

  constructor() {
    this.clear();
  }

  /** The encoded size in bytes, including the header. */
  get size(): number {
    return this.#writer.length;
  }

  /** Adds an entry. If the key, the value or the batch would exceed its limit, this throws and adds nothing. */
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
    if (kind === Kind.RangeDelete) this.rangeCount++;
  }

  /** Adds copies of all the entries of another batch. */
  append(other: WriteBatch): void {
    this.#writer.raw(other.#writer.bytes.subarray(BATCH_HEADER_SIZE, other.size));
    this.count += other.count;
    this.rangeCount += other.rangeCount;
  }

  /** Fills in the header, and returns a view of the encoded batch. The view is valid until the batch changes. */
  seal(sequence: number): Buffer {
    const { bytes, length } = this.#writer;
    if (bytes !== this.#viewed) this.#view = new DataView(bytes.buffer, bytes.byteOffset);
    this.#viewed = bytes;
    const view = this.#view as DataView;
    putHeader(view, 0, sequence, this.count);
    return new BufferView(view.buffer, view.byteOffset, length);
  }

  /** Returns a reader of the entries, which is valid until the batch changes. */
  read(): BatchReader {
    return new BatchReader(this.seal(0), invalidArgument);
  }

  clear(keptCapacity = KEPT_CAPACITY): void {
    if (this.#writer.bytes.length > keptCapacity) {
      if (this.#writer.bytes.length > HUGE_CAPACITY) freeAtOnce(this.#writer.bytes.buffer as ArrayBuffer);
      this.#writer = new ByteWriter();
      this.#view = undefined;
      this.#viewed = undefined;
    }
    this.#writer.length = BATCH_HEADER_SIZE;
    this.count = 0;
    this.rangeCount = 0;
  }
}

/**
 * Returns an upper bound on the size of `data` in bytes, or throws if that exceeds `limit`. `what` names the data in
 * the error.
 */
export function roomFor(data: Data, what: string, limit: number): number {
  let size = data.length;
  if (typeof data === 'string' && size <= limit) size = size <= SHORT_TEXT ? 3 * size : Buffer.byteLength(data);
  if (size > limit) throw invalidArgument(`the ${what} is larger than the limit of ${limit} bytes`);
  return size;
}
