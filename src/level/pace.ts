// Reads are done during the call, so a loop that awaits them would run on microtasks alone and starve timers and I/O.

// Not the global one: a turn that a test's fake timers swallowed would hold up every later read.
import { setImmediate } from 'node:timers';

const MAX_BURST_MILLISECONDS = 2;

/** Settles at the event loop's next turn. It exists from the first result after a turn. */
let turn: Promise<void> | undefined;
let burstStart = 0;

/** Gives a result back at once or, if the event loop has waited too long, after its next turn. */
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
