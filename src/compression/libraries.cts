// Libraries that few databases need. CommonJS lets a synchronous read load one, in a way that bundlers follow.

export interface Snappy {
  compress(bytes: Uint8Array): Uint8Array;
}

interface ByteSource {
  readByte(): number;
  read(into: Buffer, at: number, length: number): number;
}

export interface Bzip2 {
  decode(input: ByteSource, output: { writeByte(byte: number): void }): void;
}

export function loadSnappy(): Snappy {
  return require('snappyjs');
}

export function loadBzip2(): Bzip2 {
  return require('seek-bzip');
}

/** In base64. The build writes that module. */
export function loadZstdBinary(): string {
  return require('./zstd-binary.cjs');
}
