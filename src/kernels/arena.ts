// An arena is one shared WebAssembly memory, with a heap in it and an instance of the kernels that work on it. Each
// database has one, and so has each flush or compaction.
//
// 1. An arena belongs to the thread that made it. Only that thread allocates and frees.
// 2. Nothing in an arena is garbage-collected. Whoever allocates frees, or else releases the whole arena.
// 3. The memory grows but never moves or shrinks, so a pointer is valid until it is freed.

import { ShaleError } from '../util/errors.js';
import { forwardTo, type Host, type Kernels, type Pointer, Registers } from './generated/bindings.js';
import { INITIAL_PAGES, MAX_PAGES } from './generated/constants.js';
import { type ArenaMemory, advanceGeneration, bindKernels, missingHost } from './module.js';

export type { ArenaMemory, Pointer };
export { bindKernels };

// The garbage collector feels no pressure from shared memories, so a released one is kept a while for the next arena.
const SPARE_MILLISECONDS = 5000;
const spareMemories = new Map<ArenaMemory, NodeJS.Timeout>();

function takeMemory(): ArenaMemory {
  for (const [memory, timer] of spareMemories) {
    clearTimeout(timer);
    spareMemories.delete(memory);
    return memory;
  }
  return new WebAssembly.Memory({ initial: INITIAL_PAGES, maximum: MAX_PAGES, shared: true });
}

export class Arena {
  readonly memory = takeMemory();
  readonly kernels: Kernels;
  readonly registers: Registers = new Registers(this.memory.buffer);
  /** The kernels' callbacks. Each part of the engine installs those that concern it, and the others throw. */
  readonly host: Host = missingHost();
  /** All of the memory. Any allocation may replace this view with a longer one, so do not keep it across one. */
  bytes: Buffer = Buffer.from(this.memory.buffer);
  /** A second view of all of the memory, which is replaced along with `bytes`. */
  view: DataView = new DataView(this.memory.buffer);

  constructor() {
    this.host.memoryGrew = () => {
      this.bytes = Buffer.from(this.memory.buffer);
      this.view = new DataView(this.memory.buffer);
    };
    advanceGeneration(this.memory);
    this.kernels = bindKernels(this.memory, forwardTo(this.host));
    this.kernels.initializeCodecs();
  }

  /** Returns `size` bytes, not zeroed, that the caller must free. Kernels may use the slack that follows them. */
  allocate(size: number): Pointer {
    try {
      return this.kernels.allocate(size) >>> 0;
    } catch (cause) {
      throw new ShaleError('IO', `there is no room for ${size} more bytes in the database's memory`, { cause });
    }
  }

  /** Freeing 0 does nothing. */
  free(pointer: Pointer): void {
    this.kernels.free(pointer);
  }

  /** Returns a view, not a copy, which is valid until those bytes are freed. */
  slice(at: Pointer, length: number): Buffer {
    return this.bytes.subarray(at, at + length);
  }

  /** Frees everything in the arena at once. No thread may use the arena, or read its memory, afterwards. */
  release(): void {
    const { memory } = this;
    advanceGeneration(memory);
    spareMemories.set(memory, setTimeout(() => spareMemories.delete(memory), SPARE_MILLISECONDS).unref());
  }
}
