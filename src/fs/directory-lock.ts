// The lock that gives a directory one writer. Node has no call for a file lock, so each platform uses something else:
//
//   Linux              an fcntl lock through SQLite, or else a socket in the directory (linux-lock.ts)
//   macOS, the BSDs    LOCK, opened with O_EXLOCK
//   Windows            a named pipe, and LOCK kept open
//
// The invariants are:
// 1. At most one writer of ours holds the lock, across threads and processes.
// 2. The system releases the lock when its holder dies, so nothing has to be cleaned up before the next open.
// 3. The directory is pinned while it is locked, so a new directory at the same path is never taken for it.
//
// A lock can still be lost: the directory may be removed, or an engine that cannot see the lock may open it. We call
// such an engine an intruder. `checkLock` lets any thread notice a loss, and the directory guard then stops all writes.

import fs from 'node:fs';
import path from 'node:path';
import { notSupported, ShaleError } from '../util/errors.js';
import type { DirectoryLock, LockLoss, LockSearch, LockToken } from './file-system.js';
import { inodeRefOf, isInPlace, PinnedDirectory } from './inodes.js';
import { hasCode, ioError } from './io-error.js';
import { checkOnLinux, lockOnLinux } from './linux-lock.js';
import { LOCK_FILE } from './lock-names.js';

/** On macOS and the BSDs, this flag makes `open` lock the whole file. Node passes it on but has no name for it. */
const O_EXLOCK = 0x20;
const PLATFORMS_WITH_EXLOCK = ['darwin', 'freebsd', 'netbsd', 'openbsd'];

/** A lock as one platform's code returns it. */
export interface HeldLock extends Omit<LockToken, 'directory'> {
  release(): Promise<void>;
}

export async function lockDirectory(directory: string): Promise<DirectoryLock> {
  const pinned: PinnedDirectory[] = [];
  const pin = (target: string): PinnedDirectory => {
    try {
      return pinned[pinned.push(new PinnedDirectory(path.resolve(target))) - 1] as PinnedDirectory;
    } catch (error) {
      throw ioError(error, 'lock', target);
    }
  };
  const unpin = (): void => {
    for (const each of pinned) each.close();
  };
  try {
    const own = pin(directory);
    const lock = (await takeLock(own)) ?? 'another writer has it open, in this process or another';
    if (typeof lock === 'string') throw new ShaleError('LOCKED', `${directory} is locked: ${lock}`);
    const { release, ...refs } = lock;
    let released: Promise<void> | undefined;
    return {
      token: { directory: own.ref, ...refs },
      pin: (other) => pin(other).ref,
      release: () => (released ??= release().finally(unpin)),
    };
  } catch (error) {
    unpin();
    throw ioError(error, 'lock', directory);
  }
}

export function checkLock(token: LockToken, search: LockSearch): LockLoss | undefined {
  if (token.holder.path !== token.lockFile.path) return checkOnLinux(token, search);
  // The other systems keep every engine out for as long as LOCK stays in its place.
  return isInPlace(token.holder) ? undefined : 'removed';
}

/**
 * Takes the platform's lock. Returns undefined if another writer has it, or a reason if more is known about the holder.
 */
async function takeLock(directory: PinnedDirectory): Promise<HeldLock | string | undefined> {
  const lockFile = path.join(directory.ref.path, LOCK_FILE);
  if (PLATFORMS_WITH_EXLOCK.includes(process.platform)) return lockByOpening(lockFile);
  return process.platform === 'win32' ? lockOnWindows(lockFile) : lockOnLinux(directory);
}

/**
 * Locks with O_EXLOCK. Sockets would not do on these systems, where a busy listener refuses connections as a dead one
 * does.
 */
function lockByOpening(lockFile: string): HeldLock | undefined {
  const flags = fs.constants.O_NONBLOCK | O_EXLOCK;
  const held = openUnless('EAGAIN', lockFile, flags);
  if (held === undefined) return undefined;
  try {
    // A runtime may drop a flag that it does not know, and lock nothing. So a second open must fail, to prove the lock.
    const second = openUnless('EAGAIN', lockFile, flags);
    if (second === undefined) return heldOpen(lockFile, () => close(held));
    fs.closeSync(second);
    throw notSupported(`cannot lock ${lockFile}: this runtime or file system ignores O_EXLOCK`);
  } catch (error) {
    fs.closeSync(held);
    throw error;
  }
}

/**
 * Locks on Windows. The pipe keeps out writers of ours. RocksDB locks by opening LOCK without sharing it, so its open
 * of that file and ours exclude each other.
 */
async function lockOnWindows(lockFile: string): Promise<HeldLock | undefined> {
  const { lockWithPipe } = await import('./socket-lock.js');
  const releasePipe = await lockWithPipe(path.dirname(lockFile));
  if (!releasePipe) return undefined;
  let held: number | undefined;
  try {
    held = openUnless('EBUSY', lockFile, 0);
  } finally {
    if (held === undefined) await releasePipe();
  }
  return held === undefined ? undefined : heldOpen(lockFile, () => close(held).then(releasePipe));
}

function heldOpen(lockFile: string, release: HeldLock['release']): HeldLock {
  const ref = inodeRefOf(lockFile);
  return { holder: ref, lockFile: ref, memory: new Int32Array(0), release };
}

/** Opens LOCK, creating it if need be. Returns undefined if the system answers with the error code `refusal`. */
function openUnless(refusal: string, lockFile: string, flags: number): number | undefined {
  try {
    return fs.openSync(lockFile, fs.constants.O_RDWR | fs.constants.O_CREAT | flags, 0o644);
  } catch (error) {
    if (hasCode(error, refusal)) return undefined;
    throw error;
  }
}

function close(descriptor: number): Promise<void> {
  return new Promise((resolve) => fs.close(descriptor, () => resolve()));
}
