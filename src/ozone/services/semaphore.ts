import { Queue } from '../util/queue.js';

/**
 * Lets at most `count` tasks run at once, and starts the others in order of arrival. With a count of 1 it is a mutex.
 */
export class Semaphore {
  readonly #waiting = new Queue<() => void>();
  #free: number;

  constructor(count: number) {
    this.#free = count;
  }

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.#waiting.at(0);
      this.#waiting.remove(1);
      if (next) next();
      else this.#free++;
    }
  }
}
