import fs from 'node:fs';
import type { FileIdentity, InodeRef } from './file-system.js';
import { hasCode, ioError } from './io-error.js';

/** Undefined if nothing is there. The file is not opened. */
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

/** What is at the path now, which may be nothing. */
export const inodeRefOf = (path: string): InodeRef => ({ path, inode: identify(path)?.inode });

export const isInPlace = ({ path, inode }: InodeRef): boolean => identify(path)?.inode === inode;

/** A directory that is kept open, so that one made after its removal cannot get the same inode. */
export class PinnedDirectory {
  readonly ref: InodeRef;
  /** A short path that leads to it wherever it is moved, if the system has one. If not, the path that it was given. */
  readonly stablePath: string;
  readonly #descriptor: number | undefined;

  constructor(path: string) {
    // Windows does not use a file's number again, and would refuse to remove a directory that is open.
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
