import { ShaleError } from '../../util/errors.js';
import { Output } from './output.js';
import { ProgressLine } from './progress.js';
import { ReaderGone, type Source, type Streams } from './streams.js';

/** What a tool talks through. */
export interface Terminal {
  readonly input: Source;
  readonly out: Output;
  readonly progress: ProgressLine;
  /** Writes a line to standard error, after whatever `out` holds. The work goes on even if nobody reads it. */
  warn(message: string): void;
}

/** For output that is not the purpose of the work, and so must not end it with a status of 0. */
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
 * Runs a tool and gives its exit status: what `body` returns (0 for nothing), 1 with the message of a ShaleError,
 * and 0 without a word when the reader of the output has gone.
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
