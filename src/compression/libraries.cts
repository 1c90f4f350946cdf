// Loads the libraries for compression and checksums, each when it is first needed. This file is CommonJS because
// `require` is the only way to load a module in the middle of a synchronous read that bundlers also follow.
//
// scripts/embed-libraries.js writes the files of dist/embedded, and src/util/installed.ts says when they are used.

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

export interface Xxhash {
  h32Raw(bytes: Uint8Array): number;
  h64Raw(bytes: Uint8Array): bigint;
}

export function loadSnappy(): Snappy {
  return require('snappyjs');
}

export function loadBzip2(): Bzip2 {
  return require('seek-bzip');
}

export function loadXxhash(): Promise<Xxhash> {
  return require('xxhash-wasm')();
}

/** Returns the JavaScript of lz4-wasm-nodejs as it was published, and its WebAssembly in base64. */
export function embeddedLz4(): { readonly source: string; readonly binary: string } {
  return require('../embedded/lz4-package.cjs');
}

/** Returns the WebAssembly of xxhash-wasm in base64. */
export function embeddedXxhash(): string {
  return require('../embedded/xxhash-binary.cjs');
}

/** Returns the WebAssembly of @bokuweb/zstd-wasm in base64. */
export function embeddedZstd(): string {
  return require('../embedded/zstd-binary.cjs');
}
