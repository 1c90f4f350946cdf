import { ShaleError } from '../util/errors.js';
import { base64 } from './binary.js';
import { emptyHost, forwardTo, type Host, type Kernels, type Pointer, Registers } from './generated/bindings.js';
import { INITIAL_PAGES, MAX_PAGES } from './generated/constants.js';

export type { Pointer };

/** A shared `WebAssembly.Memory`. Users' compilers may lack that name, so our declarations do not use it. */
export interface ArenaMemory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

const compiled = new WebAssembly.Module(Buffer.from(base64, 'base64'));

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

function failForMissing(name: string): never {
  throw new Error(`a kernel called the host's ${name}, which the arena's owner does not supply`);
}

/** The kernels, bound to a memory. On a memory that another thread owns, only those that never allocate may run. */
export function bindKernels(memory: ArenaMemory, host: Partial<Host>): Kernels {
  const imports = { env: { memory }, host: { ...emptyHost(failForMissing), ...host } };
  const { exports } = new WebAssembly.Instance(compiled, imports);
  // Copies share one shape, so code that was compiled for one arena serves the next.
  return Object.fromEntries(Object.entries(exports as object)) as Kernels;
}

/** One WebAssembly memory with a heap in it, and the kernels that work on it. */
export class Arena {
  readonly memory = takeMemory();
  readonly kernels: Kernels;
  readonly registers: Registers = new Registers(this.memory.buffer);
  readonly host: Host = emptyHost(failForMissing);
  /** Replaced when the memory grows, which any allocation may cause. An older view stays valid but is too short. */
  bytes: Buffer = Buffer.from(this.memory.buffer);
  /** Replaced along with `bytes`. */
  view: DataView = new DataView(this.memory.buffer);

  constructor() {
    this.host.memoryGrew = () => {
      this.bytes = Buffer.from(this.memory.buffer);
      this.view = new DataView(this.memory.buffer);
    };
    this.kernels = bindKernels(this.memory, forwardTo(this.host));
    this.kernels.initializeCodecs();
  }

  /** The bytes are not zeroed. Kernels may read and write up to 64 bytes past their end. */
  allocate(size: number): Pointer {
    try {
      return this.kernels.allocate(size) >>> 0;
    } catch (cause) {
      throw new ShaleError('IO', `there is no room for ${size} more bytes in the database's memory`, { cause });
    }
  }

  free(pointer: Pointer): void {
    this.kernels.free(pointer);
  }

  /** A view, not a copy. */
  slice(at: Pointer, length: number): Buffer {
    return this.bytes.subarray(at, at + length);
  }

  /** No thread may use the arena, or read its memory, afterwards. */
  release(): void {
    const { memory } = this;
    spareMemories.set(memory, setTimeout(() => spareMemories.delete(memory), SPARE_MILLISECONDS).unref());
  }
}
