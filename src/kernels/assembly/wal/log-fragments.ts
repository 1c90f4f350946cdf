// Cuts a record into the fragments of the log format, which the WAL and the MANIFEST share. A file is a run of blocks,
// and each fragment lies within one block:
//
//   u32 masked CRC32C of the type and the payload | u16 payload length | u8 type | payload
//
// Where a header no longer fits, zeros fill the block. The host writes the result to the file, and does all reading.

import { CHECKED } from '../boundary/checked';
import { registers } from '../boundary/registers';
import { crc32c, maskCrc } from '../codecs/crc32c';
import { wildCopy } from '../memory/bytes';
import { hasRoom } from '../memory/checked-heap';

/** The size of a block of a WAL or a MANIFEST. */
export const LOG_BLOCK_SIZE: u32 = 32768;
/** The size of a fragment's header: a checksum, a length and a type. */
export const LOG_HEADER_SIZE: u32 = 7;
/** Where a fragment's header has the payload's length. */
export const LOG_LENGTH_OFFSET: u32 = 4;
/** Where a fragment's header has the type. */
export const LOG_TYPE_OFFSET: u32 = 6;

/** Which part of its record a fragment holds. */
export const enum FragmentType {
  Full = 1,
  First = 2,
  Middle = 3,
  Last = 4,
}

// @inline
function fragmentType(isFirst: bool, isLast: bool): FragmentType {
  if (isFirst) return isLast ? FragmentType.Full : FragmentType.First;
  return isLast ? FragmentType.Last : FragmentType.Middle;
}

/**
 * Writes a record's fragments to `target`, starting at its byte `from`, until the record ends or at least `enough`
 * bytes are written. `used` is how much of its last block the file has filled. Returns the number of bytes written,
 * and sets the register `valueLength` to the `from` of the next call.
 */
export function logWriteFragments(record: usize, length: u32, from: u32, used: u32, target: usize, enough: u32): u32 {
  let at = target;
  let done = from;
  do {
    let room = LOG_BLOCK_SIZE - ((used + u32(at - target)) % LOG_BLOCK_SIZE);
    if (room < LOG_HEADER_SIZE) {
      store<u64>(at, 0);
      at += room;
      room = LOG_BLOCK_SIZE;
    }
    const size = min(length - done, room - LOG_HEADER_SIZE);
    // A first fragment may be empty, when only its header fits.
    const isFirst = done === 0 && u32(at - target) < LOG_HEADER_SIZE;
    const isLast = done + size === length;
    if (CHECKED)
      assert(hasRoom(target, u32(at - target) + LOG_HEADER_SIZE + size), 'a fragment must fit in its buffer');
    store<u16>(at, u16(size), LOG_LENGTH_OFFSET);
    store<u8>(at, u8(fragmentType(isFirst, isLast)), LOG_TYPE_OFFSET);
    wildCopy(at + LOG_HEADER_SIZE, record + done, size);
    store<u32>(at, maskCrc(crc32c(0, at + LOG_TYPE_OFFSET, size + 1)));
    at += LOG_HEADER_SIZE + size;
    done += size;
  } while (done < length && u32(at - target) < enough);
  registers.valueLength = done;
  return u32(at - target);
}
