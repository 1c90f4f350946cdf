import { CompressionType } from '../compression/types.js';
import { ByteWriter } from '../format/byte-writer.js';
import type { ReadableFile } from '../fs/file-system.js';
import { notSupported } from '../util/errors.js';
import { decompressRecord } from './log-compression.js';
import { CUT_SHORT, type Diagnosis, diagnose, type LogDamage } from './log-damage.js';
import { type Crc32c, LOG_BLOCK_SIZE, LOG_HEADER_SIZE, RECYCLABLE_HEADER_SIZE, RecordType } from './log-format.js';
import { blockEnd, headerSize, isRecyclable, LogWindow, plainType } from './log-window.js';
import type { WalLink } from './wal-link.js';

export type { LogDamage };

/** Reads the records of a WAL or MANIFEST, up to the size that the file had when the reader was made. */
export class LogReader {
  /** Where the record that `next` last gave starts. */
  recordOffset: number;
  /** Just past that record: a later reader may start here. */
  offset: number;
  /** Why `next` gave undefined, unless the log ended cleanly. */
  damage: LogDamage | undefined;

  /** The log before this one, if RocksDB's `track_and_verify_wals` recorded it. Known once `next` has been called. */
  predecessor: WalLink | undefined;

  readonly #path: string;
  readonly #log: LogWindow;
  readonly #fragments = new ByteWriter(0);
  #state: 'new' | 'reading' | 'ended' = 'new';
  /** Where the first record may start. */
  #dataStart = 0;
  /** Whether the file may hold leftovers of an earlier use behind this log's end. */
  #recycled = false;
  #compressed = false;

  constructor(file: ReadableFile, number: number, crc: Crc32c, start = 0) {
    this.#path = file.path;
    this.#log = new LogWindow(file, number, crc);
    this.recordOffset = start;
    this.offset = start;
  }

  /** The next whole record, valid until the next call. Nothing behind damage is ever given. */
  next(): Buffer | undefined {
    if (this.#state === 'new') this.#readPreamble();
    return this.#state === 'reading' ? this.#readRecord() : undefined;
  }

  /** The start of the file says how all of it is written, wherever the reader starts. */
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
    /** Of the record whose fragments are being gathered. */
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

  /** The record is the log's number, its size and its last sequence, in 64 bits each. */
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

  /** Says why an intact fragment of this type cannot come here, if it cannot. */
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
