// The WALs that an open database writes. All column families share them, and only the caller's thread uses them.
//
// Every batch is appended to the current WAL. A flush calls `roll`, which ends that WAL, and the next append creates a
// new one. An ended WAL stays open, because it may still need a sync, until all its entries are in SSTs and
// `closeBelow` closes it. Deleting the file is the background scheduler's job.
//
// Invariants:
//
// 1. File numbers rise from each WAL to the next, and only the newest WAL is appended to.
// 2. No write is reported durable before all earlier writes are. So a sync covers every live WAL, oldest first, and a
//    WAL's first sync also syncs the directory that names it.
// 3. Recovery can tell if a WAL lost its tail. Each WAL begins with a link to its live predecessor (`wal-link.ts`) or,
//    without links, is created only once its predecessor is synced.
// 4. After a failed append, nothing is appended until `abandon`, because recovery would stop at the torn record.
// 5. After a failed sync, every sync fails until `abandon`. The operating system may have dropped the unwritten pages,
//    and would report success for a second attempt.
// 6. At most one asynchronous sync is in flight, and its file stays open until it ends.

import { ByteWriter } from '../format/byte-writer.js';
import { walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { assert } from '../util/assert.js';
import type { ShaleError } from '../util/errors.js';
import type { Timers } from '../util/meter.js';
import { LogWriter } from './log-writer.js';
import { encodeLink } from './wal-link.js';

type SyncCallback = (error?: ShaleError) => void;

interface Wal {
  readonly number: number;
  readonly writer: LogWriter;
  /** How many bytes of the file are known to be durable. */
  syncedSize: number;
  /** Whether the directory has been synced since the file was created. */
  isNameSynced: boolean;
}

export interface LiveWalsOptions {
  readonly directory: string;
  /** Allocates a file number. */
  readonly newNumber: () => number;
  /** Whether WALs begin with a link. It is false in a LevelDB directory, because LevelDB cannot read log data. */
  readonly linksWals: boolean;
  readonly timers: Timers | undefined;
}

/** The WALs that this handle has written and that still hold unflushed entries. */
export class LiveWals {
  /** The file number of the current WAL. The file does not exist until the first append. */
  number: number;
  /** The total size of the live WALs in bytes. */
  size = 0;
  syncCount = 0;
  readonly #fs: FileSystem;
  readonly #arena: Arena;
  readonly #options: LiveWalsOptions;
  /** The live WALs, oldest first. */
  #wals: Wal[] = [];
  #current: Wal | undefined;
  /** The WAL that an asynchronous sync is in flight for. */
  #syncing: Wal | undefined;
  /** The callers of `sync` that the next round of syncs will serve. */
  #waiting: SyncCallback[] = [];
  #whenIdle: (() => void)[] = [];
  /** The error of the first failed sync since the last `abandon`. */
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

  /** The file number of the oldest live WAL, or of the current one if none has been written. */
  get oldest(): number {
    return this.#wals[0]?.number ?? this.number;
  }

  /** Returns whether any WAL numbered `first` or higher has bytes that may not be durable. */
  isUnsyncedFrom(first: number): boolean {
    return this.#wals.some((wal) => wal.number >= first && isUnsynced(wal));
  }

  /** Appends a batch that lies in the arena, without syncing it. `sequence` is that of the batch's first entry. */
  append(record: Pointer, length: number, sequence: number): void {
    const { writer } = this.#current ?? this.#create(sequence);
    const before = writer.size;
    writer.append(record, length);
    this.size += writer.size - before;
  }

  /**
   * Creates the first WAL now rather than at the first append, and syncs it. Its one record is an empty batch with
   * `sequence`, the next sequence to be used. No WAL may be live.
   */
  begin(sequence: number): void {
    assert(this.#wals.length === 0, 'the first WAL is begun only while none is live');
    const { writer } = this.#create(sequence);
    writer.appendBytes(new ByteWriter().u64(sequence).u32(0).view());
    this.size += writer.size;
    this.syncNow();
  }

  /** Frees the buffer in which records are framed. The next append allocates another. */
  releaseBuffer(): void {
    this.#current?.writer.releaseBuffer();
  }

  /** Ends the current WAL, if it has been created, so that later writes go to a WAL with a higher number. */
  roll(): void {
    if (!this.#current) return;
    this.#current.writer.finish();
    this.#current = undefined;
    this.#takeNewNumber();
  }

  /**
   * Makes everything appended so far durable, blocking the thread. With `below`, it syncs only the WALs with lower
   * numbers.
   */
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

  /**
   * Makes everything appended so far durable, off the event loop. Callers that arrive during one round of syncs share
   * the next round. `done` is called before this returns if no round is in flight and there is nothing to sync.
   */
  sync(done: SyncCallback): void {
    this.#waiting.push(done);
    if (!this.#syncing) this.#startRound();
  }

  /** Resolves once no asynchronous sync is in flight. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#syncing ? this.#whenIdle.push(resolve) : resolve()));
  }

  /** Closes the WALs numbered below `number`. All their entries must be in SSTs. */
  closeBelow(number: number): void {
    assert(number <= this.number, 'the current WAL is never closed as obsolete');
    while (this.#wals[0] && this.#wals[0].number < number) {
      const wal = this.#wals.shift() as Wal;
      this.size -= wal.writer.size;
      // `#syncOne` closes the file that it is syncing.
      if (wal !== this.#syncing) wal.writer.file.close();
    }
  }

  /** Closes every WAL without syncing it, and forgets any failure. No asynchronous sync may be in flight. */
  abandon(): void {
    this.roll();
    this.closeBelow(this.number);
    // A failed attempt to create the current WAL may have left a file with its number.
    this.#takeNewNumber();
    this.size = 0;
    this.#syncFailure = undefined;
  }

  #takeNewNumber(): void {
    const number = this.#options.newNumber();
    assert(number > this.number, 'WAL numbers rise');
    this.number = number;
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

  /** Syncs the unsynced WALs one after another, and then calls back everyone who was waiting when the round began. */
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
      // During the sync, a flush may have made this WAL obsolete, and appends may have taken it beyond `size`.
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
    // A callback may have called `sync`, and so started the next round already.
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
