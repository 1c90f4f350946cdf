/** The byte after a block that says how it is compressed. */
export const CompressionType = {
  none: 0,
  snappy: 1,
  zlib: 2,
  bzip2: 3,
  lz4: 4,
  lz4hc: 5,
  xpress: 6,
  zstd: 7,
  /** What RocksDB wrote before zstd's format was final. */
  earlyZstd: 0x40,
} as const;
