import { archivePath, numberedFiles, walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import { crc32c } from '../kernels/crc32c.js';
import type { Store } from '../state/store.js';
import { corruption, ShaleError } from '../util/errors.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

interface OpenWal {
  readonly number: number;
  readonly file: ReadableFile;
  /** Just past the last record that was read. */
  offset: number;
}

/**
 * Reads committed batches back from the logs, live and archived.
 * A log may end in writes that failed or that recovery left out, whose sequences a later log then used again.
 * So a sequence belongs to the newest log that starts at or before it.
 */
export class WalTail {
  /** The first sequence that was not yet given. */
  next: number;
  readonly #store: Store;
  readonly #firstSequences = new Map<number, number>();
  /** It stays readable while it is open, even if a flush deletes it. */
  #current: OpenWal | undefined;

  constructor(store: Store, next: number) {
    this.#store = store;
    this.next = next;
  }

  /** Each batch is the caller's, with the first of its sequences that is new. */
  *upTo(last: number): Generator<[batch: BatchReader, first: number]> {
    while (this.next <= last) {
      const before = this.next;
      const { wal, end } = this.#locate();
      const reader = new LogReader(wal.file, wal.number, crc32c, wal.offset);
      const malformed = faultIn(wal.file.path, reader);
      while (this.next <= Math.min(last, end)) {
        const record = reader.next();
        if (reader.damage?.kind === 'corrupt')
          throw corruption(wal.file.path, reader.damage.offset, reader.damage.reason);
        const batch = record && new BatchReader(Buffer.from(record), malformed);
        if (!batch || batch.sequence > this.next) break;
        wal.offset = reader.offset;
        const first = this.next;
        this.next = Math.max(first, batch.sequence + batch.count);
        if (this.next > first) yield [batch, first];
      }
      if (this.next === before) throw this.#gone();
    }
  }

  close(): void {
    this.#current?.file.close();
    this.#current = undefined;
  }

  /** The log that should hold the next sequence, and the last sequence that it may be trusted for. */
  #locate(): { wal: OpenWal; end: number } {
    let end = Number.POSITIVE_INFINITY;
    for (const number of this.#listNewestFirst()) {
      if (this.#current && number <= this.#current.number) break;
      const first = this.#firstSequenceOf(number);
      if (first > this.next) {
        end = Math.min(end, first - 1);
        continue;
      }
      this.close();
      const file = this.#open(number);
      this.#current = file && { number, file, offset: 0 };
      break;
    }
    if (!this.#current) throw this.#gone();
    for (const { below, lastSequence } of this.#store.walEnds) {
      if (this.#current.number < below) end = Math.min(end, lastSequence);
    }
    return { wal: this.#current, end };
  }

  /** Logs move only into the archive, so one that moves meanwhile is seen at least once. */
  #listNewestFirst(): number[] {
    const { fs } = this.#store.environment;
    const names = this.#directories().flatMap((directory) => (fs.status(directory) ? fs.list(directory) : []));
    return numberedFiles(names)
      .flatMap(({ type, number }) => (type === 'wal' ? number : []))
      .reverse();
  }

  /** Infinite if the log is gone, or has no record yet. */
  #firstSequenceOf(number: number): number {
    const known = this.#firstSequences.get(number);
    if (known !== undefined) return known;
    const file = this.#open(number);
    try {
      const record = file && new LogReader(file, number, crc32c).next();
      if (!record) return Number.POSITIVE_INFINITY;
      const { sequence } = new BatchReader(record, (reason) => corruption(file.path, 0, reason));
      this.#firstSequences.set(number, sequence);
      return sequence;
    } finally {
      file?.close();
    }
  }

  #open(number: number): ReadableFile | undefined {
    const { fs } = this.#store.environment;
    for (const directory of this.#directories()) {
      try {
        return fs.openForReading(walPath(directory, number));
      } catch (error) {
        if (!isRemoved(fs, error)) throw error;
      }
    }
    return undefined;
  }

  #directories(): string[] {
    const { walDirectory } = this.#store.settings;
    return [walDirectory, archivePath(walDirectory)];
  }

  #gone(): ShaleError {
    return new ShaleError(
      'NOT_FOUND',
      `sequence ${this.next} is in no log of ${this.#store.settings.directory}: it was ingested, or its log is gone. ` +
        'Start again from a checkpoint; walTtlSeconds and walSizeLimit keep logs for longer',
    );
  }
}
