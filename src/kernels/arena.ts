import { ShaleError } from '../util/errors.js';
import { base64 } from './binary.js';
import type { Host, Kernels, Pointer } from './exports.js';
import { Registers } from './registers.js';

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
  return new WebAssembly.Memory({ initial: 2, maximum: 65535, shared: true });
}

/** The kernels, bound to a memory. On a memory that another thread owns, only those that never allocate may run. */
export function bindKernels(memory: ArenaMemory, host: object): Kernels {
  const orNothing = new Proxy(host, { get: (given, name) => Reflect.get(given, name) ?? (() => undefined) });
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory }, host: orNothing });
  // Copies share one shape, so code that was compiled for one arena serves the next.
  return Object.fromEntries(Object.entries(exports as object)) as Kernels;
}

/** One WebAssembly memory with a heap in it, and the kernels that work on it. */
export class Arena {
  readonly memory = takeMemory();
  readonly kernels: Kernels;
  readonly registers: Registers;
  readonly host = {} as Host;
  /** Replaced when the memory grows, which any allocation may cause. An older view stays valid but is too short. */
  bytes: Buffer = Buffer.from(this.memory.buffer);
  /** Replaced along with `bytes`. */
  view: DataView = new DataView(this.memory.buffer);

  constructor() {
    const { host } = this;
    const imports: Host & { memoryGrew(): void } = {
      memoryGrew: () => {
        this.bytes = Buffer.from(this.memory.buffer);
        this.view = new DataView(this.memory.buffer);
      },
      openSst: (table) => host.openSst(table),
      loadBlock: (table, offset, size, stream) => host.loadBlock(table, offset, size, stream),
      readBlock: (table, offset, size, ahead) => host.readBlock(table, offset, size, ahead),
      decodeBlock: (table, stored, offset, size) => host.decodeBlock(table, stored >>> 0, offset, size),
      badBlock: (table, offset) => host.badBlock(table, offset),
      nextChunk: (rank) => host.nextChunk(rank),
      coveringSequence: (rank, table) => host.coveringSequence(rank, table),
      mergeOperand: (value, length) => host.mergeOperand(value >>> 0, length),
      enterTombstones: (rank, table) => host.enterTombstones(rank, table),
      locateTombstones: (key, length) => host.locateTombstones(key >>> 0, length),
    };
    this.kernels = bindKernels(this.memory, imports);
    this.kernels.initializeCodecs();
    this.registers = new Registers(this.memory.buffer, this.kernels.registersAddress());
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
