// Keeps a loop of reads from starving the event loop. The engine reads synchronously, so a loop that awaits reads would
// run on microtasks alone, and timers and I/O would never get a turn.

// The global `setImmediate` may be a test's fake timer. If that swallowed one callback, every later read would hang.
import { setImmediate } from 'node:timers';

const MAX_BURST_MILLISECONDS = 2;

/** Resolves at the event loop's next turn. The first call of `paced` after each turn creates it. */
let turn: Promise<void> | undefined;
let burstStart = 0;

/** Returns `result` at once or, if the event loop has already waited too long, a promise of it after the next turn. */
export function paced<Result>(result: Result): Result | Promise<Result> {
  const now = performance.now();
  if (turn) return now - burstStart < MAX_BURST_MILLISECONDS ? result : turn.then(() => result);
  burstStart = now;
  turn = new Promise((resolve) => {
    setImmediate(() => {
      turn = undefined;
      resolve();
    });
  });
  return result;
}
