// Notices a writer that has locked the directory with a socket while we hold the fcntl lock. shaledb's first release
// does that when /proc/locks does not show it our lock. It never touches LOCK, so its socket is the only evidence. A
// directory may have many files, so it is listed only when its modification time says that it may have changed.

import fs from 'node:fs';
import path from 'node:path';
import { hasCode, ioError } from './io-error.js';
import { isSocketName } from './lock-names.js';

/**
 * Two changes within this time may get the same timestamp. It is a tick of the kernel's clock, or the precision of a
 * coarse file system.
 */
const TICK_MILLISECONDS = 20;
const COARSE_TICK_MILLISECONDS = 2000;

/**
 * Lists the lock sockets in a directory, dead or alive. Links are not followed, since one could lead to any socket on
 * the machine.
 */
export function socketsIn(directory: string): string[] {
  const isSocket = (name: string) => fs.lstatSync(path.join(directory, name), { throwIfNoEntry: false })?.isSocket();
  return fs.readdirSync(directory).filter((name) => isSocketName(name) && isSocket(name));
}

/** Watches, for one thread, for lock sockets that were not there when the lock was taken. */
export class SocketWatch {
  readonly #directory: string;
  readonly #known: readonly string[];
  #version: bigint | undefined;
  /**
   * The time after which any change is sure to give the directory a new version. Only a listing made after it stays
   * valid.
   */
  #settlesAt = 0;
  #isSettled = false;

  constructor(directory: string, known: readonly string[]) {
    this.#directory = directory;
    this.#known = known;
  }

  /** Returns whether a new socket has appeared. `version` is the directory's present modification time. */
  hasNewSocket(version: bigint): boolean {
    if (version === this.#version && this.#isSettled) return false;
    const now = performance.now();
    if (version !== this.#version) {
      this.#version = version;
      this.#settlesAt = now + (version % 1_000_000n === 0n ? COARSE_TICK_MILLISECONDS : TICK_MILLISECONDS);
      this.#isSettled = false;
    }
    try {
      if (socketsIn(this.#directory).some((name) => !this.#known.includes(name))) return true;
      this.#isSettled = now >= this.#settlesAt;
    } catch (error) {
      // After these errors the next call lists again. A directory that is gone is noticed by the lock's other checks.
      if (!hasCode(error, 'EMFILE', 'ENFILE', 'ENOENT')) throw ioError(error, 'list', this.#directory);
    }
    return false;
  }
}
