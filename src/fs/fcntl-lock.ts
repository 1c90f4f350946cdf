// Takes the lock that RocksDB takes: an fcntl lock on LOCK. Node has no call for that, but SQLite takes one on a file
// that it opens, so we open LOCK as an SQLite database and begin an exclusive transaction.
//
// By POSIX, a process loses its fcntl locks on a file when it closes any descriptor of that file. So nothing else in
// shaledb ever opens LOCK. The application may, as when it copies the directory, and `isContested` then takes the lock
// again.
//
// SQLite locks only a small range of the file, and RocksDB locks all of it. So /proc shows whether this process holds
// only our lock ('part'), or a native engine in this process holds the lock too ('whole').

import { builtin, type Sqlite } from '../util/builtin.js';
import { hasCode } from './io-error.js';
import { findLockHolder, findLockingDescriptor, lockedThrough } from './proc-locks.js';

type Connection = InstanceType<Sqlite['DatabaseSync']>;

/** The transaction is never committed, so LOCK stays unchanged, and no journal file appears beside it. */
const TAKE_LOCK = 'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE';
/**
 * SQLite's errors for a LOCK that is not empty or not writable. It then keeps a read lock, which still keeps RocksDB
 * out.
 */
const KEEPS_READ_LOCK = /not a database|readonly database/;
/**
 * This stands in for the descriptor where /proc does not show which one holds the lock. The lock is then assumed to
 * hold.
 */
const UNSEEN = -1;
/**
 * This stands in for the descriptor while the lock is being taken, and after a retake that cannot be seen to have
 * worked. The lock then counts as dropped.
 */
const DROPPED = -2;

/**
 * The locks that this thread holds, by file. The map also keeps the garbage collector from closing their connections.
 */
const held = new Map<string, FcntlLock>();
/** Released connections that stay open, because closing them would drop the lock of a native engine in this process. */
const leftOpen = new Map<string, Connection>();
let sqlite: Sqlite | false | undefined;

export class FcntlLock {
  readonly #file: string;
  /** Shared memory whose first element is SQLite's descriptor of LOCK, so that every thread can check the lock. */
  readonly #descriptor: Int32Array;
  #connection: Connection | undefined;

  constructor(file: string, descriptor: Int32Array) {
    this.#file = file;
    this.#descriptor = descriptor;
  }

  /**
   * Takes the lock, and creates LOCK if it is missing. A lock that is only 'shared' keeps out RocksDB, but not another
   * writer of ours. 'unavailable' means that SQLite is missing or cannot open the file.
   */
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
      // The message is matched because not every runtime gives SQLite's error code.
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
    const isHeldByNativeEngine = unlessOutOfDescriptors(
      () => lockedThrough(Atomics.load(this.#descriptor, 0)) === 'whole',
    );
    if (isHeldByNativeEngine) leftOpen.set(this.#file, this.#connection);
    else this.#connection.close();
    this.#connection = undefined;
  }

  /**
   * Returns whether another program has the lock now. Any thread may ask. If our lock was dropped and this is the
   * thread that took it, the lock is taken again.
   */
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

/** Runs a check that reads /proc, and returns false if the process has run out of descriptors. */
function unlessOutOfDescriptors(look: () => boolean): boolean {
  try {
    return look();
  } catch (error) {
    if (hasCode(error, 'EMFILE', 'ENFILE')) return false;
    throw error;
  }
}

/**
 * Loads node:sqlite, or returns false if the runtime lacks it. Node 22 warns that the module is experimental, and that
 * one warning is suppressed.
 */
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
