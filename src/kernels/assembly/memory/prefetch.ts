/** What `prefetch` loaded. Storing it keeps the loads from being optimized away. */
export let prefetched: u32 = 0;

/** Starts fetching a cache line. WebAssembly has no prefetch, but a load that nothing waits for does the same. */
// @inline
export function prefetch(at: usize): void {
  prefetched ^= load<u8>(at);
}

/** As `prefetch`, for every line of a range. */
// @inline
export function prefetchRange(start: usize, length: u32): void {
  let seen: u32 = 0;
  for (let at = start, end = start + length; at < end; at += 64) seen ^= load<u8>(at);
  prefetched ^= seen;
}
