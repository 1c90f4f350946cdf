// Our first release ignores a lock that /proc/locks does not show it, and never touches LOCK. All that tells of its coming is
// its socket. A directory may be long, so it is listed only when it has changed.

import fs from 'node:fs';
import path from 'node:path';
import { hasCode, ioError } from './io-error.js';
import { isSocketName } from './lock-names.js';

/** For how long two changes may get the same time: a tick of the kernel's clock, or what a coarse file system rounds to. */
const TICK_MILLISECONDS = 20;
const COARSE_TICK_MILLISECONDS = 2000;

/** The writers' sockets in a directory, dead or alive. A link is never followed: it could lead to any socket on the machine. */
export function socketsIn(directory: string): string[] {
  const isSocket = (name: string) => fs.lstatSync(path.join(directory, name), { throwIfNoEntry: false })?.isSocket();
  return fs.readdirSync(directory).filter((name) => isSocketName(name) && isSocket(name));
}

/** One thread's watch for sockets that were not there when the lock was taken. */
export class SocketWatch {
  readonly #directory: string;
  readonly #known: readonly string[];
  #version: bigint | undefined;
  /** From when on a change is sure to give the directory another version. */
  #settlesAt = 0;
  #isSettled = false;

  constructor(directory: string, known: readonly string[]) {
    this.#directory = directory;
    this.#known = known;
  }

  /** `version` is the directory's, as it is now. */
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
      // The next look tries again, and sees it if the directory is gone.
      if (!hasCode(error, 'EMFILE', 'ENFILE', 'ENOENT')) throw ioError(error, 'list', this.#directory);
    }
    return false;
  }
}
