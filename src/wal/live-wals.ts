import { ByteWriter } from '../format/byte-writer.js';
import { logPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { ShaleError } from '../util/errors.js';
import type { Timers } from '../util/meter.js';
import { LogWriter } from './log-writer.js';
import { encodeLink } from './wal-link.js';

type Synced = (error?: ShaleError) => void;

interface Log {
  readonly number: number;
  readonly writer: LogWriter;
  /** How much of it is known to be durable. */
  synced: number;
  isListed: boolean;
}

export interface LiveLogsOptions {
  readonly directory: string;
  readonly newNumber: () => number;
  /** LevelDB cannot read the link from one log to the one before, so there each log is synced before the next. */
  readonly linksLogs: boolean;
  readonly timers: Timers | undefined;
}

/** The logs that this process wrote and that still hold unflushed data. The newest takes the writes. */
export class LiveLogs {
  /** Of the log that takes the writes. Its file is made by the first of them. */
  number: number;
  /** Of all of them. */
  size = 0;
  syncCount = 0;
  readonly #fs: FileSystem;
  readonly #arena: Arena;
  readonly #options: LiveLogsOptions;
  /** Oldest first. */
  #logs: Log[] = [];
  #current: Log | undefined;
  /** The log under an asynchronous sync, which must stay open until that ends. */
  #syncing: Log | undefined;
  #waiting: Synced[] = [];
  #whenIdle: (() => void)[] = [];
  /** A sync that follows a failed one may succeed though the data is gone, so none is trusted until `abandon`. */
  #syncFailure: ShaleError | undefined;

  constructor(fs: FileSystem, arena: Arena, number: number, options: LiveLogsOptions) {
    this.#fs = fs;
    this.#arena = arena;
    this.number = number;
    this.#options = options;
  }

  get count(): number {
    return this.#logs.length;
  }

  get oldest(): number {
    return this.#logs[0]?.number ?? this.number;
  }

  /** Whether any log from `first` on may not be durable. */
  isUnsyncedFrom(first: number): boolean {
    return this.#logs.some((log) => log.number >= first && isUnsynced(log));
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
      for (const log of this.#logs.filter((log) => log.number < below && isUnsynced(log))) {
        const start = this.#options.timers?.now();
        log.writer.file.sync();
        this.#noteSynced(log, log.writer.size, start);
      }
    } catch (error) {
      this.#syncFailure = error as ShaleError;
      throw error;
    }
  }

  /** As `syncNow`, off the event loop. Callers that arrive during one sync share the next. */
  sync(done: Synced): void {
    this.#waiting.push(done);
    if (!this.#syncing) this.#startRound();
  }

  /** Resolves when no sync is under way. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#syncing ? this.#whenIdle.push(resolve) : resolve()));
  }

  /** Closes the logs below `number`, whose data is all in tables. */
  forgetBelow(number: number): void {
    while (this.#logs[0] && this.#logs[0].number < number) {
      const log = this.#logs.shift() as Log;
      this.size -= log.writer.size;
      if (log !== this.#syncing) log.writer.file.close();
    }
  }

  /** Closes every log, and starts afresh. No sync may be under way. */
  abandon(): void {
    this.roll();
    this.forgetBelow(this.number);
    // A failed creation may have left a file under the number.
    this.number = this.#options.newNumber();
    this.size = 0;
    this.#syncFailure = undefined;
  }

  #create(sequence: number): Log {
    const { directory, linksLogs } = this.#options;
    const previous = this.#logs.at(-1);
    if (!linksLogs) this.syncNow();
    const writer = new LogWriter(this.#arena, this.#fs.create(logPath(directory, this.number)));
    this.#current = { number: this.number, writer, synced: 0, isListed: false };
    this.#logs.push(this.#current);
    if (previous && linksLogs) {
      writer.appendBytes(encodeLink(sequence, { number: previous.number, size: previous.writer.size }));
      this.size += writer.size;
    }
    return this.#current;
  }

  #startRound(): void {
    const callers = this.#waiting;
    const logs = this.#logs.filter(isUnsynced);
    this.#waiting = [];
    const syncNext = (): void => {
      const log = this.#syncFailure ? undefined : logs.shift();
      this.#syncing = log;
      if (!log) this.#endRound(callers);
      else if (this.#logs.includes(log)) this.#syncOne(log, syncNext);
      else syncNext();
    };
    syncNext();
  }

  #syncOne(log: Log, next: () => void): void {
    const { size, file } = log.writer;
    const start = this.#options.timers?.now();
    file.syncAsync((error) => {
      const isLive = this.#logs.includes(log);
      if (!isLive) file.close();
      try {
        if (error) throw error;
        if (isLive) this.#noteSynced(log, size, start);
      } catch (failure) {
        this.#syncFailure ??= failure as ShaleError;
      }
      next();
    });
  }

  #endRound(callers: readonly Synced[]): void {
    for (const done of callers) done(this.#syncFailure);
    if (this.#syncing) return;
    if (this.#waiting.length > 0) this.#startRound();
    else for (const resolve of this.#whenIdle.splice(0)) resolve();
  }

  #noteSynced(log: Log, size: number, start = 0): void {
    if (!log.isListed) this.#fs.syncDirectory(this.#options.directory);
    log.isListed = true;
    log.synced = Math.max(log.synced, size);
    this.syncCount++;
    const { timers } = this.#options;
    timers?.logSync.add(timers.now() - start);
  }
}

function isUnsynced(log: Log): boolean {
  return log.synced < log.writer.size;
}
