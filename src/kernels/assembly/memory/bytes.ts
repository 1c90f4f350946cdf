// Copies, compares and builds byte strings, sixteen bytes at a time. The loops read and write past the end of a string,
// so every string must lie within a heap allocation, whose slack absorbs that.

import { CHECKED } from '../boundary/checked';
import { allocate, create, destroy, free } from './heap';

/** Copies bytes within the arena. The ranges may overlap. */
export function copy(target: usize, source: usize, length: u32): void {
  memory.copy(target, source, length);
}

/** Copies between ranges that do not overlap, and may write up to 32 bytes past the end of the target. */
// @inline
export function wildCopy(target: usize, source: usize, length: usize): void {
  if (length > 1024) {
    memory.copy(target, source, length);
    return;
  }
  v128.store(target, v128.load(source));
  for (let done: usize = 16; done < length; done += 32) {
    v128.store(target + done, v128.load(source + done));
    v128.store(target + done, v128.load(source + done, 16), 16);
  }
}

/** Returns the length of the prefix that two strings share, up to `limit`. */
// @inline
export function sharedLength(a: usize, b: usize, limit: u32): u32 {
  let done: u32 = 0;
  do {
    const different = i8x16.bitmask(i8x16.eq(v128.load(a + done), v128.load(b + done))) ^ 0xffff;
    if (different) {
      done += ctz(different);
      break;
    }
    done += 16;
  } while (done < limit);
  return min(done, limit);
}

/** Compares by unsigned bytes. The result is negative, 0 or positive. */
// @inline
export function compare(a: usize, aLength: u32, b: usize, bLength: u32): i32 {
  const limit = min(aLength, bLength);
  const shared = sharedLength(a, b, limit);
  return shared < limit ? i32(load<u8>(a + shared)) - i32(load<u8>(b + shared)) : i32(aLength - bLength);
}

/** Returns whether every byte is below 0x80. */
export function isAscii(at: usize, length: u32): bool {
  let seen = i8x16.splat(0);
  let done: u32 = 0;
  for (; done + 16 <= length; done += 16) seen = v128.or(seen, v128.load(at + done));
  const tail = i8x16.bitmask(v128.load(at + done)) & ((1 << (length - done)) - 1);
  return (i8x16.bitmask(seen) | tail) === 0;
}

/** Writes a varint, and returns the address after it. */
// @inline
export function putVarint(target: usize, value: u64): usize {
  let at = target;
  let rest = value;
  for (; rest >= 0x80; rest >>= 7) store<u8>(at++, u8(rest) | 0x80);
  store<u8>(at, u8(rest));
  return at + 1;
}

/** The value that the last `readVarint` read. */
export let varint: u64 = 0;

/**
 * Reads a number into `varint`, and returns the address after it. The result is past `limit` if the number does not
 * end before `limit`, so a caller can read several and check once.
 */
export function readVarint(source: usize, limit: usize): usize {
  let at = source;
  varint = 0;
  for (let shift: u64 = 0; shift < 64 && at < limit; shift += 7) {
    const byte = load<u8>(at++);
    varint |= u64(byte & 0x7f) << shift;
    if (byte < 0x80) return at;
  }
  return limit + 1;
}

const KEPT_CAPACITY: u32 = 1 << 20;
/** A buffer grows by this much more than it must, so that a footer after one huge entry does not move that again. */
const SPARE: u32 = 64;

/** A growable buffer that owns its memory. Growing moves the bytes, so `at` is valid only until the next write. */
@unmanaged
export class Bytes {
  at: usize;
  length: u32;
  capacity: u32;

  static create(): Bytes {
    const bytes = create<Bytes>();
    bytes.resize(64);
    return bytes;
  }

  /** Makes room for `extra` more bytes, and returns where they go. The caller then raises `length`. */
  @inline reserve(extra: u32): usize {
    if (CHECKED) assert(this.length <= this.capacity, 'a buffer must not outgrow its capacity');
    if (extra > this.capacity - this.length) this.resize(this.length + extra + min(this.length, 1 << 26) + SPARE);
    return this.at + this.length;
  }

  @inline append(source: usize, length: u32): void {
    wildCopy(this.reserve(length), source, length);
    this.length += length;
  }

  @inline push<T>(value: T): void {
    store<T>(this.reserve(sizeof<T>()), value);
    this.length += sizeof<T>();
  }

  @inline assign(source: usize, length: u32): void {
    this.length = 0;
    this.append(source, length);
  }

  /** Empties the buffer, and gives its memory back if one very large entry made it grow. */
  clear(): void {
    this.length = 0;
    if (this.capacity > KEPT_CAPACITY) this.resize(64);
  }

  resize(capacity: u32): void {
    const at = allocate(capacity);
    memory.copy(at, this.at, this.length);
    free(this.at);
    this.at = at;
    this.capacity = capacity;
  }

  destroy(): void {
    free(this.at);
    destroy(this);
  }
}
