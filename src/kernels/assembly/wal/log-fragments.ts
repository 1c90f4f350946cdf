// Cuts a record into the fragments of a log, as `../../wal/log-format.ts` describes.

import { registers } from '../boundary/registers';
import { crc32c, maskCrc } from '../codecs/crc32c';
import { wildCopy } from '../memory/bytes';

const BLOCK_SIZE: u32 = 32768;
const HEADER_SIZE: u32 = 7;
const FULL: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

/**
 * Frames a record from its byte `from` on, until it ends or `enough` bytes are out, and returns how many are.
 * `used` is how much of its last block the log has filled. How far it got in the record is left as the value length.
 */
export function logWriteFragments(record: usize, length: u32, from: u32, used: u32, target: usize, enough: u32): u32 {
  let at = target;
  let done = from;
  do {
    let room = BLOCK_SIZE - ((used + u32(at - target)) % BLOCK_SIZE);
    if (room < HEADER_SIZE) {
      store<u64>(at, 0);
      at += room;
      room = BLOCK_SIZE;
    }
    const size = min(length - done, room - HEADER_SIZE);
    // A first fragment may be empty, when only its header fits.
    const isFirst = done === 0 && u32(at - target) < HEADER_SIZE;
    const isLast = done + size === length;
    store<u16>(at, u16(size), 4);
    store<u8>(at, isFirst ? (isLast ? FULL : FIRST) : isLast ? LAST : MIDDLE, 6);
    wildCopy(at + HEADER_SIZE, record + done, size);
    store<u32>(at, maskCrc(crc32c(0, at + 6, size + 1)));
    at += HEADER_SIZE + size;
    done += size;
  } while (done < length && u32(at - target) < enough);
  registers.valueLength = done;
  return u32(at - target);
}
