// WebAssembly has no prefetch instruction, but a load whose result nothing waits for has the same effect.

/** Collects the loaded bytes, so that the optimizer keeps the loads. */
export let prefetched: u32 = 0;

/** Starts fetching the cache line at an address. */
// @inline
export function prefetch(at: usize): void {
  prefetched ^= load<u8>(at);
}

/** Starts fetching every cache line of a range. */
// @inline
export function prefetchRange(start: usize, length: u32): void {
  let seen: u32 = 0;
  for (let at = start, end = start + length; at < end; at += 64) seen ^= load<u8>(at);
  prefetched ^= seen;
}
