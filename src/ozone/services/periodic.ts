import type { Database } from '../../index.js';
import type { Logger } from './logging.js';

/** Node runs a timer at once if it is set for longer. */
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Schedule {
  readonly name: string;
  /** Milliseconds before the first run, and from the end of each to the next, so that runs never overlap. */
  readonly interval: number;
  /** A run that takes longer is logged, and goes on. */
  readonly timeout?: number;
  run(signal: AbortSignal): Promise<void> | void;
}

/** Runs a task again and again until the database is closed. A failure is logged, and the next run is still made. */
export function repeatUntilClosed(db: Database, { name, interval, timeout, run }: Schedule, log: Logger): void {
  const closing = new AbortController();
  const { signal } = closing;
  let cancelTimer = after(interval, turn);
  db.on('close', () => {
    closing.abort();
    cancelTimer();
  });

  async function turn(): Promise<void> {
    if (timeout) cancelTimer = after(timeout, () => log('WARN', `${name} has run for over ${timeout} ms`));
    try {
      await run(signal);
    } catch (error) {
      if (!signal.aborted) log('ERROR', `${name} failed: ${(error as Error).message}`);
    }
    cancelTimer();
    if (!signal.aborted) cancelTimer = after(interval, turn);
  }
}

/** A timer that does not keep the process alive. Returns what cancels it. */
function after(milliseconds: number, action: () => void): () => void {
  let timer: NodeJS.Timeout;
  const wait = (left: number): void => {
    const next = left > LONGEST_TIMER ? () => wait(left - LONGEST_TIMER) : action;
    timer = setTimeout(next, Math.min(left, LONGEST_TIMER)).unref();
  };
  wait(milliseconds);
  return () => clearTimeout(timer);
}
