import { memoryGrew } from './host';

/** Spare bytes after every allocation, so that loops may load and store whole vectors past the last byte. */
const SLACK: usize = 64;

export function allocate(size: usize): usize {
  const pages = memory.size();
  const pointer = heap.alloc(size + SLACK);
  if (memory.size() !== pages) memoryGrew();
  return pointer;
}

export function free(pointer: usize): void {
  heap.free(pointer);
}
