// A trailer is an entry's sequence times 256, plus its kind.

export const DELETE: u32 = 0x00;
export const PUT: u32 = 0x01;
export const MERGE: u32 = 0x02;
export const SINGLE_DELETE: u32 = 0x07;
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
  return kind === DELETE || kind === SINGLE_DELETE;
}

/** An entry of a memtable, followed by its key. */
@unmanaged
export class Entry {
  trailer: u64;
  value: usize;
  valueLength: u32;
  keyLength: u32;

  @inline get key(): usize {
    return changetype<usize>(this) + offsetof<Entry>();
  }
}
