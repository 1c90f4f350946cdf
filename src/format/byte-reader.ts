/** Makes the error for bytes that cannot be parsed. The caller knows which file they came from. */
export type Malformed = (reason: string) => Error;

/** Reads RocksDB's little-endian and variable-length fields, never past the end. */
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

  /** Steps over `length` bytes and returns where they start. */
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

  /** Exact below 2^53, and the nearest number above. */
  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  /** Exact below 2^53, and the nearest number above. */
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

  /** A view of the next bytes, not a copy. */
  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  /** A view of a length-prefixed field. */
  lengthPrefixed(): Buffer {
    return this.take(this.varint());
  }
}
