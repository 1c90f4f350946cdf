import type { Arena, Pointer } from './arena.js';

const SMALLEST = 256;
const KEPT = 4 << 20;

/** Room in an arena for one thing at a time. Each use ends the one before. */
export class Scratch {
  readonly #arena: Arena;
  #at: Pointer = 0;
  #capacity = 0;

  constructor(arena: Arena) {
    this.#arena = arena;
  }

  /** The address is a multiple of 16. The room that one very large use took is given back at the next. */
  reserve(size: number): Pointer {
    if (size >= this.#capacity || (this.#capacity > KEPT && size < KEPT / 2)) {
      this.release();
      const capacity = size > KEPT / 2 ? size + 1 : Math.max(2 * size, SMALLEST);
      this.#at = this.#arena.allocate(capacity);
      this.#capacity = capacity;
    }
    return this.#at;
  }

  hold(bytes: Uint8Array): Pointer {
    const at = this.reserve(bytes.length);
    this.#arena.bytes.set(bytes, at);
    return at;
  }

  release(): void {
    this.#arena.free(this.#at);
    this.#at = 0;
    this.#capacity = 0;
  }
}
