import { base64 } from './binary.js';
import type { CodecKernels } from './codec-kernels.js';

/** An address in an arena. Kernels return addresses as signed numbers: apply `>>> 0` before indexing with one. */
export type Pointer = number;

export interface Kernels extends CodecKernels {
  allocate(size: number): Pointer;
  free(pointer: Pointer): void;
}

const compiled = new WebAssembly.Module(Buffer.from(base64, 'base64'));

/** One WebAssembly memory with a heap in it, and the kernels that work on it. */
export class Arena {
  readonly memory = new WebAssembly.Memory({ initial: 2, maximum: 65535, shared: true });
  readonly kernels: Kernels;
  /** Replaced when the memory grows, which any allocation may cause. An older view stays valid but is too short. */
  bytes: Buffer = Buffer.from(this.memory.buffer);

  constructor() {
    const memoryGrew = (): void => {
      this.bytes = Buffer.from(this.memory.buffer);
    };
    const imports = { env: { memory: this.memory }, host: { memoryGrew } };
    this.kernels = new WebAssembly.Instance(compiled, imports).exports as Kernels;
    this.kernels.initializeCodecs();
  }

  /** The bytes are not zeroed. Kernels may read and write up to 64 bytes past their end. */
  allocate(size: number): Pointer {
    return this.kernels.allocate(size) >>> 0;
  }

  free(pointer: Pointer): void {
    this.kernels.free(pointer);
  }
}
