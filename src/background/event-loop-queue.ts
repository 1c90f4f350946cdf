import type { TaskQueue } from './inline-link.js';

/** After this long, no further task is begun before the event loop has had a turn. */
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
    // An immediate that does not hold the process would not wake a sleeping event loop either.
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
