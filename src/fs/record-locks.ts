// RocksDB and LevelDB hold a POSIX record lock on LOCK. Node cannot test one, but Linux lists them.

import fs from 'node:fs';

/** Captures the process, the device's major and minor numbers in hex, and the inode. */
const HELD_LOCK = /^\d+: (?:POSIX|OFDLCK) +\w+ +WRITE +(-?\d+) +([\da-f]+):([\da-f]+):(\d+) /gm;

/**
 * The process that has a write lock on the file, where that can be seen.
 * The file is never opened: closing it would drop the lock of a native RocksDB in this very process.
 */
export function findRecordLockHolder(file: string): number | undefined {
  if (process.platform !== 'linux') return undefined;
  const target = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  if (!target) return undefined;
  const table = ifVisible(() => fs.readFileSync('/proc/locks', 'latin1')) ?? '';
  for (const [, pid, major, minor, inode] of table.matchAll(HELD_LOCK)) {
    if (inode !== String(target.ino)) continue;
    if (deviceNumber(BigInt(`0x${major}`), BigInt(`0x${minor}`)) === target.dev || hasOpen(Number(pid), target)) {
      return Number(pid);
    }
  }
  return undefined;
}

function deviceNumber(major: bigint, minor: bigint): bigint {
  return (major << 8n) | (minor & 0xffn) | ((minor >> 8n) << 20n);
}

/** On btrfs and overlays, the list and `stat` give different devices for one file. */
function hasOpen(pid: number, target: fs.BigIntStats): boolean {
  const descriptors = ifVisible(() => fs.readdirSync(`/proc/${pid}/fd`)) ?? [];
  return descriptors.some((descriptor) => {
    const open = ifVisible(() => fs.statSync(`/proc/${pid}/fd/${descriptor}`, { bigint: true }));
    return open?.ino === target.ino && open.dev === target.dev;
  });
}

/** /proc may be absent or closed to us, and its entries vanish. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
