import { BufferView } from '../format/buffer-view.js';
import type { Arena, Pointer } from '../kernels/arena.js';

const SLAB_SIZE = 16 << 10;

/**
 * Copies keys and values out of the arena into buffers that the caller may keep. Small buffers are slices of a shared
 * slab, like Node's own pooled buffers, and no byte of a slab is given out twice.
 */
export class ResultAllocator {
  /** The memory that holds the last copy, at `offset`. A caller can make further views of that copy from these two. */
  memory: ArrayBufferLike = new ArrayBuffer(0);
  offset = 0;
  readonly #arena: Arena;
  #slab = this.memory;
  #used = SLAB_SIZE;

  constructor(arena: Arena) {
    this.#arena = arena;
  }

  copy(at: Pointer, length: number): Buffer {
    // A copy out of shared memory moves whole words only if its source and its target have the same alignment.
    const misalignment = at & 7;
    if (length > SLAB_SIZE / 4) {
      this.memory = Buffer.allocUnsafeSlow(length + misalignment).buffer;
      this.offset = misalignment;
    } else {
      if (this.#used + misalignment + length >= SLAB_SIZE) {
        this.#slab = Buffer.allocUnsafeSlow(SLAB_SIZE).buffer;
        this.#used = 0;
      }
      this.memory = this.#slab;
      this.offset = this.#used + misalignment;
      this.#used = (this.offset + length + 7) & ~7;
    }
    const result = new BufferView(this.memory, this.offset, length);
    result.set(new Uint8Array(this.#arena.buffer, at, length));
    return result;
  }
}
