// Without an OPTIONS file, a database's tables are the only sign of what its owner can read.

import { CompressionType } from '../compression/types.js';
import { ShaleError } from '../errors.js';
import type { FileSystem } from '../fs/file-system.js';
import type { FamilyRecord } from '../manifest/catalog.js';
import type { FoundFamily } from '../options/configuration.js';
import type { Compression } from '../options/settings.js';
import { CHECKSUM_TYPES } from '../sst/checksum.js';
import { LoneTable } from '../sst/lone-table.js';

/** What every build of RocksDB reads. Each compression library is optional there. */
const SAFEST: FoundFamily = { tableFormat: 2, checksum: 'crc32c', compression: 'none' };

const BY_TYPE: Readonly<Record<number, Compression>> = {
  [CompressionType.snappy]: 'snappy',
  [CompressionType.zlib]: 'zlib',
  [CompressionType.lz4]: 'lz4',
  [CompressionType.lz4hc]: 'lz4',
  [CompressionType.zstd]: 'zstd',
};

const BY_NAME = new Map<string, Compression>([
  ['Snappy', 'snappy'],
  ['Zlib', 'zlib'],
  ['LZ4', 'lz4'],
  ['LZ4HC', 'lz4'],
  ['ZSTD', 'zstd'],
  ['ZSTDNotFinal', 'zstd'],
]);

/** How the newest table of these families is written. `locate` gives a table's path. */
export function foundFormat(
  fs: FileSystem,
  families: readonly FamilyRecord[],
  locate: (number: number) => string,
): FoundFamily {
  const newest = families.flatMap(({ tables }) => [...tables.keys()]).reduce((a, b) => Math.max(a, b), -1);
  try {
    return newest < 0 ? SAFEST : formatOfTable(fs, locate(newest));
  } catch (error) {
    // One damaged table must not keep the rest from being read. Reads that reach it say what is wrong.
    if (error instanceof ShaleError && error.code === 'CORRUPTION') return SAFEST;
    throw error;
  }
}

function formatOfTable(fs: FileSystem, file: string): FoundFamily {
  const table = new LoneTable(fs, file);
  try {
    const { source, properties } = table.contents;
    const { tableFormat, checksumType } = source.footer;
    return { tableFormat, checksum: CHECKSUM_TYPES[checksumType], compression: compressionOf(properties.compression) };
  } finally {
    table.close();
  }
}

/** The property is a name or, from table format 7, `scheme;types in hex;`. */
function compressionOf(property = ''): Compression {
  const firstType = property.split(';')[1]?.slice(0, 2) ?? '';
  return BY_NAME.get(property) ?? BY_TYPE[Number.parseInt(firstType, 16)] ?? 'none';
}
