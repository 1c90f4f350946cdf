// RocksDB's own lock: an fcntl lock on LOCK. Node has no call for one, but SQLite takes one on a file that it opens.
// By POSIX, a process loses it on closing any descriptor of that file. So nothing else of ours ever opens LOCK, and
// since the application may, as by copying the directory, a lock that was dropped is taken again.

import { builtin, type Sqlite } from '../builtin.js';
import { findLockHolder, findLockingDescriptor, lockedThrough } from './record-locks.js';

type Connection = InstanceType<Sqlite['DatabaseSync']>;

/** Nothing is ever committed, so the file stays as it is, and there is no journal beside it. */
const TAKE_LOCK = 'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE';
/** SQLite's answers to a LOCK that holds something or cannot be written. It keeps its read lock, which is enough. */
const KEEPS_READ_LOCK = /not a database|readonly database/;
/** In place of the descriptor, where the system does not show what is locked through one. */
const UNSEEN = -1;

/** The locks of this thread, by file. Being here also keeps the collector from closing their connections. */
const held = new Map<string, FcntlLock>();
/** Connections whose closing would have dropped the lock of a native engine in this process. */
const leftOpen = new Map<string, Connection>();
let sqlite: Sqlite | false | undefined;

export class FcntlLock {
  readonly #file: string;
  /** Its first element is SQLite's descriptor, for every thread to see. */
  readonly #descriptor: Int32Array;
  #connection: Connection | undefined;

  constructor(file: string, descriptor: Int32Array) {
    this.#file = file;
    this.#descriptor = descriptor;
  }

  /** The caller has excluded other writers of ours, and has seen no holder. LOCK is made if it is missing. */
  take(): 'taken' | 'refused' | 'unavailable' {
    sqlite ??= loadSqlite();
    if (!sqlite) return 'unavailable';
    for (const old of [this.#connection, leftOpen.get(this.#file)]) old?.close();
    leftOpen.delete(this.#file);
    this.#connection = undefined;
    let connection: Connection | undefined;
    try {
      connection = new sqlite.DatabaseSync(this.#file);
      connection.exec(TAKE_LOCK);
    } catch (error) {
      // Not every runtime gives SQLite's code.
      const { message } = error as Error;
      if (!KEEPS_READ_LOCK.test(message)) {
        connection?.close();
        return message.includes('database is locked') ? 'refused' : 'unavailable';
      }
    }
    this.#connection = connection;
    Atomics.store(this.#descriptor, 0, findLockingDescriptor(this.#file) ?? UNSEEN);
    held.set(this.#file, this);
    return 'taken';
  }

  release(): void {
    if (held.get(this.#file) === this) held.delete(this.#file);
    if (!this.#connection) return;
    if (lockedThrough(Atomics.load(this.#descriptor, 0)) === 'whole') leftOpen.set(this.#file, this.#connection);
    else this.#connection.close();
    this.#connection = undefined;
  }

  /** Whether another program has the lock now. Any thread may ask, and the one that took it takes it again if need be. */
  static isContested(file: string, descriptor: Int32Array): boolean {
    const number = Atomics.load(descriptor, 0);
    if (number === UNSEEN || lockedThrough(number) === 'part') return false;
    if (findLockHolder(file) !== undefined) return true;
    const lock = held.get(file);
    return lock !== undefined && lock.#descriptor === descriptor && lock.take() === 'refused';
  }
}

/** Node 22 warns that the module is experimental as it loads it. That warning alone is held back. */
function loadSqlite(): Sqlite | false {
  const { emitWarning } = process;
  process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
    if (!String(warning).startsWith('SQLite is an experimental'))
      Reflect.apply(emitWarning, process, [warning, ...rest]);
  };
  try {
    return builtin('node:sqlite');
  } catch {
    return false;
  } finally {
    process.emitWarning = emitWarning;
  }
}
