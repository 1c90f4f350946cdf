import type { Memtable } from '../memtable/memtable.js';
import type { BackgroundClient, Done } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { ShaleError } from '../util/errors.js';
import type { LiveWals } from '../wal/live-wals.js';

interface FamilyFlush {
  readonly family: Family;
  readonly memtables: readonly Memtable[];
}

/** Hands memtables to the steward, and lets go of them and of their logs once they are tables. */
export class Flusher {
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #background: BackgroundClient;
  /** Who waits for the latest flush, while it is under way. Flushes end in order. */
  #latest: Done[] | undefined;
  /** The steward waits to hear that the logs below this number are durable. 0 if it does not. */
  #awaitedSyncBelow = 0;

  constructor(store: Store, wals: LiveWals, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#background = background;
    background.beforeWait = () => this.#syncAwaitedWalsNow();
  }

  /** Flushes the families as one. `done` is called at the moment that the catalog has all they held before this call. */
  flush(families: Iterable<Family>, done?: Done): void {
    const parts = [...families]
      .filter((family) => family.active.size > 0)
      .map((family) => ({ family, memtables: [family.switchMemtable()] }));
    if (parts.length > 0) this.#send(parts);
    if (this.#latest) this.#latest.push(done ?? (() => undefined));
    else done?.(this.#store.failure);
  }

  /** For logs that no memtable needs, since their families were dropped. It does nothing during a flush, whose end brings another look. */
  releaseWals(): void {
    if (!this.#latest) this.#send([]);
  }

  /**
   * Flushes all that is in memory as one, so that no log is needed any more, however damaged.
   * No other flush may be under way.
   */
  flushEverything(done: Done): void {
    const parts = [...this.#store.families.values()].map((family) => {
      if (family.active.size > 0) family.switchMemtable();
      return { family, memtables: family.immutable };
    });
    this.#send(parts).push(done);
  }

  #send(parts: readonly FamilyFlush[]): Done[] {
    const [store, wals] = [this.#store, this.#wals];
    wals.roll();
    let minLogToKeep = wals.number;
    for (const { active } of store.families.values()) minLogToKeep = Math.min(minLogToKeep, active.firstWal);
    // Another thread reads them, so they must outlast even a drop of their family.
    const pinsByFamily = parts.map(({ family, memtables }) => ({
      id: family.id,
      pins: memtables.map((memtable) => memtable.pinForFlush()),
    }));
    const families = pinsByFamily.map(({ id, pins }) => ({ id, memtables: pins.map(({ immutable }) => immutable) }));

    const waiting: Done[] = [];
    this.#latest = waiting;
    const finish = (error?: ShaleError): void => {
      if (this.#latest === waiting) this.#latest = undefined;
      if (!error) {
        for (const { family, memtables } of parts) family.removeFlushed(memtables);
        wals.forgetBelow(minLogToKeep);
      }
      if (!this.#background.isLost) for (const pinned of pinsByFamily.flatMap(({ pins }) => pins)) pinned.unpin();
      for (const done of waiting) done(error);
    };
    const { lastSequence } = store;
    const awaitsWals = wals.isUnsyncedFrom(minLogToKeep);
    this.#background.request(
      { type: 'flush', families, logNumber: wals.number, minLogToKeep, lastSequence, awaitsWals },
      finish,
    );
    if (awaitsWals) this.#syncWals(wals.number);
    return waiting;
  }

  /** Only this thread syncs logs. Another could be told of success after the one report of a failure had come here. */
  #syncWals(below: number): void {
    this.#awaitedSyncBelow = below;
    this.#wals.sync((error) => this.#reportSync(below, error));
  }

  /** A blocked thread never hears that an asynchronous sync has ended. */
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
