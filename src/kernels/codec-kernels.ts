import type { Pointer } from './exports.js';

/** Checksums, hashes and compression, in place. Their sources are under `assembly/codecs`. Results come signed. */
export interface CodecKernels {
  /** Fills the lookup tables. Called once for each memory. */
  initializeCodecs(): void;
  crc32c(seed: number, at: Pointer, length: number): number;
  xxh32(at: Pointer, length: number): number;
  xxh64(at: Pointer, length: number): number;
  xxh3(at: Pointer, length: number): number;
  xxph3(at: Pointer, length: number): bigint;
  logWriteFragments(
    record: Pointer,
    length: number,
    from: number,
    used: number,
    target: Pointer,
    enough: number,
  ): number;
  lz4Compress(source: Pointer, length: number, target: Pointer, table: Pointer): number;
  lz4Decompress(
    source: Pointer,
    length: number,
    target: Pointer,
    size: number,
    dictionary: Pointer,
    dictionaryLength: number,
  ): number;
  snappyDecompress(source: Pointer, length: number, target: Pointer, size: number): number;
}
