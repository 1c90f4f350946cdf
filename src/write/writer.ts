// The write path, with group commit. A write goes through these stages, all on the caller's thread:
//
// 1. Group. The write is appended to one pending batch, in call order. `Pacer` commits that batch in a microtask, so
//    the writes of one tick share a WAL record.
// 2. Make room. `WriteController` switches memtables that are full and starts their flushes. If the background is too
//    far behind, it stalls the group until a flush or a compaction ends.
// 3. Append. `BatchCommitter` gives the group its sequence numbers and appends it to the WAL as one record.
// 4. Insert. The committer adds the entries to the active memtables of their families.
// 5. Publish. The committer raises `Store.lastSequence`, which makes the whole group visible at once. Writes that did
//    not ask for a sync are acknowledged now.
// 6. Sync. Writes that asked for a sync are acknowledged after an `fdatasync`, which they share and which runs off the
//    event loop.
//
// Unlike in RocksDB, the sync comes after the write is visible, so a reader can see a write before it is durable.
//
// A small write that has nobody to share a group with skips stage 1, and is committed during its call. What becomes of
// a full memtable is told in `flusher.ts`.
//
// Invariants:
// - Writes are committed in call order. No write skips the pending batch unless that batch is empty.
// - No write is acknowledged before it is in the WAL and visible to readers.
// - Stages 3 to 5 run without yielding, so no reader and no memtable switch ever sees part of a group.
// - After any failure `Store.failure` is set, and every later group is refused until `resume()`.

import { TOMBSTONE_OVERHEAD } from '../format/range-tombstones.js';
import type { Data } from '../format/text.js';
import type { BackgroundClient } from '../state/background-client.js';
import type { Stall } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { assert } from '../util/assert.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import type { LiveWals } from '../wal/live-wals.js';
import { WriteBatch } from '../wal/write-batch.js';
import { BatchCommitter } from './batch-committer.js';
import { Pacer } from './pacer.js';
import { MAX_SINGLE_ENTRY_LENGTH } from './single-entry-record.js';
import type { WriteController } from './write-controller.js';

/** A group this large gains nothing from growing, and is committed at once. */
const FULL_GROUP = 1 << 20;
/** A group below this size is too small to matter to any limit, unless it has range deletes. */
const SMALL_GROUP = 32 << 10;
/** A group this large is slow both to build and to commit, so the event loop gets a turn between the two. */
const SLOW_GROUP = 64 << 10;
/**
 * A caller that queues this many bytes without awaiting them, in all the databases of a budget together, is blocked
 * until its write is committed.
 */
const MAX_BACKLOG = 32 << 20;
/** About what an entry takes in a memtable beyond its size in a batch. The limits above count it. */
const ENTRY_OVERHEAD = 48;
/** The largest buffer that the pending batch keeps while another database of the budget is the one that writes. */
const IDLE_CAPACITY = 16 << 10;

/**
 * After a group with a single writer, this many writes are committed during their calls, since others are unlikely to
 * join them. The next write waits as usual, which shows whether other writers have come and gives the event loop a
 * turn.
 */
const COMMITS_ALONE = 31;
const ACKNOWLEDGED = Promise.resolve();

class Deferred {
  resolve!: () => void;
  reject!: (error: ShaleError) => void;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

/** Is told of every write, in commit order. Transactions use one to detect conflicts. */
export interface WriteObserver {
  added(family: number, key: Data): void;
  addedBatch(batch: WriteBatch): void;
  /** Reports that an ingestion is about to change keys of the family without a write. */
  replaced(family: number): void;
  /** Reports that every write so far has become visible or has failed. */
  committed(): void;
}

/** Queues the writes of one database, and commits them in groups. */
export class Writer {
  readonly stalls = { count: 0, milliseconds: 0 };
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #controller: WriteController;
  readonly #background: BackgroundClient;
  readonly #committer: BatchCommitter;
  readonly #pacer: Pacer;
  readonly #pending = new WriteBatch();
  /** These settle when the pending writes are in the WAL, and when they are durable. */
  #logged: Deferred | undefined;
  #durable: Deferred | undefined;
  #stall: { readonly cause: Stall['cause']; readonly since: number; readonly release: () => void } | undefined;
  /** The pending batch's part of the budget's backlog. */
  #backlog = 0;
  /** How many calls are waiting for the pending batch. */
  #waiters = 0;
  /** How many more writes may be committed during their calls. See `COMMITS_ALONE`. */
  #aloneFor = 0;
  /** The ingestion that has paused commits, if there is one. */
  #pause: { readonly family: number; readonly ended: Deferred } | undefined;
  #observer: WriteObserver | undefined;

