// Takes blocks from AssemblyScript's TLSF allocator, and makes up for three of its habits.
//
// TLSF keeps its free blocks in classes by size, sixteen for each power of two. It looks only in classes whose every
// block is large enough, and grows the memory if those are empty.
//
// 1. A freed block is thus too small for another request of the same size, and a run of equally large values would each
//    dirty new pages. So a large block is extended into the class in which it was found.
// 2. From half its limit, TLSF looks in the request's own class, whose blocks may be too small. So such a request is
//    rounded up to the least size in a class.
// 3. TLSF traps when the memory cannot grow, which says nothing of the cause. So an allocation that may not fit is made
//    through the host, which turns the trap into an error.
//
// The kernels of a guest arena have no heap of their own, and take and give every block through the host.

import { giveThroughHost, takeThroughHost } from '../boundary/host';
import { MAX_PAGES } from '../boundary/static-memory';

/** The allocator's limit for one allocation, slack and bookkeeping included. */
export const MAX_ALLOCATION: u32 = 1 << 30;
const LARGE: u32 = 1 << 20;
/** TLSF makes the size of every block this much more than a multiple of 16. */
const BLOCK_SIZE_EXCESS: u32 = 12;

let pageLimit = MAX_PAGES;

/** Tells the heap how many pages its memory is sure to reach. A limit of 0 makes the kernels a guest's. */
export function heapSetLimit(pages: u32): void {
  pageLimit = pages;
}

/** Takes a block from this instance's own heap. If there is no room, it traps and leaves the heap as it was. */
export function heapTake(size: u32): usize {
  if (size < LARGE) return heap.alloc(size);
  const blockSize = ((size + 15 - BLOCK_SIZE_EXCESS) & ~15) + BLOCK_SIZE_EXCESS;
  const classWidth = u32(1) << (27 - clz(blockSize));
  const nextClass = (blockSize + classWidth - 1) & ~(classWidth - 1);
  if (nextClass >= MAX_ALLOCATION) return heap.alloc(size);
  if (nextClass >= MAX_ALLOCATION >> 1) return heap.alloc(nextClass);
  // The block that was found has at least this size, so it is extended where it lies.
  return heap.realloc(heap.alloc(size), nextClass);
}

/** Returns a block to this instance's own heap. */
export function heapGive(block: usize): void {
  heap.free(block);
}

// @inline
export function takeBlock(size: u32): usize {
  // Twice the size covers the rounding to a class.
  const surelyFits = u32(memory.size()) + (size >> 15) + 2 <= pageLimit && size < MAX_ALLOCATION >> 1;
  return surelyFits ? heapTake(size) : takeThroughHost(size);
}

// @inline
export function giveBlock(block: usize): void {
  if (pageLimit) heapGive(block);
  else if (block) giveThroughHost(block);
}
