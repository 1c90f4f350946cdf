import type { Database } from '../../index.js';
import type { Logger } from './logging.js';

/** The longest delay that `setTimeout` accepts. Node fires a timer with a longer delay immediately. */
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Schedule {
  readonly name: string;
  /** The milliseconds before the first run, and from the end of each run to the next, so that runs never overlap. */
  readonly interval: number;
  /** The milliseconds after which a run is logged as slow. The run is not interrupted. */
  readonly timeout?: number;
  run(signal: AbortSignal): Promise<void> | void;
}

/** Runs a task periodically until the database is closed. A failed run is logged, and does not stop later runs. */
export function repeatUntilClosed(db: Database, { name, interval, timeout, run }: Schedule, log: Logger): void {
  const closing = new AbortController();
  const { signal } = closing;
  let cancelTimer = after(interval, runOnce);
  db.on('close', () => {
    closing.abort();
    cancelTimer();
  });

  async function runOnce(): Promise<void> {
    if (timeout) cancelTimer = after(timeout, () => log('WARN', `${name} has run for over ${timeout} ms`));
    try {
      await run(signal);
    } catch (error) {
      if (!signal.aborted) log('ERROR', `${name} failed: ${(error as Error).message}`);
    }
    cancelTimer();
    if (!signal.aborted) cancelTimer = after(interval, runOnce);
  }
}

/** Starts a timer of any length that does not keep the process alive. Returns a function that cancels it. */
function after(milliseconds: number, action: () => void): () => void {
  let timer: NodeJS.Timeout;
  const wait = (left: number): void => {
    const next = left > LONGEST_TIMER ? () => wait(left - LONGEST_TIMER) : action;
    timer = setTimeout(next, Math.min(left, LONGEST_TIMER)).unref();
  };
  wait(milliseconds);
  return () => clearTimeout(timer);
}
