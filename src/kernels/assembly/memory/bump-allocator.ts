// Hands out pieces of larger chunks, and frees them all together, as LevelDB's `Arena` does.
//
// Chunks grow with the total taken, so an idle memtable costs little. A large piece gets a chunk of its own. Pieces lie
// back to back with no slack between them, so a write that overruns its piece is safe only in the latest one.
//
//   chunk:  u32 address of the previous chunk | 4 unused bytes | pieces

import { allocate, destroy, free } from './heap';

const MIN_CHUNK: u32 = 1 << 10;
const MAX_CHUNK: u32 = 1 << 18;

@unmanaged
export class BumpAllocator {
  /** The start of the unused part of the chunk being filled, which is `left` bytes long. */
  at: usize;
  left: u32;
  /** The total size of the pieces handed out. */
  taken: u32;
  /** The newest chunk. */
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
