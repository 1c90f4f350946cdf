import { memoryGrew } from '../boundary/host';

export const MAX_ALLOCATION: u32 = 1 << 30;
/** Spare bytes after every allocation, so that loops may load and store whole vectors past the last byte. */
const SLACK: u32 = 64;

export function allocate(size: u32): usize {
  const pages = memory.size();
  const pointer = heap.alloc(size + SLACK);
  if (memory.size() !== pages) memoryGrew();
  return pointer;
}

export function free(pointer: usize): void {
  heap.free(pointer);
}

/** A zeroed struct. */
export function create<T>(): T {
  const pointer = allocate(offsetof<T>());
  memory.fill(pointer, 0, offsetof<T>());
  return changetype<T>(pointer);
}

export function destroy<T>(struct: T): void {
  heap.free(changetype<usize>(struct));
}

export function none<T>(): T {
  return changetype<T>(0);
}

export function exists<T>(struct: T): bool {
  return changetype<usize>(struct) !== 0;
}
