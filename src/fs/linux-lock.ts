// On Linux a socket keeps other writers of ours out, and an fcntl lock keeps RocksDB out. Where the runtime cannot take
// that, LOCK is kept out of the directory instead. Every engine makes that file before it reads anything, so one `stat`
// tells whether any has come, even from another container.

import fs from 'node:fs';
import path from 'node:path';
import type { HeldLock } from './directory-lock.js';
import { FcntlLock } from './fcntl-lock.js';
import type { LockLoss, LockProof } from './file-system.js';
import { hasCode } from './io-error.js';
import { isLockName, LOCK_ASIDE, LOCK_FILE } from './lock-names.js';
import { identify, isInPlace, markOf, type PinnedDirectory } from './marks.js';
import { findLockHolder } from './record-locks.js';

/** In a proof's memory, after the descriptor of the fcntl lock: whether the holder's thread is ending. */
const IS_ENDING = 1;

/** What this thread must do if it ends with locks held. `fs.cp` refuses a directory that holds a socket. */
const atExit = new Set<() => void>();

/** Returns why not, if someone else has the lock. */
export async function lockOnLinux(directory: PinnedDirectory): Promise<HeldLock | string | undefined> {
  // Loaded here so that readers and worker threads do not pay for node:net.
  const { lockWithSocket } = await import('./socket-lock.js');
  // The socket comes first, so that no second thread of this process ever opens LOCK.
  const socket = await lockWithSocket(directory.route);
  if (!socket) return undefined;
  const memory = new Int32Array(new SharedArrayBuffer(8));
  const lockFile = new LockFile(directory, memory);
  const onExit = (): void => {
    Atomics.store(memory, IS_ENDING, 1);
    lockFile.tidy();
    socket.unlink();
  };
  const release = async (): Promise<void> => {
    atExit.delete(onExit);
    if (atExit.size === 0) process.off('exit', runAtExit);
    lockFile.release();
    await socket.release();
  };
  if (atExit.size === 0) process.on('exit', runAtExit);
  atExit.add(onExit);
  try {
    const holder = {
      ...markOf(path.join(directory.route, socket.name)),
      path: path.join(directory.mark.path, socket.name),
    };
    const refusal = lockFile.take();
    if (refusal === undefined) return { holder, lockFile: lockFile.mark, memory, release };
    await release();
    return refusal;
  } catch (error) {
    await release();
    throw error;
  }
}

export function checkOnLinux({ holder, lockFile, memory }: LockProof, seeksFlock: boolean): LockLoss | undefined {
  // The lock's files have been tidied away, and the application's own exit listeners may still write.
  if (Atomics.load(memory, IS_ENDING) !== 0) return undefined;
  if (!isInPlace(holder)) return 'removed';
  if (!isInPlace(lockFile)) return 'contested';
  if (lockFile.inode === undefined) return undefined;
  if (FcntlLock.isContested(lockFile.path, memory)) return 'contested';
  return seeksFlock && findLockHolder(lockFile.path) !== undefined ? 'contested' : undefined;
}

function runAtExit(): void {
  for (const task of atExit) task();
}

/** What is done with LOCK while the socket is held. */
class LockFile {
  /** Without an inode, unless it is locked. */
  mark: LockProof['lockFile'];
  readonly #directory: PinnedDirectory;
  readonly #file: string;
  readonly #aside: string;
  readonly #fcntl: FcntlLock;
  /** What else the directory held, if the lock made LOCK. */
  #namesBefore: string | undefined;

  constructor(directory: PinnedDirectory, memory: Int32Array) {
    this.mark = { path: path.join(directory.mark.path, LOCK_FILE), inode: undefined };
    this.#directory = directory;
    this.#file = path.join(directory.route, LOCK_FILE);
    this.#aside = path.join(directory.route, LOCK_ASIDE);
    this.#fcntl = new FcntlLock(this.mark.path, memory);
  }

  /** Returns why not, if another program has it. */
  take(): string | undefined {
    const heldBy = (pid: number | undefined) => (pid === undefined ? pid : `process ${pid} holds its LOCK file`);
    this.#bringBack();
    const refusal = heldBy(findLockHolder(this.#file));
    if (refusal) return refusal;
    const wasThere = identify(this.#file) !== undefined;
    const outcome = this.#fcntl.take();
    if (outcome === 'refused') return 'another program holds its LOCK file';
    if (outcome === 'taken') {
      this.mark = markOf(this.mark.path);
      if (!wasThere) this.#namesBefore = this.#otherNames();
      return undefined;
    }
    if (!identify(this.#file)) return undefined;
    // It is kept, since its owner and mode may be what lets the database's owner lock it.
    fs.renameSync(this.#file, this.#aside);
    return heldBy(findLockHolder(this.#aside));
  }

  release(): void {
    this.tidy();
    this.#fcntl.release();
  }

  /** Leaves LOCK as its owner expects to find it. */
  tidy(): void {
    try {
      if (!this.#directory.isReachable) return;
      this.#bringBack();
      // An open that was refused leaves the directory as it was.
      const isNeedless = this.#namesBefore !== undefined && this.#namesBefore === this.#otherNames();
      if (isNeedless && isInPlace({ ...this.mark, path: this.#file })) fs.unlinkSync(this.#file);
    } catch {
      // Any engine makes LOCK if it is missing, and none minds what is left.
    }
  }

  /** Gives LOCK its name again, unless an intruder has made another. A holder that was killed may have left it aside. */
  #bringBack(): void {
    if (!identify(this.#aside)) return;
    try {
      fs.linkSync(this.#aside, this.#file);
    } catch (error) {
      // A rename could replace a file that was locked this instant, so it is only for where no link can be made.
      if (!hasCode(error, 'EEXIST') && !identify(this.#file)) fs.renameSync(this.#aside, this.#file);
    }
    fs.rmSync(this.#aside, { force: true });
  }

  #otherNames(): string {
    const names = fs.readdirSync(this.#directory.route).filter((name) => !isLockName(name));
    return names.sort().join('/');
  }
}
