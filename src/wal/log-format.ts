// The log format, which frames the records of WALs and MANIFESTs. A file is a series of 32 KiB blocks. A record is
// stored as one `Full` fragment or, if it does not fit in the rest of its block, as a `First`, any number of `Middle`s
// and a `Last`. A fragment is:
//
//   u32     masked CRC32C of everything after the length
//   u16     payload length
//   u8      type, a `RecordType`
//   u32     low 32 bits of the file's number, only in the recyclable types
//   bytes   payload
//
// Integers are little-endian. No fragment crosses into the next block, and where a header no longer fits, zeros fill
// the block.
//
// We write only the first four types. RocksDB writes the recyclable types when it may overwrite an old WAL in place, so
// that the file number can tell the new fragments from leftovers. Two more of its types describe the file, and come
// before the first batch:
//
//   SetCompression   u32 compression type of all later records
//   Predecessor      u64 file number | u64 size | u64 last sequence, all of the previous WAL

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
  /** A reader may skip a fragment of this type or any higher one. */
  FirstSkippable: 128,
  Predecessor: 130,
  RecyclablePredecessor: 131,
} as const;

/** Computes the unmasked CRC32C of the bytes from `start` up to `end`. */
export type Crc32c = (bytes: Uint8Array, start: number, end: number) => number;
