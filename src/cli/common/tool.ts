import { ShaleError } from '../../util/errors.js';
import { Output } from './output.js';
import { ProgressLine } from './progress.js';
import { ReaderGone, type Source, type Streams } from './streams.js';

/** The input, output, progress line and warnings of one run of a tool. */
export interface Terminal {
  readonly input: Source;
  readonly out: Output;
  readonly progress: ProgressLine;
  /** Flushes `out`, then writes a line to standard error. A closed pipe does not stop the tool here. */
  warn(message: string): void;
}

/**
 * Calls `write` and ignores a closed pipe. Use it for output that only reports on the work: `ReaderGone` would
 * otherwise end that work early, with an exit status of 0.
 */
export function evenIfUnread(write: () => unknown): void {
  try {
    write();
  } catch (error) {
    if (!(error instanceof ReaderGone)) throw error;
  }
}

function openTerminal({ stdin, stdout, stderr }: Streams): Terminal {
  const progress = new ProgressLine(stderr);
  const errors = new Output(stderr);
  const out = new Output({
    isTerminal: stdout.isTerminal,
    write(bytes) {
      if (stdout.isTerminal) progress.clear();
      stdout.write(bytes);
    },
  });
  const warn = (message: string) => {
    try {
      evenIfUnread(() => out.flush());
    } finally {
      progress.clear();
      evenIfUnread(() => errors.line(message).flush());
    }
  };
  return { input: stdin, out, progress, warn };
}

/**
 * Runs a tool and returns its exit status. That is what `body` returns, or 0 if it returns nothing. A `ShaleError`
 * prints its message and gives 1. A closed output pipe ends the tool silently.
 */
export async function runTool(
  name: string,
  streams: Streams,
  body: (terminal: Terminal) => Promise<number | undefined> | number | undefined,
): Promise<number> {
  const terminal = openTerminal(streams);
  let status = 0;
  try {
    try {
      status = (await body(terminal)) ?? 0;
      terminal.out.flush();
    } catch (error) {
      if (!(error instanceof ShaleError)) throw error;
      status = 1;
      terminal.warn(`${name}: ${error.message}`);
    }
  } catch (error) {
    if (!(error instanceof ReaderGone)) throw error;
  } finally {
    terminal.progress.clear();
  }
  return status;
}
