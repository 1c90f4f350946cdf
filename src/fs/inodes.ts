// Identifies files by their inodes, in order to notice when a path no longer leads to the file that it once did.

import fs from 'node:fs';
import type { FileIdentity, InodeRef } from './file-system.js';
import { hasCode, ioError } from './io-error.js';

/** Returns the identity of the file at a path, or undefined if there is none. The file is not opened. */
export function identify(path: string): FileIdentity | undefined {
  try {
    const found = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
    return found && { inode: inodeOf(found), size: Number(found.size), version: found.mtimeNs };
  } catch (error) {
    if (hasCode(error, 'ENOTDIR', 'ELOOP', 'ESTALE')) return undefined;
    throw ioError(error, 'examine', path);
  }
}

export const inodeOf = ({ dev, ino }: fs.BigIntStats): string => `${dev}:${ino}`;

/** Records which file is at a path now. If there is none, the result has no inode. */
export const inodeRefOf = (path: string): InodeRef => ({ path, inode: identify(path)?.inode });

/** Returns whether the path still leads to the recorded file, or still leads to nothing. */
export const isInPlace = ({ path, inode }: InodeRef): boolean => identify(path)?.inode === inode;

/**
 * A directory that is kept open, so that if it is removed, a new directory cannot get the same inode and pass for it.
 */
export class PinnedDirectory {
  readonly ref: InodeRef;
  /**
   * A short path through /proc that leads to the directory wherever it is moved. Without /proc, it is the given path.
   */
  readonly stablePath: string;
  readonly #descriptor: number | undefined;

  constructor(path: string) {
    // Windows needs no descriptor, since it does not reuse file ids. It would also refuse to remove an open directory.
    const descriptor = process.platform === 'win32' ? undefined : fs.openSync(path, 'r');
    this.#descriptor = descriptor;
    this.ref =
      descriptor === undefined
        ? inodeRefOf(path)
        : { path, inode: inodeOf(fs.fstatSync(descriptor, { bigint: true })) };
    const throughProc = `/proc/self/fd/${descriptor}`;
    this.stablePath = process.platform === 'linux' && fs.existsSync(throughProc) ? throughProc : path;
  }

  get isReachable(): boolean {
    return isInPlace({ ...this.ref, path: this.stablePath });
  }

  close(): void {
    if (this.#descriptor !== undefined) fs.closeSync(this.#descriptor);
  }
}
