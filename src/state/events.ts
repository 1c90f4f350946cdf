import type { WorkReport } from '../background/protocol.js';
import { publish } from '../util/channels.js';
import { invalidArgument, type ShaleError, typeName } from '../util/errors.js';

/** A time that writers waited for the background, reported when it ends. */
export interface Stall {
  /** Which bound the writers were waiting on. */
  readonly cause: 'memtables' | 'level0' | 'memory' | 'log' | 'ingest';
  readonly milliseconds: number;
}

/** The events of `db.on`, and what each listener gets. */
export interface DatabaseEvents {
  flush: WorkReport;
  /** Also for tables that were moved down a level as they were. */
  compaction: WorkReport;
  /** When writers that had to wait can go on. */
  stall: Stall;
  /** Writes have stopped until `resume()`. Having no listener for this is not an error. */
  error: ShaleError;
  /** Once, when `close()` has been called, so that what works on the database can stop. */
  close: undefined;
}

type Listeners = { [Name in keyof DatabaseEvents]: Set<(event: DatabaseEvents[Name]) => void> };

/** Listeners run in a later microtask, never in the middle of a read or a write. */
export class Events {
  readonly #path: string;
  readonly #listeners: Listeners = {
    flush: new Set(),
    compaction: new Set(),
    stall: new Set(),
    error: new Set(),
    close: new Set(),
  };

  constructor(path: string) {
    this.#path = path;
  }

  listenersOf<Name extends keyof DatabaseEvents>(name: Name, listener: unknown): Listeners[Name] {
    if (!Object.hasOwn(this.#listeners, name))
      throw invalidArgument(`there is no event ${JSON.stringify(String(name))}`);
    if (typeof listener !== 'function')
      throw invalidArgument(`a listener must be a function, not ${typeName(listener)}`);
    return this.#listeners[name];
  }

  emit<Name extends keyof DatabaseEvents>(name: Name, event: DatabaseEvents[Name]): void {
    for (const listener of this.#listeners[name]) queueMicrotask(() => listener(event));
    publish(name, this.#path, event);
  }
}
