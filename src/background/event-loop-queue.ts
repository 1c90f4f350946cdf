import type { TaskQueue } from './inline-link.js';

/** Once tasks have run for this long, no further task starts until the event loop has had a turn. */
const TURN_MILLISECONDS = 2;

/** Runs tasks in order, between turns of this thread's event loop. */
export class EventLoopQueue implements TaskQueue {
  readonly #tasks: (() => void)[] = [];
  #turn: NodeJS.Immediate | NodeJS.Timeout | undefined;
  #isAwaited = true;

  schedule(task: () => void): void {
    this.#tasks.push(task);
    this.#askForTurn();
  }

  runOne(): void {
    this.#tasks.shift()?.();
  }

  keepAlive(isAwaited: boolean): void {
    this.#isAwaited = isAwaited;
    if (isAwaited) this.#turn?.ref();
  }

  #askForTurn(): void {
    if (this.#tasks.length === 0) return;
    // An unreferenced immediate would not wake a sleeping event loop, so work that nobody awaits uses a timer.
    this.#turn ??= this.#isAwaited ? setImmediate(this.#takeTurn) : setTimeout(this.#takeTurn).unref();
  }

  readonly #takeTurn = (): void => {
    const end = performance.now() + TURN_MILLISECONDS;
    try {
      do this.runOne();
      while (this.#tasks.length > 0 && performance.now() < end);
    } finally {
      this.#turn = undefined;
      this.#askForTurn();
    }
  };
}
