import { crc32c } from '../format/crc32c.js';
import { numberedFiles } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import type { Store } from '../state/store.js';
import { corruption, ShaleError } from '../util/errors.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import type { LiveWals } from '../wal/live-wals.js';
import { LogReader } from '../wal/log-reader.js';
import { SharedWals } from './shared-wals.js';

interface OpenWal {
  readonly number: number;
  readonly file: ReadableFile;
  /** The offset just past the last record that was read. */
  offset: number;
}

interface WalStart {
  readonly number: number;
  /** The sequence of the WAL's first batch. */
  readonly first: number;
}

/**
 * Reads committed write batches back from the WALs, live and archived, in the order of their sequences.
 *
 * A WAL may end in writes that failed or that recovery left out, and a later WAL then uses their sequences again. So a
 * sequence belongs to the newest WAL that starts at or before it, and an older WAL is never read past that point.
 */
export class WalTail {
  /** The first sequence that has not been yielded yet. */
  next: number;
  readonly #store: Store;
  readonly #wals: SharedWals;
  readonly #liveWals: LiveWals;
  /** The WAL that is being read. It stays readable while it is open, even if a flush deletes it. */
  #current: OpenWal | undefined;

  constructor(store: Store, liveWals: LiveWals, next: number) {
    this.#liveWals = liveWals;
    this.#store = store;
    this.#wals = SharedWals.of(store);
    this.next = next;
  }

  /**
   * Yields the batches up to the sequence `last`, each with the first of its sequences that has not been yielded
   * before. Each batch is a copy, which the caller may keep. Throws NOT_FOUND if the next sequence is in no WAL.
   */
  *upTo(last: number): Generator<[batch: BatchReader, first: number]> {
    const ahead = this.#walsAhead();
    while (this.next <= last) {
      const before = this.next;
      const { wal, end } = this.#locate(ahead);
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
    if (this.#current) this.#wals.release(this.#current.number);
    this.#current = undefined;
  }

  /**
   * Returns the WALs after the current one that the stream has yet to read, newest first. Each starts at a higher
   * sequence than the one that follows it in the list.
   */
  #walsAhead(): WalStart[] {
    const current = this.#current?.number ?? -1;
    // A listing costs as much as the directory has SSTs, which a stream that keeps up must not pay for each write.
    if (!this.#store.settings.readOnly && current === this.#liveWals.number) return [];
    const ahead: WalStart[] = [];
    for (const number of this.#listNewestFirst()) {
      if (number <= current) break;
      const first = this.#firstSequenceOf(number);
      if (first < (ahead.at(-1)?.first ?? Number.POSITIVE_INFINITY)) ahead.push({ number, first });
      if (first <= this.next) break;
    }
    return ahead;
  }

  /**
   * Opens the WAL that should hold the next sequence, and returns it with the last sequence that it may be trusted for.
   * That WAL and the older ones are removed from `ahead`.
   */
  #locate(ahead: WalStart[]): { wal: OpenWal; end: number } {
    let reached: WalStart | undefined;
    while ((ahead.at(-1)?.first ?? Number.POSITIVE_INFINITY) <= this.next) reached = ahead.pop();
    if (reached) {
      this.close();
      const file = this.#wals.retain(reached.number);
      this.#current = file && { number: reached.number, file, offset: 0 };
    }
    if (!this.#current) throw this.#gone();
    let end = (ahead.at(-1)?.first ?? Number.POSITIVE_INFINITY) - 1;
    for (const { below, lastSequence } of this.#store.walEnds) {
      if (this.#current.number < below) end = Math.min(end, lastSequence);
    }
    return { wal: this.#current, end };
  }

  /**
   * Lists the WALs' numbers. WALs only ever move into the archive, which is listed second, so one that moves meanwhile
   * is not missed.
   */
  #listNewestFirst(): number[] {
    const { fs } = this.#store.environment;
    const names = this.#wals.directories.flatMap((directory) => (fs.status(directory) ? fs.list(directory) : []));
    return numberedFiles(names)
      .flatMap(({ type, number }) => (type === 'wal' ? number : []))
      .reverse();
  }

  /** Returns the sequence of a WAL's first batch, or infinity if the WAL is gone or has no record yet. */
  #firstSequenceOf(number: number): number {
    const file = this.#wals.retain(number);
    try {
      const record = file && new LogReader(file, number, crc32c).next();
      if (!record) return Number.POSITIVE_INFINITY;
      return new BatchReader(record, (reason) => corruption(file.path, 0, reason)).sequence;
    } finally {
      if (file) this.#wals.release(number);
    }
  }

  #gone(): ShaleError {
    return new ShaleError(
      'NOT_FOUND',
      `sequence ${this.next} is in no log of ${this.#store.settings.directory}: it was ingested, or its log is gone. ` +
        'Start again from a checkpoint; walTtlSeconds and walSizeLimit keep logs for longer',
    );
  }
}
