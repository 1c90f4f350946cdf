import { fstatSync, readSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { asShaleError } from '../../util/errors.js';

/**
 * A destination for bytes. `write` blocks until they are accepted, which provides back-pressure, and must not keep a
 * reference to them.
 */
export interface Sink {
  readonly isTerminal: boolean;
  write(bytes: Uint8Array): void;
}

export interface Source {
  /** Waits for input, and returns how many bytes it put in `buffer`: 0 at the end. */
  read(buffer: Uint8Array): number;
}

/** The three standard streams of one run of a tool. */
export interface Streams {
  readonly stdin: Source;
  readonly stdout: Sink;
  readonly stderr: Sink;
}

/** Thrown by a write to a pipe whose reader has gone, as after `| head`. It ends the tool, and is not a failure. */
export class ReaderGone extends Error {}

const pauseCell = new Int32Array(new SharedArrayBuffer(4));
const LONGEST_PAUSE_MS = 20;

/**
 * Retries a read or write until it succeeds. A parent process may hand over a non-blocking descriptor, and Node offers
 * no way to wait on such a descriptor synchronously.
 */
function blocking(attempt: () => number, doing: string): number {
  for (let pause = 0.05; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    try {
      return attempt();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EOF') return 0;
      if (code === 'EPIPE' || code === 'ECONNRESET') throw new ReaderGone();
      if (code !== 'EAGAIN') throw asShaleError(error, 'IO', doing);
      Atomics.wait(pauseCell, 0, 0, pause);
    }
  }
}

/** Loading `node:tty` takes milliseconds, so files and pipes are told apart without it. */
function isTerminal(descriptor: number): boolean {
  if (!fstatSync(descriptor).isCharacterDevice()) return false;
  return (createRequire(import.meta.url)('node:tty') as typeof import('node:tty')).isatty(descriptor);
}

function descriptorSink(descriptor: number, name: string): Sink {
  return {
    isTerminal: isTerminal(descriptor),
    write(bytes) {
      for (let done = 0; done < bytes.length; ) {
        done += blocking(() => writeSync(descriptor, bytes, done), `Cannot write to ${name}`);
      }
    },
  };
}

export function processStreams(): Streams {
  return {
    stdin: { read: (buffer) => blocking(() => readSync(0, buffer), 'Cannot read standard input') },
    stdout: descriptorSink(1, 'standard output'),
    stderr: descriptorSink(2, 'standard error'),
  };
}
