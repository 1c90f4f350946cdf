import type { Arena, Pointer } from './arena.js';

const SMALLEST = 256;
const KEPT = 4 << 20;

/** A reusable buffer in an arena. Its contents are valid until the next call of any of its methods. */
export class Scratch {
  readonly #arena: Arena;
  #at: Pointer = 0;
  #capacity = 0;

  constructor(arena: Arena) {
    this.#arena = arena;
  }

  /** Returns room for `size` bytes, aligned to 16. The room that a very large use took is freed at the next use. */
  reserve(size: number): Pointer {
    if (size >= this.#capacity || (this.#capacity > KEPT && size < KEPT / 2)) {
      this.release();
      const capacity = size > KEPT / 2 ? size + 1 : Math.max(2 * size, SMALLEST);
      this.#at = this.#arena.allocate(capacity);
      this.#capacity = capacity;
    }
    return this.#at;
  }

  /** Copies bytes into the buffer, and returns their address. */
  hold(bytes: Uint8Array): Pointer {
    const at = this.reserve(bytes.length);
    this.#arena.bytes.set(bytes, at);
    return at;
  }

  /** Frees the buffer if a very large use has made it grow, so that other allocations can have the room at once. */
  trim(): void {
    if (this.#capacity > KEPT) this.release();
  }

  /** Frees the buffer. The next use allocates another. */
  release(): void {
    this.#arena.free(this.#at);
    this.#at = 0;
    this.#capacity = 0;
  }
}
