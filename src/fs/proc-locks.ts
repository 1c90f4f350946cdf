// Finds out who has locked a file, by reading Linux's /proc. RocksDB, LevelDB and Pebble lock LOCK with fcntl, and
// goleveldb with flock. Node has no call to test either kind of lock, but /proc/locks lists both.

import fs from 'node:fs';
import { hasCode } from './io-error.js';

/**
 * Matches a line of /proc/locks. It captures the process, the device's major and minor numbers in hex, the inode, and
 * the last byte that is locked.
 */
const HELD_LOCK = /^\d+: (?:POSIX|OFDLCK|FLOCK) +\w+ +(?:READ|WRITE) +(-?\d+) +([\da-f]+):([\da-f]+):(\d+) \d+ (\w+)/gm;
/**
 * Our fcntl lock is SQLite's, which covers these bytes however short the file is. SQLite locks them in steps, so a lock
 * that ends anywhere among them is ours.
 */
const SQLITE_FIRST_BYTE = 2 ** 30;
const SQLITE_LAST_BYTE = 2 ** 30 + 511;

/**
 * Returns the process that has locked the whole file, as other engines do, if /proc shows one. A lock of ours covers
 * only a part of the file, and counts only with `countsOurs`.
 *
 * The file is never opened, because closing it would drop every fcntl lock that this process has on it. The kernel may
 * take ten milliseconds to produce the list.
 */
export function findLockHolder(file: string, countsOurs = false): number | undefined {
  if (process.platform !== 'linux') return undefined;
  const target = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  if (!target) return undefined;
  const listing = ifVisible(() => fs.readFileSync('/proc/locks', 'latin1')) ?? '';
  for (const [, pid, major, minor, inode, end] of listing.matchAll(HELD_LOCK)) {
    const isOurs = Number(end) >= SQLITE_FIRST_BYTE && Number(end) <= SQLITE_LAST_BYTE;
    if (inode !== String(target.ino) || (isOurs && !countsOurs)) continue;
    // On btrfs and overlays, the list and `stat` give different devices for one file. Then the process's descriptors
    // decide.
    const isSameDevice = deviceNumber(BigInt(`0x${major}`), BigInt(`0x${minor}`)) === target.dev;
    if (isSameDevice || findDescriptor(Number(pid), target) !== undefined) return Number(pid);
  }
  return undefined;
}

/**
 * Returns how much of a file is locked through one descriptor of this process. The kernel merges the locks of a
 * process, so 'whole' means that a native engine in this process has locked the file too. This takes microseconds.
 */
export function lockedThrough(descriptor: number): 'part' | 'whole' | 'nothing' {
  const info = ifVisible(() => fs.readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1')) ?? '';
  if (/^lock:.* POSIX .* EOF$/m.test(info)) return 'whole';
  return info.includes(` ${SQLITE_LAST_BYTE}\n`) ? 'part' : 'nothing';
}

/** Returns the descriptor through which SQLite has locked the file, if /proc shows it. */
export function findLockingDescriptor(file: string): number | undefined {
  const target = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  return target && findDescriptor('self', target, (descriptor) => lockedThrough(descriptor) === 'part');
}

function deviceNumber(major: bigint, minor: bigint): bigint {
  return (major << 8n) | (minor & 0xffn) | ((minor >> 8n) << 20n);
}

/** Returns the highest descriptor that a process has open on the file and for which `accepts` is true. */
function findDescriptor(
  pid: number | 'self',
  target: fs.BigIntStats,
  accepts = (_descriptor: number): boolean => true,
): number | undefined {
  const descriptors = ifVisible(() => fs.readdirSync(`/proc/${pid}/fd`)) ?? [];
  return descriptors.map(Number).findLast((descriptor) => {
    const open = ifVisible(() => fs.statSync(`/proc/${pid}/fd/${descriptor}`, { bigint: true }));
    return open?.ino === target.ino && open.dev === target.dev && accepts(descriptor);
  });
}

/**
 * Reads something from /proc, and returns undefined if /proc is absent, is closed to us, or has lost the entry. Running
 * out of descriptors says nothing about the entry, so that error is thrown.
 */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (hasCode(error, 'EMFILE', 'ENFILE')) throw error;
    return undefined;
  }
}
