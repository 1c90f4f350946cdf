// RocksDB, LevelDB and Pebble lock LOCK with fcntl, and goleveldb with flock. Node can test neither, but Linux lists both.

import fs from 'node:fs';
import { hasCode } from './io-error.js';

/** Captures the process, the device's major and minor numbers in hex, the inode, and the last byte that is locked. */
const HELD_LOCK = /^\d+: (?:POSIX|OFDLCK|FLOCK) +\w+ +(?:READ|WRITE) +(-?\d+) +([\da-f]+):([\da-f]+):(\d+) \d+ (\w+)/gm;
/** SQLite locks a few bytes at one gibibyte, however short the file is. Another thread may look while it has only some. */
const SQLITE_FIRST_BYTE = 2 ** 30;
const SQLITE_LAST_BYTE = 2 ** 30 + 511;

/**
 * The process that has a lock on the whole file, as those engines take it, where that can be seen. Ours is on a part,
 * and counts only if `countsOurs`.
 * The file is never opened: closing it would drop every fcntl lock that this process has on it.
 * The kernel may take ten milliseconds over the list.
 */
export function findLockHolder(file: string, countsOurs = false): number | undefined {
  if (process.platform !== 'linux') return undefined;
  const target = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  if (!target) return undefined;
  const listing = ifVisible(() => fs.readFileSync('/proc/locks', 'latin1')) ?? '';
  for (const [, pid, major, minor, inode, end] of listing.matchAll(HELD_LOCK)) {
    const isOurs = Number(end) >= SQLITE_FIRST_BYTE && Number(end) <= SQLITE_LAST_BYTE;
    if (inode !== String(target.ino) || (isOurs && !countsOurs)) continue;
    // On btrfs and overlays, the list and `stat` give different devices for one file.
    const isSameDevice = deviceNumber(BigInt(`0x${major}`), BigInt(`0x${minor}`)) === target.dev;
    if (isSameDevice || findDescriptor(Number(pid), target) !== undefined) return Number(pid);
  }
  return undefined;
}

/**
 * How much of its file is locked through a descriptor of this process. The kernel joins the locks of one process, so
 * 'whole' means that a native engine in it has locked the file too. This takes microseconds.
 */
export function lockedThrough(descriptor: number): 'part' | 'whole' | 'nothing' {
  const info = ifVisible(() => fs.readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1')) ?? '';
  if (/^lock:.* POSIX .* EOF$/m.test(info)) return 'whole';
  return info.includes(` ${SQLITE_LAST_BYTE}\n`) ? 'part' : 'nothing';
}

/** The descriptor through which SQLite has locked the file, where that can be seen. */
export function findLockingDescriptor(file: string): number | undefined {
  const target = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  return target && findDescriptor('self', target, (descriptor) => lockedThrough(descriptor) === 'part');
}

function deviceNumber(major: bigint, minor: bigint): bigint {
  return (major << 8n) | (minor & 0xffn) | ((minor >> 8n) << 20n);
}

/** The first descriptor that a process has for the file and that `accepts`. The newest are tried first. */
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

/** /proc may be absent or closed to us, and its entries vanish. A want of descriptors says nothing of it, and is thrown. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (hasCode(error, 'EMFILE', 'ENFILE')) throw error;
    return undefined;
  }
}
