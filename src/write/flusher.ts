// The caller's half of a flush. The background's half is in `background/change-queue.ts` and `compaction/run-job.ts`.
//
// 1. Each family switches memtables: its active one becomes immutable, and later writes go to a new memtable and a new
//    WAL.
// 2. The immutable memtables are pinned, and a flush request tells the background scheduler where they lie in the
//    shared arena. Nothing is copied. Reads go on using them.
// 3. A thread of the pool writes each family's memtables as one SST of level 0, and the scheduler records the SSTs in
//    the MANIFEST and deletes the WALs that are no longer needed.
// 4. When the scheduler's event arrives, the family gains the SST and drops the memtables in one step. So do the open
//    scans (`state/scan-pins.ts`). The pins are released, and the WALs are closed.
//
// Invariants:
// - A memtable stays pinned for as long as another thread may read it. If the scheduler's thread is lost, nobody can
//   say when that ends, so the pin is never released.
// - Flushes end in the order in which they were requested, so waiting for the latest one covers all of them.
// - After a failed flush the family keeps its immutable memtables, and `resume()` flushes them again.
// - No family's SST becomes durable before the earlier writes of other families do. While those are only in unsynced
//   WALs, the scheduler holds the flush back until this thread reports that it has synced them.

import type { Memtable } from '../memtable/memtable.js';
import type { BackgroundClient, Done } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { assert } from '../util/assert.js';
import type { ShaleError } from '../util/errors.js';
import type { LiveWals } from '../wal/live-wals.js';

interface FamilyFlush {
  readonly family: Family;
  readonly memtables: readonly Memtable[];
}

/** Hands immutable memtables to the background scheduler, and releases them and their WALs once they are SSTs. */
export class Flusher {
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #background: BackgroundClient;
  /** The callbacks that wait for the latest flush. It is undefined when no flush is under way. */
  #latest: Done[] | undefined;
  /** The scheduler is waiting to hear that the WALs below this number are durable. It is 0 if it is not waiting. */
  #awaitedSyncBelow = 0;

  constructor(store: Store, wals: LiveWals, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#background = background;
    background.beforeWait = () => this.#syncAwaitedWalsNow();
  }

  /**
   * Flushes the active memtables of these families atomically. `done` is called as soon as everything that they held
   * before this call is in SSTs.
   */
  flush(families: Iterable<Family>, done?: Done): void {
    const parts = [...families]
      .filter((family) => family.active.size > 0)
      .map((family) => ({ family, memtables: [family.switchMemtable()] }));
    if (parts.length > 0) this.#send(parts);
    if (this.#latest) this.#latest.push(done ?? (() => undefined));
    else done?.(this.#store.failure);
  }

  /**
   * Requests an empty flush, which retires WALs that only dropped families needed. During another flush it does
   * nothing, since the limits are checked again when that flush ends.
   */
  releaseWals(): void {
    if (!this.#latest) this.#send([]);
  }

  /**
   * Flushes every memtable of every family atomically, so that no WAL is needed any more, however damaged it is. No
   * other flush may be under way.
   */
  flushEverything(done: Done): void {
    assert(!this.#latest, 'everything is flushed only while no other flush is under way');
    const parts = [...this.#store.families.values()].map((family) => {
      if (family.active.size > 0) family.switchMemtable();
      return { family, memtables: family.immutable };
    });
    this.#send(parts, true).push(done);
  }

  /** Requests one flush, and returns the list of callbacks that are called when it ends. */
  #send(parts: readonly FamilyFlush[], isRecovery = false): Done[] {
    const [store, wals] = [this.#store, this.#wals];
    wals.roll();
    let minLogToKeep = wals.number;
    for (const { active } of store.families.values()) minLogToKeep = Math.min(minLogToKeep, active.firstWal);
    // Another thread will read the memtables, so they must stay allocated even if their family is dropped.
    const pinsByFamily = parts.map(({ family, memtables }) => ({
      id: family.id,
      scans: store.scans.sequencesIn(family),
      pins: memtables.map((memtable) => memtable.pinForFlush()),
    }));
    const families = pinsByFamily.map(({ id, scans, pins }) => ({
      id,
      scans,
      memtables: pins.map(({ immutable }) => immutable),
    }));

    const waiting: Done[] = [];
    this.#latest = waiting;
    const finish: Done = (error, edits) => {
      if (this.#latest === waiting) this.#latest = undefined;
      if (!error) {
        const ssts = new Map(edits?.map(({ family, added }) => [family, added?.[0]?.sst]));
        for (const { family, memtables } of parts) {
          // A family that was dropped first has no edit, and no SST to which its scans could move.
          if (ssts.has(family.id)) store.scans.replaceFlushed(family, memtables, ssts.get(family.id));
          family.removeFlushed(memtables);
        }
        wals.closeBelow(minLogToKeep);
      }
      if (!this.#background.isLost) for (const pinned of pinsByFamily.flatMap(({ pins }) => pins)) pinned.unpin();
      for (const done of waiting) done(error);
    };
    const { lastSequence } = store;
    const awaitsWals = wals.isUnsyncedFrom(minLogToKeep);
    this.#background.request(
      { type: 'flush', families, logNumber: wals.number, minLogToKeep, lastSequence, awaitsWals, isRecovery },
      finish,
    );
    if (awaitsWals) this.#syncWals(wals.number);
    return waiting;
  }

  /**
   * Syncs the WALs for a flush that waits for them. Only this thread may sync a WAL: the system reports a failed write
   * once, so a sync on another thread could succeed after this thread had been told of the failure.
   */
  #syncWals(below: number): void {
    this.#awaitedSyncBelow = below;
    this.#wals.sync((error) => this.#reportSync(below, error));
  }

  /** Does the awaited sync now. A thread that is about to block would never hear an asynchronous sync end. */
  #syncAwaitedWalsNow(): void {
    const below = this.#awaitedSyncBelow;
    if (below === 0) return;
    try {
      this.#wals.syncNow(below);
      this.#reportSync(below, undefined);
    } catch (error) {
      this.#reportSync(below, error as ShaleError);
    }
  }

  #reportSync(below: number, error: ShaleError | undefined): void {
    if (this.#awaitedSyncBelow === below) this.#awaitedSyncBelow = 0;
    if (error) this.#background.halt(error);
    else this.#background.notify({ type: 'walsSynced', below });
  }
}
