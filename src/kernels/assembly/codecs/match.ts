// Copies a match, which is the step that LZ4 and Snappy share. A match may overlap its own output, and then repeats it.

import { REPEAT_PATTERNS } from '../boundary/static-memory';

/** Fills the vectors that repeat a short match: vector n lists the lanes 0 to n - 1, over and over. */
export function fillRepeatPatterns(): void {
  for (let period: u32 = 1; period < 16; period++) {
    for (let lane: u32 = 0; lane < 16; lane++) store<u8>((period << 4) + lane, u8(lane % period), REPEAT_PATTERNS);
  }
}

/** Copies from `distance` bytes back, which must be at least 1. It may write up to 32 bytes past the end. */
// @inline
export function copyMatch(target: usize, distance: usize, length: usize): void {
  const source = target - distance;
  let done: usize = 0;
  if (distance >= 32) {
    do {
      const first = v128.load(source + done);
      const second = v128.load(source + done, 16);
      v128.store(target + done, first);
      v128.store(target + done, second, 16);
      done += 32;
    } while (done < length);
    return;
  }
  if (distance >= 16) {
    do {
      v128.store(target + done, v128.load(source + done));
      done += 16;
    } while (done < length);
    return;
  }
  const repeated = v128.swizzle(v128.load(source), v128.load(distance << 4, REPEAT_PATTERNS));
  // The last lane of the pattern tells how much of the vector is whole periods.
  const last = usize(load<u8>(distance << 4, REPEAT_PATTERNS + 15)) + 1;
  const step: usize = last === distance ? 16 : 16 - last;
  do {
    v128.store(target + done, repeated);
    done += step;
  } while (done < length);
}
