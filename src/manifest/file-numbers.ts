/** Allocates the numbers of a database's files. The counter lies in shared memory, so any thread can take a number. */
export class FileNumbers {
  readonly memory: SharedArrayBuffer;
  readonly #counter: BigInt64Array;

  constructor(memory: SharedArrayBuffer) {
    this.memory = memory;
    this.#counter = new BigInt64Array(memory);
  }

  static startingAt(number: number): FileNumbers {
    const numbers = new FileNumbers(new SharedArrayBuffer(8));
    numbers.#counter[0] = BigInt(number);
    return numbers;
  }

  /** The number that `take` would return next, which is above every number taken so far. */
  get next(): number {
    return Number(Atomics.load(this.#counter, 0));
  }

  take(): number {
    return Number(Atomics.add(this.#counter, 0, 1n));
  }
}
