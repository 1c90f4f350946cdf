// A trailer is an entry's sequence times 256, plus its kind.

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

export const enum Side {
  None = -1,
  Before = 0,
  After = 1,
}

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
