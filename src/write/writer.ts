// Group commit. Writes gather in one pending batch, in call order. Nothing is acknowledged before the recorder has
// made its batch visible.

import type { Data } from '../format/text.js';
import type { BackgroundClient } from '../state/background-client.js';
import type { Stall } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import type { LiveWals } from '../wal/live-wals.js';
import { WriteBatch } from '../wal/write-batch.js';
import { BatchCommitter } from './batch-committer.js';
import { Pacer } from './pacer.js';
import { MAX_SINGLE_ENTRY_LENGTH } from './single-entry-record.js';
import type { WriteController } from './write-controller.js';

/** A group this large gains nothing from growing, and is committed at once. */
const FULL_GROUP = 1 << 20;
/** A group this large took a while to build and will take as long to commit, so the event loop gets a turn between. */
const SLOW_GROUP = 64 << 10;
/** A caller that piles up this much during a stall, without awaiting it, is blocked. */
const MAX_BACKLOG = 32 << 20;

/**
 * After a group of one, this many writes are committed during their calls, since nobody is likely to join them.
 * Then one waits as usual, which finds out whether others have come, and lets the event loop have its turn.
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

/** Hears of every write, in the order that they apply. */
export interface WriteObserver {
  added(family: number, key: Data): void;
  addedBatch(batch: WriteBatch): void;
  /** Any key of the family is about to change, without a write. */
  replaced(family: number): void;
  /** All so far is visible, or has failed. */
  committed(): void;
}

export class Writer {
  readonly stalls = { count: 0, milliseconds: 0 };
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #controller: WriteController;
  readonly #background: BackgroundClient;
  readonly #committer: BatchCommitter;
  readonly #pacer: Pacer;
  readonly #pending = new WriteBatch();
  /** What the pending writes wait for: to be in the log, and to be durable. */
  #logged: Deferred | undefined;
  #durable: Deferred | undefined;
  #stall: { readonly cause: Stall['cause']; readonly since: number; readonly release: () => void } | undefined;
  #waiters = 0;
  #aloneFor = 0;
  #pause: { readonly family: number; readonly ended: Deferred } | undefined;
  #observer: WriteObserver | undefined;

  constructor(store: Store, wals: LiveWals, controller: WriteController, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#controller = controller;
    this.#background = background;
    this.#committer = new BatchCommitter(store, wals, controller, background, (failure) => this.#halt(failure));
    this.#pacer = new Pacer(store.environment, () => this.#tryCommit());
  }

  /** A new observer hears first of what is pending. */
  observe(observer: WriteObserver | undefined): void {
    this.#observer = observer;
    if (this.#pause) observer?.replaced(this.#pause.family);
    observer?.addedBatch(this.#pending);
  }

  /** Commits what is pending, even in a stall. */
  commitDespiteStall(): void {
    this.#endStall();
    this.#commit();
  }

  /**
   * For a change to a family that comes before all later writes. Nothing may be pending, and nothing is committed
   * until the returned function is called, with news.
   */
  pause(family: number): () => void {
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

  /** A put, a merge or a delete. It settles as `acknowledge` does. */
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

  /** As `write`, blocking. */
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

  /** Follow with `acknowledge` or `acknowledgeNow`. */
  addBatch(batch: WriteBatch): void {
    this.#pending.append(batch);
    this.#observer?.addedBatch(batch);
  }

  /** Settles when all that was added so far is in the log or, with `sync`, durable. */
  acknowledge(sync: boolean): Promise<void> {
    return this.#acknowledge(sync);
  }

  /** As `acknowledge`, blocking. */
  acknowledgeNow(sync: boolean): void {
    this.drainNow();
    this.#syncIfAsked(sync);
  }

  /** Commits what is pending. Returns a promise only if that must wait for a stall, or during a hold. */
  drain(): Promise<void> | undefined {
    this.#tryCommit();
    return this.#stall ? this.#acknowledge(false) : this.#pause?.ended.promise;
  }

  /** Commits what is pending, blocking through a stall. */
  drainNow(): void {
    const error = this.#commitBlocking();
    if (error) throw error;
  }

  /** After news from the background, which may have made room or stopped all writes. */
  recheckLimits(): void {
    this.#controller.recheckLimits();
    if (this.#stall) this.#pacer.schedule(false);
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
    const { size } = this.#pending;
    if (size >= MAX_BACKLOG) this.#commitBlocking();
    else if (size >= FULL_GROUP) this.#tryCommit();
    else this.#pacer.schedule(size >= SLOW_GROUP);
    return promise;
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

  /** Whether a write may skip the pending batch, since nothing comes before it and nobody needs to hear of it. */
  #mayWriteAlone(key: Data, value: Data): boolean {
    if (this.#pending.count > 0 || this.#waiters > 0 || this.#observer) return false;
    this.#background.poll();
    return key.length + value.length <= MAX_SINGLE_ENTRY_LENGTH && !this.#makeRoom() && !this.#store.failure;
  }

  #tryCommit(): void {
    if ((this.#pending.count > 0 || this.#waiters > 0) && this.#mayCommit()) this.#commit();
  }

  #commitBlocking(): ShaleError | undefined {
    while (!this.#mayCommit()) this.#background.wait();
    return this.#commit();
  }

  /** Also true after a failure, so that the commit reports it. */
  #mayCommit(): boolean {
    this.#background.poll();
    const cause = this.#pending.count > 0 ? this.#makeRoom() : undefined;
    if (cause)
      this.#stall ??= { cause, since: this.#store.environment.now(), release: this.#background.keepProcessAlive() };
    else this.#endStall();
    return !cause;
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

  #makeRoom(): Stall['cause'] | undefined {
    if (this.#store.failure) return undefined;
    try {
      return this.#pause ? 'ingest' : this.#controller.makeRoom();
    } catch (error) {
      this.#halt(error);
      return undefined;
    }
  }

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
