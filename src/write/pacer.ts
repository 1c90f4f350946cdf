import type { Environment } from '../state/environment.js';
import { nextTurn } from '../util/next-turn.js';

const MAX_BURST_MILLISECONDS = 2;
const settled = Promise.resolve();

/**
 * Decides when the pending batch is committed. That is usually in a microtask. But a loop of awaited writes would then
 * never leave the microtask queue, so after `MAX_BURST_MILLISECONDS` timers and I/O get a turn first.
 */
export class Pacer {
  readonly #environment: Environment;
  readonly #task: () => void;
  #isScheduled = false;
  #burstStart: number | undefined;
  #runsAfterTurn = false;

  constructor(environment: Environment, task: () => void) {
    this.#environment = environment;
    this.#task = task;
  }

  /**
   * Schedules the task, after a turn of the event loop if `afterTurn` is set. Calls before it has run share one run.
   */
  schedule(afterTurn: boolean): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    const now = this.#environment.now();
    if (this.#burstStart === undefined) {
      this.#burstStart = now;
      this.#environment.defer(this.#afterTurn);
    }
    if (!afterTurn && Math.abs(now - this.#burstStart) < MAX_BURST_MILLISECONDS) void settled.then(this.#run);
    else this.#runsAfterTurn = true;
  }

  readonly #run = (): void => {
    this.#isScheduled = false;
    this.#task();
  };

  readonly #afterTurn = (): void => {
    this.#burstStart = undefined;
    if (!this.#runsAfterTurn) return;
    this.#runsAfterTurn = false;
    this.#run();
  };
}

/**
 * Tells a long loop of asynchronous steps when to yield. Its microtasks alone would never give the event loop a turn.
 */
export class TimeSlice {
  readonly #environment: Environment;
  #burstStart: number;

  constructor(environment: Environment) {
    this.#environment = environment;
    this.#burstStart = environment.now();
  }

  get isDue(): boolean {
    return Math.abs(this.#environment.now() - this.#burstStart) >= MAX_BURST_MILLISECONDS;
  }

  async yieldToEventLoop(): Promise<void> {
    await nextTurn(this.#environment);
    this.#burstStart = this.#environment.now();
  }
}
