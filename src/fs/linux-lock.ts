// The directory lock on Linux. It has two forms, because only some runtimes can take an fcntl lock.
// - With node:sqlite, the writer takes an fcntl lock on LOCK (fcntl-lock.ts). That keeps out RocksDB and other writers
//   of ours, and leaves nothing behind however the process ends. The writer also listens on an abstract socket that is
//   named after LOCK's inode. That keeps out writers of ours that cannot test the fcntl lock, and all of ours while the
//   application has dropped that lock by closing a descriptor of LOCK.
// - Without node:sqlite, the writer listens on a socket in the directory (socket-lock.ts), which keeps out only writers
//   of ours. It also renames LOCK to LOCK-aside. Every engine creates LOCK before it reads anything, so one `stat` then
//   tells whether another engine has come.
//
// Each form takes its own lock first and then looks for the other form's, so of two writers that can see each other's
// locks, at most one wins. A writer that comes later and cannot see the fcntl lock, because it is in another container,
// gets in as an intruder. `checkOnLinux` notices intruders of every kind, and the holder then stops writing.

import fs from 'node:fs';
import path from 'node:path';
import { atExit } from './at-exit.js';
import type { HeldLock } from './directory-lock.js';
import { FcntlLock } from './fcntl-lock.js';
import type { InodeRef, LockLoss, LockSearch, LockToken } from './file-system.js';
import { identify, inodeRefOf, isInPlace, type PinnedDirectory } from './inodes.js';
import { hasCode } from './io-error.js';
import { isLockName, LOCK_ASIDE, LOCK_FILE } from './lock-names.js';
import { findLockHolder } from './proc-locks.js';
import { SocketWatch, socketsIn } from './socket-watch.js';

/**
 * The slot of a token's memory that is set once the holder's thread is exiting. Slot 0 has the fcntl lock's descriptor.
 */
const IS_ENDING = 1;

const watches = new WeakMap<LockToken, SocketWatch>();

type Sockets = typeof import('./socket-lock.js');
type Release = () => Promise<void>;

/**
 * Takes the lock. Returns undefined if another writer of ours has it, and the reason for the error message if another
 * program may.
 */
export async function lockOnLinux(directory: PinnedDirectory): Promise<HeldLock | string | undefined> {
  // The module is loaded here so that readers and worker threads do not pay for node:net.
  const sockets = await import('./socket-lock.js');
  // This abstract name is a gate that lets one contender in at a time, or one that loses could disturb LOCK for the one
  // that wins. The gate is released afterwards, since a directory that is emptied under its holder must be free for a
  // new database.
  const releaseGate = await sockets.holdAbstractName(`turn ${directory.ref.inode}`);
  if (!releaseGate) return undefined;
  const lock = new LinuxLock(directory, sockets);
  let outcome: HeldLock | string | undefined;
  try {
    outcome = await lock.take();
    return outcome;
  } finally {
    if (typeof outcome !== 'object') await lock.release();
    await releaseGate();
  }
}

/** Returns how the lock was lost, or undefined if it still holds. Any thread may call this. */
export function checkOnLinux(token: LockToken, search: LockSearch): LockLoss | undefined {
  const { holder, lockFile, memory, deadSockets } = token;
  // The exit task has removed the lock's files. That is no loss, and the application's exit listeners may still write.
  if (Atomics.load(memory, IS_ENDING) !== 0) return undefined;
  const found = identify(holder.path);
  if (!found || found.inode !== holder.inode) return 'removed';
  if (!isInPlace(lockFile)) {
    const isAside = isInPlace({ ...lockFile, path: path.join(token.directory.path, LOCK_ASIDE) });
    return deadSockets && !isAside ? 'removed' : 'contested';
  }
  if (lockFile.inode === undefined) return undefined;
  if (FcntlLock.isContested(lockFile.path, memory)) return 'contested';
  if (deadSockets && search.sockets) {
    const watch = watches.get(token) ?? new SocketWatch(holder.path, deadSockets);
    watches.set(token, watch);
    if (watch.hasNewSocket(found.version)) return 'contested';
  }
  return search.flock && findLockHolder(lockFile.path) !== undefined ? 'contested' : undefined;
}

class LinuxLock {
  readonly #directory: PinnedDirectory;
  readonly #sockets: Sockets;
  readonly #file: string;
  readonly #aside: string;
  readonly #memory = new Int32Array(new SharedArrayBuffer(8));
  readonly #fcntl: FcntlLock;
  readonly #cancelExitTask: () => void;
  /** The LOCK file. It has an inode only while we hold the fcntl lock; otherwise no LOCK should exist. */
  #lockFile: InodeRef;
  #releaseName: Release | undefined;
  #releaseSocket: Release | undefined;
  #isAside = false;
  /** The directory's other names at the time that we created LOCK. It is undefined if LOCK was already there. */
  #namesBefore: string | undefined;

