/**
 * Makes the error for bytes that cannot be parsed. A parser's caller supplies it, because only the caller knows which
 * file and offset the bytes came from.
 */
export type Malformed = (reason: string) => Error;

/**
 * Reads RocksDB's field encodings from a buffer. Fixed-width integers are little-endian. A varint has seven bits in
 * each byte, lowest first, and every byte but its last has the high bit set. A read past the end throws `malformed`'s
 * error.
 */
export class ByteReader {
  readonly bytes: Buffer;
  position: number;
  readonly #end: number;
  readonly #malformed: Malformed;

  constructor(bytes: Buffer, malformed: Malformed, start = 0, end = bytes.length) {
    this.bytes = bytes;
    this.position = start;
    this.#end = end;
    this.#malformed = malformed;
  }

  get remaining(): number {
    return this.#end - this.position;
  }

  /** Steps over `length` bytes, and returns the offset at which they start. */
  skip(length: number): number {
    const start = this.position;
    if (length > this.#end - start) throw this.#malformed('a field runs past the end');
    this.position = start + length;
    return start;
  }

  u8(): number {
    return this.bytes[this.skip(1)] as number;
  }

  u32(): number {
    const { bytes } = this;
    const at = this.skip(4);
    const low = (bytes[at] as number) | ((bytes[at + 1] as number) << 8) | ((bytes[at + 2] as number) << 16);
    return low + (bytes[at + 3] as number) * 2 ** 24;
  }

  /** Reads a 64-bit integer. The result is exact below 2^53, and rounded above that. */
  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  /** Reads a varint of up to 64 bits. The result is exact below 2^53, and rounded above that. */
  varint(): number {
    let byte = this.u8();
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      if (scale > 2 ** 63) throw this.#malformed('a number is longer than 64 bits');
      byte = this.u8();
      value += (byte & 0x7f) * scale;
    }
    return value;
  }

  /** Returns the next `length` bytes as a view of the buffer, not a copy. */
  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  /** Reads a varint length, and returns a view of that many following bytes. */
  lengthPrefixed(): Buffer {
    return this.take(this.varint());
  }
}
