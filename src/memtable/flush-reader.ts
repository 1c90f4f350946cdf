import { type Arena, type ArenaMemory, bindKernels, type Pointer } from '../kernels/arena.js';
import type { ImmutableMemtable } from './memtable.js';

/**
 * Lets a flush read a pinned memtable from the flush's own thread. `databaseMemory` is the database's arena, where the
 * memtable lies, and `arena` is the flush's. Each call of the returned function copies the next entries, in key order,
 * into a new block in `arena`, which its caller owns. It returns 0 after the last entry.
 *
 * Reading writes only to the pin's own list and staging buffer, and never allocates or frees in `databaseMemory`.
 */
export function readImmutable(arena: Arena, databaseMemory: ArenaMemory, memtable: ImmutableMemtable): () => Pointer {
  const databaseKernels = bindKernels(databaseMemory, {});
  databaseKernels.flushReaderStart(memtable.order, memtable.items, memtable.count);
  return () => {
    const size = databaseKernels.flushReaderNext(memtable.staging, memtable.stagingSize);
    if (size === 0) return 0;
    const valueLength = databaseKernels.flushReaderValueLength();
    const block = arena.kernels.blockAllocate(size + valueLength);
    const at = arena.kernels.blockData(block) >>> 0;
    const { buffer } = databaseMemory;
    arena.bytes.set(new Uint8Array(buffer, memtable.staging, size), at);
    if (valueLength > 0) {
      arena.bytes.set(new Uint8Array(buffer, databaseKernels.flushReaderValue() >>> 0, valueLength), at + size);
    }
    return block;
  };
}
