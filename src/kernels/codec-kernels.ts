/** Checksums, hashes and compression, in place. Their sources are under `assembly/codecs`. */
export interface CodecKernels {
  /** Fills the lookup tables. Called once for each memory. */
  initializeCodecs(): void;
}
