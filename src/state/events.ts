import type { WorkReport } from '../background/protocol.js';
import { publish } from '../util/channels.js';
import { invalidArgument, type ShaleError, typeName } from '../util/errors.js';

/** A period in which writes waited for background work. It is reported when it ends. */
export interface Stall {
  /**
   * What the writes waited for. `memtables`: a family had `maxWriteBuffers` memtables. `level0`: level 0 had reached
   * `level0StopTrigger`. `memory`: all memtables together had reached `dbWriteBufferSize`. `log`: the WALs had reached
   * their limit. `ingest`: an ingestion was under way.
   */
  readonly cause: 'memtables' | 'level0' | 'memory' | 'log' | 'ingest';
  /** How long the writes waited. */
  readonly milliseconds: number;
}

/** The events of `db.on`, each with the argument that its listeners get. */
export interface DatabaseEvents {
  /** A family's memtables have been written to an SST. */
  flush: WorkReport;
  /** A compaction has finished, or SSTs have been moved down a level without being rewritten. */
  compaction: WorkReport;
  /** Writes that had to wait for background work can go on. */
  stall: Stall;
  /** An error has stopped all writes until `resume()` succeeds. Nothing is thrown if this event has no listener. */
  error: ShaleError;
  /** `close()` has been called, so anything that works on the database should stop. It is emitted once. */
  close: undefined;
}

type Listeners = { [Name in keyof DatabaseEvents]: Set<(event: DatabaseEvents[Name]) => void> };

/** A database's listeners. They run in a later microtask, never in the middle of a read or a write. */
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
