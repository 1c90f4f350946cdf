import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { asShaleError } from '../../util/errors.js';
import type { Source } from '../common/streams.js';

const MEMORY_SIZE = 4 << 20;

/** Keeps an input so that it can be read again: its start in memory, and the rest in a temporary file. */
export class Spool {
  size = 0;
  /** The number of bytes that the latest replay has read. */
  position = 0;
  readonly #start = Buffer.allocUnsafe(MEMORY_SIZE);
  #descriptor: number | undefined;

  /** Returns a source that reads from `input` and keeps a copy of all that it reads. */
  record(input: Source): Source {
    return {
      read: (buffer) => {
        const count = input.read(buffer);
        const inMemory = Math.max(0, Math.min(count, MEMORY_SIZE - this.size));
        if (inMemory > 0) this.#start.set(buffer.subarray(0, inMemory), this.size);
        if (inMemory < count) this.#withFile((file) => writeFileSync(file, buffer.subarray(inMemory, count)));
        this.size += count;
        return count;
      },
    };
  }

  replay(): Source {
    this.position = 0;
    return {
      read: (buffer) => {
        const { position, size } = this;
        if (position === size) return 0;
        const count =
          position < MEMORY_SIZE
            ? this.#start.copy(buffer, 0, position, Math.min(size, MEMORY_SIZE))
            : this.#withFile((file) => readSync(file, buffer, 0, buffer.length, position - MEMORY_SIZE));
        this.position += count;
        return count;
      },
    };
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /**
   * Calls `use` with the temporary file, creating it if need be. The file is private and is unlinked at once, so
   * nothing is left however the process ends.
   */
  #withFile<T>(use: (descriptor: number) => T): T {
    try {
      if (this.#descriptor === undefined) {
        const name = path.join(os.tmpdir(), `shale-${randomUUID()}`);
        this.#descriptor = openSync(name, 'wx+', 0o600);
        rmSync(name);
      }
      return use(this.#descriptor);
    } catch (error) {
      throw asShaleError(error, 'IO', `cannot keep the input in ${os.tmpdir()} (TMPDIR names another place)`);
    }
  }
}
