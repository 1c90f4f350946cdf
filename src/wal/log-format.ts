// The framing of WAL and MANIFEST files: a run of blocks, in which each record is one or more fragments.
//
//   u32 masked CRC32C of all that follows the length | u16 payload length | u8 type | [u32 file number] | payload
//
// Only the recyclable types have the file number. No fragment crosses into the next block, and where a header no
// longer fits, zeros fill the block.

import { FragmentType } from '../kernels/generated/constants.js';

export { LOG_BLOCK_SIZE, LOG_HEADER_SIZE, LOG_LENGTH_OFFSET, LOG_TYPE_OFFSET } from '../kernels/generated/constants.js';

export const RECYCLABLE_HEADER_SIZE = 11;

export const RecordType = {
  ...FragmentType,
  RecyclableFull: 5,
  RecyclableFirst: 6,
  RecyclableMiddle: 7,
  RecyclableLast: 8,
  SetCompression: 9,
  TimestampSizes: 10,
  RecyclableTimestampSizes: 11,
  /** A reader may pass over any type from here up. */
  FirstSkippable: 128,
  Predecessor: 130,
  RecyclablePredecessor: 131,
} as const;

/** The unmasked CRC32C of a range. */
export type Crc32c = (bytes: Uint8Array, start: number, end: number) => number;
