// Decompresses Snappy. After a varint of its size, which the caller reads, a block is a run of elements. The low two
// bits of an element's first byte give its type, and the other six are its code:
//
//   0  literals   the code is their count minus 1; from 60 up, the next (code - 59) bytes hold that instead
//   1  match      4 + (code & 7) bytes long; the distance is the code's top three bits and the next byte
//   2  match      code + 1 bytes long; the distance is the next 2 bytes
//   3  match      code + 1 bytes long; the distance is the next 4 bytes

import { wildCopy } from '../memory/bytes';
import { copyMatch } from './match';

const LONGEST_INLINE_CODE: u32 = 59;

// @inline
function lowBytes(word: u32, count: u32): u32 {
  return word & (u32.MAX_VALUE >> (32 - (count << 3)));
}

/** Returns false unless the elements are well formed and give exactly `size` bytes. It may write 32 bytes past them. */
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
