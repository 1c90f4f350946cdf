import { type Arena, type ArenaMemory, bindKernels, type Pointer } from '../kernels/arena.js';
import type { ImmutableMemtable } from './memtable.js';

/** Returns a function that gives a memtable's next entries as a block in `arena`, and 0 after the last. */
export function readImmutable(arena: Arena, ownerMemory: ArenaMemory, memtable: ImmutableMemtable): () => Pointer {
  const owner = bindKernels(ownerMemory, {});
  owner.flushReaderStart(memtable.order, memtable.items, memtable.count);
  return () => {
    const size = owner.flushReaderNext(memtable.staging, memtable.stagingSize);
    if (size === 0) return 0;
    const block = arena.kernels.blockAllocate(size);
    arena.bytes.set(new Uint8Array(ownerMemory.buffer, memtable.staging, size), arena.kernels.blockData(block) >>> 0);
    return block;
  };
}
