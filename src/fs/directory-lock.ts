// Node has no file lock, so each platform uses something else that the system takes back when its owner dies.

import fs from 'node:fs';
import path from 'node:path';
import { notSupported, ShaleError } from '../errors.js';
import type { DirectoryLock } from './file-system.js';
import { hasCode, ioError } from './io-error.js';
import { findRecordLockHolder } from './record-locks.js';

/** On macOS and the BSDs, this flag makes `open` take a lock on the whole file. Node passes it on but has no name for it. */
const O_EXLOCK = 0x20;
const PLATFORMS_WITH_EXLOCK = ['darwin', 'freebsd', 'netbsd', 'openbsd'];

export async function lockDirectory(directory: string): Promise<DirectoryLock> {
  try {
    const absolute = path.resolve(directory);
    const lockFile = path.join(absolute, 'LOCK');
    const holder = findRecordLockHolder(lockFile);
    if (holder !== undefined) throw locked(directory, `process ${holder} holds its LOCK file, as RocksDB does`);
    const lock = await takeLock(absolute, lockFile);
    if (!lock) throw locked(directory, 'another writer has it open, in this process or another');
    return releasedOnce(lock);
  } catch (error) {
    throw ioError(error, 'lock', directory);
  }
}

function locked(directory: string, reason: string): ShaleError {
  return new ShaleError('LOCKED', `${directory} is locked: ${reason}`);
}

function releasedOnce(lock: DirectoryLock): DirectoryLock {
  let released: Promise<void> | undefined;
  return { release: () => (released ??= lock.release()) };
}

/** Undefined if someone else has the lock. */
async function takeLock(directory: string, lockFile: string): Promise<DirectoryLock | undefined> {
  if (PLATFORMS_WITH_EXLOCK.includes(process.platform)) return lockByOpening(lockFile);
  // Loaded here so that readers and worker threads do not pay for node:net.
  const { lockWithPipe, lockWithSocket } = await import('./socket-lock.js');
  if (process.platform !== 'win32') return lockWithSocket(directory);
  const pipe = await lockWithPipe(directory);
  return pipe && alsoKeepOpen(lockFile, pipe);
}

/** Sockets would not do on these systems: a busy listener refuses connections just as a dead one does. */
function lockByOpening(lockFile: string): DirectoryLock | undefined {
  const flags = fs.constants.O_NONBLOCK | O_EXLOCK;
  const held = openUnless('EAGAIN', lockFile, flags);
  if (held === undefined) return undefined;
  try {
    // Another runtime may drop a flag that it does not know, and then nothing is locked.
    const second = openUnless('EAGAIN', lockFile, flags);
    if (second === undefined) return { release: () => close(held) };
    fs.closeSync(second);
    throw notSupported(`cannot lock ${lockFile}: this runtime or file system ignores O_EXLOCK`);
  } catch (error) {
    fs.closeSync(held);
    throw error;
  }
}

/** On Windows, RocksDB's lock is to open LOCK without sharing it. So its open and ours exclude each other. */
async function alsoKeepOpen(lockFile: string, pipe: DirectoryLock): Promise<DirectoryLock | undefined> {
  let held: number | undefined;
  try {
    held = openUnless('EBUSY', lockFile, 0);
  } finally {
    if (held === undefined) await pipe.release();
  }
  return held === undefined ? undefined : { release: () => close(held).then(() => pipe.release()) };
}

/** Undefined if the system answers with `refusal`. */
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