  constructor(directory: PinnedDirectory, sockets: Sockets) {
    this.#directory = directory;
    this.#sockets = sockets;
    this.#file = path.join(directory.stablePath, LOCK_FILE);
    this.#aside = path.join(directory.stablePath, LOCK_ASIDE);
    this.#lockFile = { path: path.join(directory.ref.path, LOCK_FILE), inode: undefined };
    this.#fcntl = new FcntlLock(this.#lockFile.path, this.#memory);
    this.#cancelExitTask = atExit(() => {
      if (this.#releaseSocket) Atomics.store(this.#memory, IS_ENDING, 1);
      this.#cleanUp();
    });
  }

  async take(): Promise<HeldLock | string | undefined> {
    // Look for a holder with a socket before touching LOCK, since it would take any change to LOCK for an intruder's.
    if (await this.#sockets.hasLiveSocket(this.#directory.stablePath)) return undefined;
    this.#restoreLockFile();
    const before = identify(this.#file)?.inode;
    if (before !== undefined && !(await this.#holdName(before))) return undefined;
    const refusal = this.#refusalIfLocked(this.#file);
    if (refusal) return refusal;
    const outcome = this.#fcntl.take();
    if (outcome === 'refused') return explainLinks('another program holds its LOCK file', this.#file);
    if (outcome === 'unavailable') return this.#takeWithoutFcntl();
    this.#lockFile = inodeRefOf(this.#lockFile.path);
    const { inode } = this.#lockFile;
    // If LOCK is gone or is another file now, a writer in another container has just moved or removed it.
    if (inode === undefined || inode !== (before ?? inode)) return undefined;
    if (before === undefined) {
      this.#namesBefore = this.#otherNames();
      if (!(await this.#holdName(inode))) return undefined;
    }
    if (outcome === 'shared') return this.#takeSocket();
    const deadSockets = socketsIn(this.#directory.stablePath);
    if (await this.#sockets.hasLiveSocket(this.#directory.stablePath)) return undefined;
    return { ...this.#heldBy(this.#directory.ref), deadSockets };
  }

  async release(): Promise<void> {
    this.#cancelExitTask();
    this.#cleanUp();
    this.#fcntl.release();
    await Promise.all([this.#releaseName?.(), this.#releaseSocket?.()]);
  }

  async #takeWithoutFcntl(): Promise<HeldLock | string | undefined> {
    // The abstract name is released: nothing keeps LOCK open in this form, so another file may get its inode.
    await this.#releaseName?.();
    const lock = await this.#takeSocket();
    if (!lock) return undefined;
    this.#restoreLockFile();
    if (!identify(this.#file)) return lock;
    // LOCK is renamed and not removed, since its user and mode may be what allows the database's owner to lock it.
    fs.renameSync(this.#file, this.#aside);
    this.#isAside = true;
    return this.#refusalIfLocked(this.#aside) ?? lock;
  }

  async #takeSocket(): Promise<HeldLock | undefined> {
    const { stablePath, ref } = this.#directory;
    const socket = await this.#sockets.lockWithSocket(stablePath);
    if (!socket) return undefined;
    this.#releaseSocket = socket.release;
    return this.#heldBy({ ...inodeRefOf(path.join(stablePath, socket.name)), path: path.join(ref.path, socket.name) });
  }

  async #holdName(lockFileInode: string): Promise<boolean> {
    this.#releaseName = await this.#sockets.holdAbstractName(`${this.#directory.ref.inode} ${lockFileInode}`);
    return this.#releaseName !== undefined;
  }

  #heldBy(holder: InodeRef): HeldLock {
    return { holder, lockFile: this.#lockFile, memory: this.#memory, release: () => this.release() };
  }

  #refusalIfLocked(file: string): string | undefined {
    const pid = findLockHolder(file, true);
    return pid === undefined ? undefined : explainLinks(`process ${pid} holds its LOCK file`, file);
  }

  /** Leaves LOCK as the database's owner expects to find it. It is synchronous, so that it can run at exit. */
  #cleanUp(): void {
    try {
      if (!this.#directory.isReachable) return;
      if (this.#isAside) this.#restoreLockFile();
      // If we created LOCK and nothing else has changed, the open was refused, and must leave the directory as it was.
      const isNeedless = this.#namesBefore !== undefined && this.#namesBefore === this.#otherNames();
      if (isNeedless && isInPlace({ ...this.#lockFile, path: this.#file })) fs.unlinkSync(this.#file);
    } catch {
      // A failure here does no harm: every engine creates LOCK if it is missing, and none minds a leftover.
    }
  }

  /**
   * Renames LOCK-aside back to LOCK, unless an intruder has made a new LOCK. A holder that was killed may have left the
   * file aside, so this also runs before the lock is taken.
   */
  #restoreLockFile(): void {
    if (!identify(this.#aside)) return;
    try {
      fs.linkSync(this.#aside, this.#file);
    } catch (error) {
      // A rename could replace a LOCK that was locked this instant, so it is used only where links cannot be made.
      if (!hasCode(error, 'EEXIST') && !identify(this.#file)) fs.renameSync(this.#aside, this.#file);
    }
    fs.rmSync(this.#aside, { force: true });
  }

  #otherNames(): string {
    const names = fs.readdirSync(this.#directory.stablePath).filter((name) => !isLockName(name));
    return names.sort().join('/');
  }
}

function explainLinks(refusal: string, lockFile: string): string {
  if ((fs.statSync(lockFile, { throwIfNoEntry: false })?.nlink ?? 1) <= 1) return refusal;
  return (
    `${refusal}. That file has another hard link, as after cp -al, so the holder may be in another directory: ` +
    'if nothing has this one open, delete its LOCK'
  );
}
