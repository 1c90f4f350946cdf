// RocksDB's own lock: an fcntl lock on LOCK. Node has no call for one, but SQLite takes one on a file that it opens.
// By POSIX, a process loses it on closing any descriptor of that file. So nothing else of ours ever opens LOCK, and
// since the application may, as by copying the directory, a lock that was dropped is taken again.

import { builtin, type Sqlite } from '../util/builtin.js';
import { hasCode } from './io-error.js';
import { findLockHolder, findLockingDescriptor, lockedThrough } from './proc-locks.js';

type Connection = InstanceType<Sqlite['DatabaseSync']>;

/** Nothing is ever committed, so the file stays as it is, and there is no journal beside it. */
const TAKE_LOCK = 'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE';
/** SQLite's answers to a LOCK that holds something or cannot be written. It keeps its read lock, which keeps RocksDB out. */
const KEEPS_READ_LOCK = /not a database|readonly database/;
/** In place of the descriptor, where the system does not show what is locked through one. */
const UNSEEN = -1;
/** In its place from when the lock is being taken again until that is seen to have worked. Nothing is locked through it. */
const DROPPED = -2;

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

  /** LOCK is made if it is missing. A lock that is only 'shared' does not keep out another writer of ours. */
  take(): 'exclusive' | 'shared' | 'refused' | 'unavailable' {
    sqlite ??= loadSqlite();
    if (!sqlite) return 'unavailable';
    const isRetaken = held.get(this.#file) === this;
    Atomics.store(this.#descriptor, 0, DROPPED);
    for (const old of [this.#connection, leftOpen.get(this.#file)]) old?.close();
    leftOpen.delete(this.#file);
    this.#connection = undefined;
    let connection: Connection | undefined;
    let isShared = false;
    try {
      connection = new sqlite.DatabaseSync(this.#file);
      connection.exec(TAKE_LOCK);
    } catch (error) {
      // Not every runtime gives SQLite's code.
      const { message } = error as Error;
      isShared = KEEPS_READ_LOCK.test(message);
      if (!isShared) {
        connection?.close();
        return message.includes('database is locked') ? 'refused' : 'unavailable';
      }
    }
    this.#connection = connection;
    Atomics.store(this.#descriptor, 0, findLockingDescriptor(this.#file) ?? (isRetaken ? DROPPED : UNSEEN));
    held.set(this.#file, this);
    return isShared ? 'shared' : 'exclusive';
  }

  release(): void {
    if (held.get(this.#file) === this) held.delete(this.#file);
    if (!this.#connection) return;
    const isJoined = unlessOutOfDescriptors(() => lockedThrough(Atomics.load(this.#descriptor, 0)) === 'whole');
    if (isJoined) leftOpen.set(this.#file, this.#connection);
    else this.#connection.close();
    this.#connection = undefined;
  }

  /** Whether another program has the lock now. Any thread may ask, and the one that took it takes it again if need be. */
  static isContested(file: string, descriptor: Int32Array): boolean {
    const number = Atomics.load(descriptor, 0);
    return unlessOutOfDescriptors(() => {
      if (number === UNSEEN || lockedThrough(number) === 'part') return false;
      if (findLockHolder(file) !== undefined) return true;
      const lock = held.get(file);
      return lock !== undefined && lock.#descriptor === descriptor && lock.take() === 'refused';
    });
  }
}

/** False while the process has no descriptor to look with. */
function unlessOutOfDescriptors(look: () => boolean): boolean {
  try {
    return look();
  } catch (error) {
    if (hasCode(error, 'EMFILE', 'ENFILE')) return false;
    throw error;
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
