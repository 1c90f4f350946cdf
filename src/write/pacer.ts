import type { Environment } from '../state/environment.js';
import { nextTurn } from '../util/next-turn.js';

const MAX_BURST_MILLISECONDS = 2;
const settled = Promise.resolve();

/** Runs a task in a microtask, unless those have kept the event loop waiting too long. Then timers and I/O go first. */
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

  /** Calls before the task has run share that run. */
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

/** For a long loop of asynchronous steps, whose microtasks alone would never let the event loop have a turn. */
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
