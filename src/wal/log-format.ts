// The framing of WAL and MANIFEST files: a run of blocks, in which each record is one or more fragments.
//
//   u32 masked CRC32C of all that follows the length | u16 payload length | u8 type | [u32 file number] | payload
//
// Only the recyclable types have the file number. No fragment crosses into the next block, and where a header no
// longer fits, zeros fill the block.

export const LOG_BLOCK_SIZE = 32768;
export const LOG_HEADER_SIZE = 7;
export const RECYCLABLE_HEADER_SIZE = 11;

/** Where the fields are in a header. */
export const LENGTH_OFFSET = 4;
export const TYPE_OFFSET = 6;

export const RecordType = {
  Full: 1,
  First: 2,
  Middle: 3,
  Last: 4,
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
