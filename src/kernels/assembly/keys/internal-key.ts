// An internal key is a user key and a trailer, which is one little-endian 64-bit word:
//
//   user key | u8 kind | u56 sequence
//
// Entries sort by user key, and within a user key by descending trailer, which puts the newest first. Sequences cross
// the boundary as f64, since they stay below 2^53 and a BigInt would be slow.
//
// An `order` is 1 for bytewise user keys and -1 for the reverse. Multiplying a bytewise comparison by it applies it.

/** What an entry means. The numbers are those of RocksDB's `ValueType`. */
export const enum Kind {
  Delete = 0x00,
  Put = 0x01,
  Merge = 0x02,
  SingleDelete = 0x07,
  RangeDelete = 0x0f,
  BlobReference = 0x11,
  WideColumns = 0x16,
  TimedPut = 0x18,
}

/**
 * Which side of its key a bound lies on. An entry is past a bound if its key compares to the bound's as at least the
 * side, so searches use the number directly. In a forward scan, `Before` makes a start inclusive and an end
 * exclusive.
 */
export const enum Side {
  /** There is no bound. */
  None = -1,
  /** The bound lies just before all entries of its key. */
  Before = 0,
  /** The bound lies just after all entries of its key. */
  After = 1,
}

/** The size of the kind and the sequence that end an internal key. */
export const TRAILER_SIZE: u32 = 8;

export function trailerOf(sequence: f64, kind: u32): u64 {
  return (u64(sequence) << 8) | kind;
}

export function sequenceOf(trailer: u64): f64 {
  return f64(i64(trailer >> 8));
}

export function kindOf(trailer: u64): u32 {
  return u32(trailer) & 0xff;
}

export function isDeletion(kind: u32): bool {
  return kind === Kind.Delete || kind === Kind.SingleDelete;
}
