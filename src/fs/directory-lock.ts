// Node has no file lock, so each platform uses something else that the system takes back when its owner dies.

import fs from 'node:fs';
import path from 'node:path';
import { ShaleError } from '../errors.js';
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
    const lock = PLATFORMS_WITH_EXLOCK.includes(process.platform)
      ? lockByOpening(lockFile)
      : await lockByListening(absolute);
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

/** Sockets would not do on these systems: a busy listener refuses connections just as a dead one does. */
function lockByOpening(lockFile: string): DirectoryLock | undefined {
  const { O_CREAT, O_NONBLOCK, O_RDWR } = fs.constants;
  try {
    const descriptor = fs.openSync(lockFile, O_RDWR | O_CREAT | O_NONBLOCK | O_EXLOCK, 0o644);
    return { release: () => new Promise((resolve) => fs.close(descriptor, () => resolve())) };
  } catch (error) {
    if (hasCode(error, 'EAGAIN')) return undefined;
    throw error;
  }
}

async function lockByListening(directory: string): Promise<DirectoryLock | undefined> {
  // Loaded here so that readers and worker threads do not pay for node:net.
  const { lockWithPipe, lockWithSocket } = await import('./socket-lock.js');
  return process.platform === 'win32' ? lockWithPipe(directory) : lockWithSocket(directory);
}
