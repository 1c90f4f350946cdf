/** The counter that numbers a database's files. Every thread that makes files shares its memory. */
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

  /** Above every number taken so far. */
  get next(): number {
    return Number(Atomics.load(this.#counter, 0));
  }

  take(): number {
    return Number(Atomics.add(this.#counter, 0, 1n));
  }
}
