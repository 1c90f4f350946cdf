import { ByteWriter } from '../format/byte-writer.js';
import { walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { ShaleError } from '../util/errors.js';
import type { Timers } from '../util/meter.js';
import { LogWriter } from './log-writer.js';
import { encodeLink } from './wal-link.js';

type SyncCallback = (error?: ShaleError) => void;

interface Wal {
  readonly number: number;
  readonly writer: LogWriter;
  /** How much of it is known to be durable. */
  syncedSize: number;
  isNameSynced: boolean;
}

export interface LiveWalsOptions {
  readonly directory: string;
  readonly newNumber: () => number;
  /** LevelDB cannot read the link from one log to the one before, so there each log is synced before the next. */
  readonly linksWals: boolean;
  readonly timers: Timers | undefined;
}

/** The logs that this process wrote and that still hold unflushed data. The newest takes the writes. */
export class LiveWals {
  /** Of the log that takes the writes. Its file is made by the first of them. */
  number: number;
  /** Of all of them. */
  size = 0;
  syncCount = 0;
  readonly #fs: FileSystem;
  readonly #arena: Arena;
  readonly #options: LiveWalsOptions;
  /** Oldest first. */
  #wals: Wal[] = [];
  #current: Wal | undefined;
  /** The log under an asynchronous sync, which must stay open until that ends. */
  #syncing: Wal | undefined;
  #waiting: SyncCallback[] = [];
  #whenIdle: (() => void)[] = [];
  /** A sync that follows a failed one may succeed though the data is gone, so none is trusted until `abandon`. */
  #syncFailure: ShaleError | undefined;

  constructor(fs: FileSystem, arena: Arena, number: number, options: LiveWalsOptions) {
    this.#fs = fs;
    this.#arena = arena;
    this.number = number;
    this.#options = options;
  }

  get count(): number {
    return this.#wals.length;
  }

  get oldest(): number {
    return this.#wals[0]?.number ?? this.number;
  }

  /** Whether any log from `first` on may not be durable. */
  isUnsyncedFrom(first: number): boolean {
    return this.#wals.some((wal) => wal.number >= first && isUnsynced(wal));
  }

  /** After a failure nothing may be appended until `abandon`. */
  append(record: Pointer, length: number, sequence: number): void {
    const { writer } = this.#current ?? this.#create(sequence);
    const before = writer.size;
    writer.append(record, length);
    this.size += writer.size - before;
  }

  /** Starts the first log now, and durably, with an empty batch that has the next sequence. */
  begin(sequence: number): void {
    const { writer } = this.#create(sequence);
    writer.appendBytes(new ByteWriter().u64(sequence).u32(0).view());
    this.size += writer.size;
    this.syncNow();
  }

  /** Later writes go to a log with a higher number than any that holds data. */
  roll(): void {
    if (!this.#current) return;
    this.#current.writer.finish();
    this.#current = undefined;
    this.number = this.#options.newNumber();
  }

  /** Makes all that was appended durable, or only the logs below a number. */
  syncNow(below = Number.POSITIVE_INFINITY): void {
    if (this.#syncFailure) throw this.#syncFailure;
    try {
      for (const wal of this.#wals.filter((wal) => wal.number < below && isUnsynced(wal))) {
        const start = this.#options.timers?.now();
        wal.writer.file.sync();
        this.#noteSynced(wal, wal.writer.size, start);
      }
    } catch (error) {
      this.#syncFailure = error as ShaleError;
      throw error;
    }
  }

  /** As `syncNow`, off the event loop. Callers that arrive during one sync share the next. */
  sync(done: SyncCallback): void {
    this.#waiting.push(done);
    if (!this.#syncing) this.#startRound();
  }

  /** Resolves when no sync is under way. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#syncing ? this.#whenIdle.push(resolve) : resolve()));
  }

  /** Closes the logs below `number`, whose data is all in tables. */
  closeBelow(number: number): void {
    while (this.#wals[0] && this.#wals[0].number < number) {
      const wal = this.#wals.shift() as Wal;
      this.size -= wal.writer.size;
      if (wal !== this.#syncing) wal.writer.file.close();
    }
  }

  /** Closes every log, and starts afresh. No sync may be under way. */
  abandon(): void {
    this.roll();
    this.closeBelow(this.number);
    // A failed creation may have left a file under the number.
    this.number = this.#options.newNumber();
    this.size = 0;
    this.#syncFailure = undefined;
  }

  #create(sequence: number): Wal {
    const { directory, linksWals } = this.#options;
    const previous = this.#wals.at(-1);
    if (!linksWals) this.syncNow();
    const writer = new LogWriter(this.#arena, this.#fs.create(walPath(directory, this.number)));
    this.#current = { number: this.number, writer, syncedSize: 0, isNameSynced: false };
    this.#wals.push(this.#current);
    if (previous && linksWals) {
      writer.appendBytes(encodeLink(sequence, { number: previous.number, size: previous.writer.size }));
      this.size += writer.size;
    }
    return this.#current;
  }

  #startRound(): void {
    const callers = this.#waiting;
    const wals = this.#wals.filter(isUnsynced);
    this.#waiting = [];
    const syncNext = (): void => {
      const wal = this.#syncFailure ? undefined : wals.shift();
      this.#syncing = wal;
      if (!wal) this.#endRound(callers);
      else if (this.#wals.includes(wal)) this.#syncOne(wal, syncNext);
      else syncNext();
    };
    syncNext();
  }

  #syncOne(wal: Wal, next: () => void): void {
    const { size, file } = wal.writer;
    const start = this.#options.timers?.now();
    file.syncAsync((error) => {
      const isLive = this.#wals.includes(wal);
      if (!isLive) file.close();
      try {
        if (error) throw error;
        if (isLive) this.#noteSynced(wal, size, start);
      } catch (failure) {
        this.#syncFailure ??= failure as ShaleError;
      }
      next();
    });
  }

  #endRound(callers: readonly SyncCallback[]): void {
    for (const done of callers) done(this.#syncFailure);
    if (this.#syncing) return;
    if (this.#waiting.length > 0) this.#startRound();
    else for (const resolve of this.#whenIdle.splice(0)) resolve();
  }

  #noteSynced(wal: Wal, size: number, start = 0): void {
    if (!wal.isNameSynced) this.#fs.syncDirectory(this.#options.directory);
    wal.isNameSynced = true;
    wal.syncedSize = Math.max(wal.syncedSize, size);
    this.syncCount++;
    const { timers } = this.#options;
    timers?.walSync.add(timers.now() - start);
  }
}

function isUnsynced(wal: Wal): boolean {
  return wal.syncedSize < wal.writer.size;
}