  constructor(store: Store, wals: LiveWals, controller: WriteController, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#controller = controller;
    this.#background = background;
    this.#committer = new BatchCommitter(store, wals, controller, background, (failure) => this.#halt(failure));
    this.#pacer = new Pacer(store.environment, () => this.#tryCommit());
    controller.releaseBuffers = () => {
      this.#committer.releaseBuffers();
      if (this.#pending.count === 0) this.#pending.clear(IDLE_CAPACITY);
    };
  }

  /** Sets the observer, which is first told of the writes that are already pending. */
  observe(observer: WriteObserver | undefined): void {
    this.#observer = observer;
    if (this.#pause) observer?.replaced(this.#pause.family);
    observer?.addedBatch(this.#pending);
  }

  /** Commits the pending batch now, even during a stall. */
  commitDespiteStall(): void {
    this.#endStall();
    this.#commit();
  }

  /**
   * Pauses commits for an ingestion into a family, which must come before all later writes. No write may be pending.
   * The returned function ends the pause. It must be called while a scheduler event is being handled, because the end
   * of that event is what wakes the stalled writers.
   */
  pause(family: number): () => void {
    assert(this.#pending.count === 0 && !this.#pause, 'commits are paused only when nothing is pending or paused');
    const ended = new Deferred();
    this.#pause = { family, ended };
    this.#observer?.replaced(family);
    return () => {
      this.#pause = undefined;
      if (this.#pending.count === 0) this.#observer?.committed();
      this.#store.wakeWatchers();
      ended.resolve();
    };
  }

  /** Queues a put, a merge or a delete. The promise settles as that of `acknowledge` does. */
  write(family: Family, kind: number, key: Data, value: Data, sync: boolean): Promise<void> {
    if (this.#aloneFor > 0 && !sync && !this.#store.settings.syncWrites && this.#mayWriteAlone(key, value)) {
      this.#aloneFor--;
      this.#committer.commitOne(family, kind, key, value);
      this.#makeRoom();
      return ACKNOWLEDGED;
    }
    this.#add(family, kind, key, value);
    return this.#acknowledge(sync);
  }

  /** Commits a put, a merge or a delete before it returns, blocking through any stall. */
  writeNow(family: Family, kind: number, key: Data, value: Data, sync: boolean): void {
    if (this.#mayWriteAlone(key, value)) {
      this.#committer.commitOne(family, kind, key, value);
      this.#makeRoom();
    } else {
      this.#add(family, kind, key, value);
      this.drainNow();
    }
    this.#syncIfAsked(sync);
  }

  /** Copies a batch into the pending batch. The caller must follow with `acknowledge` or `acknowledgeNow`. */
  addBatch(batch: WriteBatch): void {
    this.#pending.append(batch);
    this.#observer?.addedBatch(batch);
  }

  /** Settles when every write queued so far is in the WAL or, with `sync`, is durable. */
  acknowledge(sync: boolean): Promise<void> {
    return this.#acknowledge(sync);
  }

  /** Does what `acknowledge` does before it returns, blocking through any stall. */
  acknowledgeNow(sync: boolean): void {
    this.drainNow();
    this.#syncIfAsked(sync);
  }

  /** Commits the pending batch. It returns a promise only if the caller must wait for a stall or a pause to end. */
  drain(): Promise<void> | undefined {
    this.#tryCommit();
    return this.#stall ? this.#acknowledge(false) : this.#pause?.ended.promise;
  }

  /** Commits the pending batch, blocking through any stall. */
  drainNow(): void {
    const error = this.#commitBlocking();
    if (error) throw error;
  }

  /** Must be called after each scheduler event, since the event may have ended a stall or stopped all writes. */
  recheckLimits(): void {
    this.#controller.recheckLimits();
  }

  #acknowledge(askedToSync: boolean): Promise<void> {
    const sync = askedToSync || this.#store.settings.syncWrites;
    if (this.#aloneFor > 0 && !sync && this.#pending.size < SLOW_GROUP && this.#waiters === 0 && this.#mayCommit()) {
      this.#aloneFor--;
      const error = this.#commit();
      return error ? Promise.reject(error) : ACKNOWLEDGED;
    }
    this.#waiters++;
    if (sync) this.#durable ??= new Deferred();
    else this.#logged ??= new Deferred();
    const { promise } = (sync ? this.#durable : this.#logged) as Deferred;
    const pending = this.#pending;
    if (pending.size < SMALL_GROUP && pending.rangeCount === 0) this.#pacer.schedule(false);
    else this.#paceLargeGroup();
    return promise;
  }

  /** Commits the pending batch now or schedules it, according to what it will take in the memtables. */
  #paceLargeGroup(): void {
    const { size, count, rangeCount } = this.#pending;
    const inMemtables = size + count * ENTRY_OVERHEAD + rangeCount * TOMBSTONE_OVERHEAD;
    if (this.#setBacklog(inMemtables) >= MAX_BACKLOG) this.#commitBlocking();
    else if (inMemtables >= FULL_GROUP) this.#tryCommit();
    else this.#pacer.schedule(size >= SLOW_GROUP);
  }

  /** Records the pending batch's part of the budget's backlog, and returns the whole. */
  #setBacklog(bytes: number): number {
    const { writeBuffers } = this.#store.budget;
    writeBuffers.backlog += bytes - this.#backlog;
    this.#backlog = bytes;
    return writeBuffers.backlog;
  }

  #add(family: Family, kind: number, key: Data, value: Data): void {
    this.#pending.add(family.id, kind, key, value);
    this.#observer?.added(family.id, key);
  }

  #syncIfAsked(sync: boolean): void {
    try {
      if (sync || this.#store.settings.syncWrites) this.#wals.syncNow();
    } catch (failure) {
      throw this.#halt(failure);
    }
  }

  /** Whether a write may skip the pending batch: it is small, no write is queued before it, and nobody observes it. */
  #mayWriteAlone(key: Data, value: Data): boolean {
    if (this.#pending.count > 0 || this.#waiters > 0 || this.#observer) return false;
    this.#background.poll();
    return key.length + value.length <= MAX_SINGLE_ENTRY_LENGTH && !this.#makeRoom() && !this.#store.failure;
  }

  #tryCommit(): void {
    if ((this.#pending.count > 0 || this.#waiters > 0) && this.#mayCommit()) this.#commit();
  }

  #commitBlocking(): ShaleError | undefined {
    while (!this.#mayCommit()) (this.#pause ? this.#background : this.#controller).wait();
    return this.#commit();
  }

  /** Whether the pending batch may be committed now. It is also true after a failure, so that the commit reports it. */
  #mayCommit(): boolean {
    this.#background.poll();
    const cause = this.#pending.count > 0 ? this.#makeRoom() : undefined;
    if (!cause) this.#endStall();
    else if (!this.#stall) this.#beginStall(cause);
    return !cause;
  }

  #beginStall(cause: Stall['cause']): void {
    const release = this.#controller.watchStall(() => this.#pacer.schedule(false));
    this.#stall = { cause, since: this.#store.environment.now(), release };
  }

  #endStall(): void {
    if (!this.#stall) return;
    const milliseconds = this.#store.environment.now() - this.#stall.since;
    this.stalls.count++;
    this.stalls.milliseconds += milliseconds;
    this.#store.meter?.timers?.stall.add(milliseconds);
    this.#store.events.emit('stall', { cause: this.#stall.cause, milliseconds });
    this.#stall.release();
    this.#stall = undefined;
  }

  /** Starts any flush that is due, and returns why writers must wait, if they must. */
  #makeRoom(): Stall['cause'] | undefined {
    if (this.#store.failure) return undefined;
    try {
      const cause = this.#pause ? 'ingest' : this.#controller.makeRoom();
      return this.#store.failure ? undefined : cause;
    } catch (error) {
      this.#halt(error);
      return undefined;
    }
  }

  /** Commits the pending batch and settles its promises. Returns the error if the batch was refused or failed. */
  #commit(): ShaleError | undefined {
    const logged = this.#logged;
    const durable = this.#durable;
    if (this.#waiters > 0) this.#aloneFor = this.#waiters === 1 ? COMMITS_ALONE : 0;
    this.#waiters = 0;
    this.#logged = undefined;
    this.#durable = undefined;
    const error = this.#store.failure
      ? this.#store.refusal(this.#store.failure)
      : this.#committer.commit(this.#pending);
    this.#pending.clear();
    if (this.#backlog > 0) this.#setBacklog(0);
    if (!this.#pause) this.#observer?.committed();
    if (error) {
      logged?.reject(error);
      durable?.reject(error);
      return error;
    }
    logged?.resolve();
    if (durable) this.#wals.sync((failure) => (failure ? durable.reject(this.#halt(failure)) : durable.resolve()));
    // A full memtable starts its flush now, not at the next write.
    this.#makeRoom();
    return undefined;
  }

  #halt(failure: unknown): ShaleError {
    const error = asShaleError(failure, 'IO', 'writing the log');
    this.#background.halt(error);
    this.recheckLimits();
    return error;
  }
}
