// After its size, a Snappy block is a run of elements. The low two bits of each one's first byte say whether it is
// literals (0), or a match whose distance takes 1, 2 or 4 more bytes.

import { wildCopy } from '../memory/bytes';
import { copyMatch } from './match';

/** A higher code for a count of literals says how many bytes hold the count. */
const LONGEST_INLINE_CODE: u32 = 59;

// @inline
function lowBytes(word: u32, count: u32): u32 {
  return word & (u32.MAX_VALUE >> (32 - (count << 3)));
}

/** False unless the elements are well formed and give exactly `size` bytes. May write 16 bytes past them. */
export function snappyDecompress(source: usize, length: u32, target: usize, size: u32): bool {
  const end = source + length;
  const outEnd = target + size;
  let at = source;
  let out = target;
  while (at < end) {
    const tag = u32(load<u8>(at++));
    const following = load<u32>(at);
    const type = tag & 3;
    let code = tag >> 2;
    if (type === 0) {
      if (code > LONGEST_INLINE_CODE) {
        at += code - LONGEST_INLINE_CODE;
        code = lowBytes(following, code - LONGEST_INLINE_CODE);
      }
      if (at > end || code >= u32(end - at) || code >= u32(outEnd - out)) return false;
      wildCopy(out, at, code + 1);
      at += code + 1;
      out += code + 1;
    } else {
      const width = type === 3 ? 4 : type;
      const distance = lowBytes(following, width) | (type === 1 ? (tag >> 5) << 8 : 0);
      const count = type === 1 ? (code & 7) + 4 : code + 1;
      at += width;
      if (distance - 1 >= u32(out - target) || count > u32(outEnd - out)) return false;
      copyMatch(out, distance, count);
      out += count;
    }
  }
  return at === end && out === outEnd;
}
