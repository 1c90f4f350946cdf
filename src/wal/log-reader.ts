import { ByteWriter } from '../format/byte-writer.js';
import type { ReadableFile } from '../fs/file-system.js';
import { isOutOfAddressSpace } from '../kernels/address-space.js';
import { CompressionType } from '../kernels/generated/constants.js';
import { notSupported } from '../util/errors.js';
import { decompressRecord } from './log-compression.js';
import { CUT_SHORT, type Diagnosis, diagnose, type LogDamage } from './log-damage.js';
import { type Crc32c, LOG_BLOCK_SIZE, LOG_HEADER_SIZE, RECYCLABLE_HEADER_SIZE, RecordType } from './log-format.js';
import { blockEnd, headerSize, isRecyclable, LogWindow, plainType } from './log-window.js';
import type { WalLink } from './wal-link.js';

export type { LogDamage };

/**
 * Reads the records of a WAL or a MANIFEST, up to the size that the file had when the reader was made. It stops for
 * good at the first damage, and describes it in `damage`. Whether that is an error is for the caller to decide.
 */
export class LogReader {
  /** The offset of the record that `next` last returned. */
  recordOffset: number;
  /** The offset just past that record, from which another reader can later carry on. */
  offset: number;
  /** Why `next` returned undefined. It stays undefined if the log ended cleanly. */
  damage: LogDamage | undefined;

  /** The previous WAL, if RocksDB's `track_and_verify_wals` recorded it. It is known after the first `next`. */
  predecessor: WalLink | undefined;

  readonly #path: string;
  readonly #log: LogWindow;
  /** Collects the payloads of a record that has several fragments. */
  readonly #fragments = new ByteWriter(0);
  #state: 'new' | 'reading' | 'ended' = 'new';
  /** The offset after the compression record, or 0 if there is none. */
  #dataStart = 0;
  /** Whether the file is recycled, so that leftovers of an older log may follow this log's end. */
  #recycled = false;
  #compressed = false;

  /** `number` is the file's number, which recyclable fragments must carry. `start` is an earlier reader's `offset`. */
  constructor(file: ReadableFile, number: number, crc: Crc32c, start = 0) {
    this.#path = file.path;
    this.#log = new LogWindow(file, number, crc);
    this.recordOffset = start;
    this.offset = start;
  }

  /** Returns the next whole record, or undefined at the end or at damage. The record is valid until the next call. */
  next(): Buffer | undefined {
    if (this.#state === 'new') this.#readPreamble();
    return this.#state === 'reading' ? this.#readRecord() : undefined;
  }

  /** Learns from the start of the file whether it is compressed or recycled, even if reading begins further on. */
  #readPreamble(): void {
    const log = this.#log;
    const intact = (header: number): boolean => log.isIntact(header, log.load(header, LOG_BLOCK_SIZE));
    if (intact(0) && log.type(0) === RecordType.SetCompression) {
      const method = log.view(LOG_HEADER_SIZE, log.end(0));
      if (method.length !== 4 || method.readUInt32LE() !== CompressionType.zstd) {
        throw notSupported(`${this.#path} is compressed with something other than zstd`);
      }
      this.#compressed = true;
      this.#dataStart = log.end(0);
    }
    this.#recycled = intact(this.#dataStart) && isRecyclable(log.type(this.#dataStart));
    this.#state = 'reading';
  }

  #readRecord(): Buffer | undefined {
    const log = this.#log;
    // The offset of the record's first fragment, once a `First` has been read.
    let start: number | undefined;
    for (let end = Math.max(this.offset, this.#dataStart); ; ) {
      const header = this.#skipPadding(end);
      if (!this.#isOwnFragment(header)) {
        const diagnosis = diagnose(log, header, this.#recycled);
        return this.#stop(start ?? header, diagnosis ?? (start === undefined ? undefined : CUT_SHORT));
      }
      end = log.end(header);
      const type = plainType(log.type(header));
      if (type === RecordType.Predecessor || type === RecordType.RecyclablePredecessor)
        this.#readPredecessor(header, end);
      if (type >= RecordType.FirstSkippable) continue;
      const fault = this.#whyMisplaced(type, start !== undefined);
      if (fault) return this.#stop(start ?? header, { kind: 'corrupt', reason: fault });

      const payload = log.view(header + headerSize(log.type(header)), end);
      if (type === RecordType.Full) return this.#deliver(payload, header, end);
      if (start === undefined) {
        start = header;
        this.#fragments.length = 0;
      }
      this.#fragments.raw(payload);
      if (type === RecordType.Last) return this.#deliver(this.#fragments.view(), start, end);
    }
  }

  #readPredecessor(header: number, end: number): void {
    const payload = this.#log.view(header + headerSize(this.#log.type(header)), end);
    if (payload.length < 16) return;
    this.predecessor = { number: Number(payload.readBigUInt64LE(0)), size: Number(payload.readBigUInt64LE(8)) };
  }

  #skipPadding(position: number): number {
    const next = blockEnd(position);
    return next - position < (this.#recycled ? RECYCLABLE_HEADER_SIZE : LOG_HEADER_SIZE) ? next : position;
  }

  #isOwnFragment(header: number): boolean {
    const log = this.#log;
    if (!log.isIntact(header, log.load(header))) return false;
    const type = log.type(header);
    return isRecyclable(type) ? log.hasOwnNumber(header) : !this.#recycled || type >= RecordType.FirstSkippable;
  }

  /**
   * Returns the reason why an intact fragment of this type cannot stand here, or undefined if it can. Throws for a type
   * that we do not support.
   */
  #whyMisplaced(type: number, insideRecord: boolean): string | undefined {
    switch (type) {
      case RecordType.Full:
      case RecordType.First:
        return insideRecord ? 'a record lacks its last fragment' : undefined;
      case RecordType.Middle:
      case RecordType.Last:
        return insideRecord ? undefined : 'a record lacks its first fragment';
      case RecordType.TimestampSizes:
      case RecordType.RecyclableTimestampSizes:
        throw notSupported(`${this.#path} has keys with user-defined timestamps`);
      default:
        if (type > RecordType.RecyclableTimestampSizes)
          throw notSupported(`${this.#path} has a record of the unknown type ${type}`);
        return `a record has the unexpected type ${type}`;
    }
  }

  #deliver(stored: Buffer, start: number, end: number): Buffer | undefined {
    let record: Buffer;
    try {
      record = this.#compressed ? decompressRecord(stored) : stored;
    } catch (error) {
      if (isOutOfAddressSpace(error)) throw error;
      return this.#stop(start, {
        kind: 'corrupt',
        reason: `a record cannot be decompressed: ${(error as Error).message}`,
      });
    }
    this.recordOffset = start;
    this.offset = end;
    return record;
  }

  #stop(offset: number, diagnosis: Diagnosis | undefined): undefined {
    this.#state = 'ended';
    this.damage = diagnosis && { ...diagnosis, offset };
    return undefined;
  }
}
