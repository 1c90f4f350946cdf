// The arena's heap, on AssemblyScript's TLSF allocator. There is no garbage collector: every struct is `@unmanaged`,
// and whoever creates one destroys it.
//
// 1. Only the thread that owns the arena may allocate or free, since the allocator has no lock.
// 2. An allocation is aligned to 16 bytes, is not zeroed, and never moves.
// 3. SLACK spare bytes follow every allocation, so loops may load and store whole vectors past the last byte.
// 4. An allocation that finds no room changes nothing, and throws the host's error.

import { CHECKED } from '../boundary/checked';
import { memoryGrew } from '../boundary/host';
import { checkedAllocate, checkedFree, checkedSize } from './checked-heap';
import { giveBlock, takeBlock } from './tlsf';

export { MAX_ALLOCATION } from './tlsf';

const SLACK: u32 = 64;

let usage: u32 = 0;
/** The memory's size when the host last heard of it. Another arena in the same memory may have grown it since. */
let knownPages = 0;

/** Returns the bytes of all live allocations, with their slack. */
export function heapUsage(): f64 {
  return f64(usage);
}

/** The allocator keeps a block's size, and two bits of flags, in the word before the block. */
function sizeOf(pointer: usize): u32 {
  return CHECKED ? checkedSize(pointer) : load<u32>(pointer - 4) & ~3;
}

/** Returns `size` bytes that the caller must free. They are not zeroed. */
export function allocate(size: u32): usize {
  const pointer = CHECKED ? checkedAllocate(size + SLACK) : takeBlock(size + SLACK);
  usage += sizeOf(pointer);
  if (memory.size() !== knownPages) {
    knownPages = memory.size();
    memoryGrew();
  }
  return pointer;
}

/** Frees an allocation. Freeing 0 does nothing. */
export function free(pointer: usize): void {
  if (pointer) usage -= sizeOf(pointer);
  if (CHECKED) checkedFree(pointer);
  else giveBlock(pointer);
}

/** Allocates a struct with every field zeroed. */
export function create<T>(): T {
  const pointer = allocate(offsetof<T>());
  memory.fill(pointer, 0, offsetof<T>());
  return changetype<T>(pointer);
}

export function destroy<T>(struct: T): void {
  free(changetype<usize>(struct));
}

/** Returns a null struct. `T | null` would make the compiler add checks at each use. */
export function none<T>(): T {
  return changetype<T>(0);
}

export function exists<T>(struct: T): bool {
  return changetype<usize>(struct) !== 0;
}
