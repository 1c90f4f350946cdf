import type { Memtable } from '../memtable/memtable.js';
import type { Background, Done } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { ShaleError } from '../util/errors.js';
import type { LiveLogs } from '../wal/live-wals.js';

interface Part {
  readonly family: Family;
  readonly memtables: readonly Memtable[];
}

/** Hands memtables to the steward, and lets go of them and of their logs once they are tables. */
export class Flusher {
  readonly #store: Store;
  readonly #logs: LiveLogs;
  readonly #background: Background;
  /** Who waits for the latest flush, while it is under way. Flushes end in order. */
  #latest: Done[] | undefined;
  /** The steward waits to hear that the logs below this number are durable. 0 if it does not. */
  #owedBelow = 0;

  constructor(store: Store, logs: LiveLogs, background: Background) {
    this.#store = store;
    this.#logs = logs;
    this.#background = background;
    background.beforeWait = () => this.#syncOwedLogsNow();
  }

  /** Flushes the families as one. `done` is called at the moment that the catalog has all they held before this call. */
  flush(families: Iterable<Family>, done?: Done): void {
    const parts = [...families]
      .filter((family) => family.active.size > 0)
      .map((family) => ({ family, memtables: [family.freeze()] }));
    if (parts.length > 0) this.#send(parts);
    if (this.#latest) this.#latest.push(done ?? (() => undefined));
    else done?.(this.#store.failure);
  }

  /** For logs that no memtable needs, since their families were dropped. It does nothing during a flush, whose end brings another look. */
  releaseLogs(): void {
    if (!this.#latest) this.#send([]);
  }

  /**
   * Flushes all that is in memory as one, so that no log is needed any more, however damaged.
   * No other flush may be under way.
   */
  flushEverything(done: Done): void {
    const parts = [...this.#store.families.values()].map((family) => {
      if (family.active.size > 0) family.freeze();
      return { family, memtables: family.frozen };
    });
    this.#send(parts).push(done);
  }

  #send(parts: readonly Part[]): Done[] {
    const [store, logs] = [this.#store, this.#logs];
    logs.roll();
    let minLogToKeep = logs.number;
    for (const { active } of store.families.values()) minLogToKeep = Math.min(minLogToKeep, active.firstLog);
    // Another thread reads them, so they must outlast even a drop of their family.
    const lent = parts.map(({ family, memtables }) => ({
      id: family.id,
      loans: memtables.map((memtable) => memtable.lend()),
    }));
    const families = lent.map(({ id, loans }) => ({ id, memtables: loans.map(({ frozen }) => frozen) }));

    const waiting: Done[] = [];
    this.#latest = waiting;
    const finish = (error?: ShaleError): void => {
      if (this.#latest === waiting) this.#latest = undefined;
      if (!error) {
        for (const { family, memtables } of parts) family.retire(memtables);
        logs.forgetBelow(minLogToKeep);
      }
      if (!this.#background.isLost) for (const loan of lent.flatMap(({ loans }) => loans)) loan.giveBack();
      for (const done of waiting) done(error);
    };
    const { lastSequence } = store;
    const awaitsLogs = logs.isUnsyncedFrom(minLogToKeep);
    this.#background.request(
      { type: 'flush', families, logNumber: logs.number, minLogToKeep, lastSequence, awaitsLogs },
      finish,
    );
    if (awaitsLogs) this.#syncLogs(logs.number);
    return waiting;
  }

  /** Only this thread syncs logs. Another could be told of success after the one report of a failure had come here. */
  #syncLogs(below: number): void {
    this.#owedBelow = below;
    this.#logs.sync((error) => this.#reportSync(below, error));
  }

  /** A blocked thread never hears that an asynchronous sync has ended. */
  #syncOwedLogsNow(): void {
    const below = this.#owedBelow;
    if (below === 0) return;
    try {
      this.#logs.syncNow(below);
      this.#reportSync(below, undefined);
    } catch (error) {
      this.#reportSync(below, error as ShaleError);
    }
  }

  #reportSync(below: number, error: ShaleError | undefined): void {
    if (this.#owedBelow === below) this.#owedBelow = 0;
    if (error) this.#background.halt(error);
    else this.#background.tell({ type: 'logsSynced', below });
  }
}
