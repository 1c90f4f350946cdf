// Memory that is taken piece by piece and freed together.

import { allocate, destroy, free } from './heap';

const MIN_CHUNK: u32 = 1 << 10;
const MAX_CHUNK: u32 = 1 << 18;

@unmanaged
export class BumpAllocator {
  /** The unused end of the chunk being filled. */
  at: usize;
  left: u32;
  taken: u32;
  /** Each chunk begins with the address of the one before. */
  last: usize;

  @inline take(length: u32): usize {
    this.taken += length;
    if (length > this.left) {
      const chunkSize = min(max(this.taken >> 2, MIN_CHUNK), MAX_CHUNK);
      if (length > chunkSize >> 2) return this.addChunk(length);
      this.at = this.addChunk(chunkSize);
      this.left = chunkSize;
    }
    const at = this.at;
    this.at += length;
    this.left -= length;
    return at;
  }

  addChunk(length: u32): usize {
    const chunk = allocate(length + 8);
    store<usize>(chunk, this.last);
    this.last = chunk;
    return chunk + 8;
  }

  destroy(): void {
    for (let chunk = this.last; chunk; ) {
      const before = load<usize>(chunk);
      free(chunk);
      chunk = before;
    }
    destroy(this);
  }
}
