import { ByteReader } from '../format/byte-reader.js';
import { Kind } from '../format/internal-key.js';
import { refusedEntry } from '../options/rocksdb-features.js';
import { corruption, notSupported } from '../util/errors.js';
import { FAMILY_TAGS, hasValue, LOG_DATA_TAG } from './batch-format.js';

const NOOP_TAG = 0x0d;
const WRITE_TIME_SIZE = 8;

const KIND_OF_TAG = new Int8Array(256).fill(-1);
for (const [kind, tag] of Object.entries(FAMILY_TAGS)) {
  KIND_OF_TAG[Number(kind)] = Number(kind);
  KIND_OF_TAG[tag] = Number(kind);
}

/** Makes the error for a batch that is damaged or, with `isUnsupported`, for one that uses a feature that we lack. */
export type BatchFault = (reason: string, isUnsupported?: boolean) => Error;

/**
 * Returns a `BatchFault` whose errors name the WAL at `path` and the offset of the record that `reader` last returned.
 */
export function faultIn(path: string, reader: { readonly recordOffset: number }): BatchFault {
  return (reason, isUnsupported) =>
    isUnsupported
      ? notSupported(`${path} holds ${reason}, at offset ${reader.recordOffset}`)
      : corruption(path, reader.recordOffset, reason);
}

/**
 * Iterates over the entries of a write batch without copying them. After `next` returns true, the public fields
 * describe the current entry; `keyAt` and `valueAt` are offsets into the buffer. A timed put is reported as a plain
 * put.
 */
export class BatchReader {
  readonly sequence: number;
  readonly count: number;
  kind = 0;
  family = 0;
  keyAt = 0;
  keyLength = 0;
  valueAt = 0;
  valueLength = 0;
  /** A view of the last log data that `next` has stepped over. */
  logData: Buffer | undefined;
  /** Whether the batch's last item is a no-op. It is known once `next` has returned false. */
  endsInNoop = false;
  readonly #reader: ByteReader;
  readonly #malformed: BatchFault;
  #entriesLeft: number;

  constructor(bytes: Buffer, malformed: BatchFault, start = 0, end = bytes.length) {
    this.#reader = new ByteReader(bytes, malformed, start, end);
    this.#malformed = malformed;
    this.sequence = this.#reader.u64();
    this.count = this.#reader.u32();
    this.#entriesLeft = this.count;
    if (this.sequence + this.count > Number.MAX_SAFE_INTEGER) throw malformed('a sequence number is above 2^53');
  }

  /** A view of the current entry's key. */
  get key(): Buffer {
    return this.#reader.bytes.subarray(this.keyAt, this.keyAt + this.keyLength);
  }

  /** A view of the current entry's value, which for a range delete is the end of the range. */
  get value(): Buffer {
    return this.#reader.bytes.subarray(this.valueAt, this.valueAt + this.valueLength);
  }

  /** Moves to the next entry, and returns false if there is none. Throws if the batch is malformed. */
  next(): boolean {
    const reader = this.#reader;
    while (reader.remaining > 0) {
      const tag = reader.u8();
      const kind = KIND_OF_TAG[tag] as number;
      if (kind < 0) {
        this.#skipUncounted(tag);
        continue;
      }
      this.kind = kind;
      this.family = tag === kind ? 0 : reader.varint();
      this.keyLength = reader.varint();
      this.keyAt = reader.skip(this.keyLength);
      this.valueLength = hasValue(kind) ? reader.varint() : 0;
      this.valueAt = reader.skip(this.valueLength);
      if (kind === Kind.TimedPut) this.#dropWriteTime();
      if (--this.#entriesLeft < 0) break;
      return true;
    }
    if (this.#entriesLeft !== 0) throw this.#malformed("a batch's count does not match its entries");
    return false;
  }

  #skipUncounted(tag: number): void {
    if (tag === LOG_DATA_TAG) this.logData = this.#reader.lengthPrefixed();
    else if (tag === NOOP_TAG) this.endsInNoop = this.#reader.remaining === 0;
    // The record passed its checksum, so an unknown tag is a feature of the program that wrote it, not damage.
    else throw this.#malformed(refusedEntry(tag) ?? `a batch with the unknown tag ${tag}`, true);
  }

  #dropWriteTime(): void {
    if (this.valueLength < WRITE_TIME_SIZE) throw this.#malformed('a timed put has no time');
    this.kind = Kind.Put;
    this.valueLength -= WRITE_TIME_SIZE;
  }
}
