import type { Pointer } from './exports.js';

/** Results that a kernel left, valid until the next kernel call. The layout is that of `assembly/registers.ts`. */
export class Registers {
  readonly #words: Uint32Array;
  readonly #numbers: Float64Array;

  constructor(memory: SharedArrayBuffer, address: Pointer) {
    this.#words = new Uint32Array(memory, address, 8);
    this.#numbers = new Float64Array(memory, address + 32, 2);
  }

  get key(): Pointer {
    return this.#words[0] as number;
  }

  get keyLength(): number {
    return this.#words[1] as number;
  }

  get value(): Pointer {
    return this.#words[2] as number;
  }

  get valueLength(): number {
    return this.#words[3] as number;
  }

  get kind(): number {
    return this.#words[4] as number;
  }

  get sameKey(): boolean {
    return this.#words[5] !== 0;
  }

  get rows(): Pointer {
    return this.#words[6] as number;
  }

  get rowCount(): number {
    return this.#words[7] as number;
  }

  get sequence(): number {
    return this.#numbers[0] as number;
  }

  get previousSequence(): number {
    return this.#numbers[1] as number;
  }
}
