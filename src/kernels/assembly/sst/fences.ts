// The top of an SST's index: a sorted list of whole keys, one for each group of blocks.
//
// For searching, every NODE_SIZE keys form a node with heads, as `heads.ts` describes. A node lies between its own last
// key and that of the node before. The nodes' last keys form a shorter list of the same kind, and so on up.

import { CHECKED } from '../boundary/checked';
import { countBelow, countUpTo, headOf, skipBetween } from '../keys/heads';
import { Side } from '../keys/internal-key';
import { Bytes, compare } from '../memory/bytes';
import { create, destroy, exists } from '../memory/heap';

const NODE_SIZE: u32 = 16;

@unmanaged
export class Fences {
  count: u32;
  /** The keys, end to end. */
  keys: Bytes;
  /** A u32 for each key, which is its offset in `keys`, and one more for the end of the last. */
  offsets: Bytes;
  /** The head of each key of a complete node, always for the order 1. */
  heads: Bytes;
  /** A u32 for each complete node, which is its skip. */
  skips: Bytes;
  /** The last key of each complete node, or none if no node is complete. */
  parent: Fences;

  static create(): Fences {
    const fences = create<Fences>();
    fences.keys = Bytes.create();
    fences.offsets = Bytes.create();
    fences.heads = Bytes.create();
    fences.skips = Bytes.create();
    fences.offsets.push<u32>(0);
    return fences;
  }

  @inline key(position: u32): usize {
    if (CHECKED) assert(position < this.count, 'a fence must lie within its list');
    return this.keys.at + load<u32>(this.offsets.at + (position << 2));
  }

  @inline keyLength(position: u32): u32 {
    const at = this.offsets.at + (position << 2);
    return load<u32>(at, 4) - load<u32>(at);
  }

  /** Returns the position of the first key that is past the bound, or `count`. */
  search(order: i32, key: usize, keyLength: u32, side: Side): u32 {
    const node = exists(this.parent) ? this.parent.search(order, key, keyLength, side) : 0;
    const first = node * NODE_SIZE;
    let low = first;
    let high = this.count;
    if (high - first >= NODE_SIZE) {
      const head = headOf(1, key, keyLength, load<u32>(this.skips.at + (node << 2)));
      const below = countBelow(this.heads.at + (first << 3), NODE_SIZE, head);
      low += order > 0 ? below : NODE_SIZE - countUpTo;
      high = first + (order > 0 ? countUpTo : NODE_SIZE - below);
    }
    while (low < high) {
      const middle = (low + high) >> 1;
      if (order * compare(this.key(middle), this.keyLength(middle), key, keyLength) < side) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  add(key: usize, keyLength: u32): void {
    this.keys.append(key, keyLength);
    this.offsets.push<u32>(this.keys.length);
    if (++this.count % NODE_SIZE) return;
    const first = this.count - NODE_SIZE;
    const skip = first ? skipBetween(this.key(first - 1), this.keyLength(first - 1), key, keyLength) : 0;
    this.skips.push<u32>(skip);
    for (let position = first; position < this.count; position++) {
      this.heads.push<i64>(headOf(1, this.key(position), this.keyLength(position), skip));
    }
    if (!first) this.parent = Fences.create();
    this.parent.add(key, keyLength);
  }

  /** Gives back spare room once the last key has been added, and returns the bytes that the list takes. */
  seal(): u32 {
    const own = trim(this.keys) + trim(this.offsets) + trim(this.heads) + trim(this.skips);
    return own + (exists(this.parent) ? this.parent.seal() : 0);
  }

  destroy(): void {
    this.keys.destroy();
    this.offsets.destroy();
    this.heads.destroy();
    this.skips.destroy();
    if (exists(this.parent)) this.parent.destroy();
    destroy(this);
  }
}

/** Shrinks a buffer to its contents, and returns their length. */
export function trim(bytes: Bytes): u32 {
  bytes.resize(bytes.length);
  return bytes.length;
}
