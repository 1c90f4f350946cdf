// Infers which formats the owner of a database can read. Without an OPTIONS file, its SSTs are the only evidence.

import type { FileSystem } from '../fs/file-system.js';
import { Arena } from '../kernels/arena.js';
import { CompressionType } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { FoundFamily } from '../options/configuration.js';
import type { Compression, LevelDbCodec } from '../options/settings.js';
import { CHECKSUM_TYPES } from '../sst/checksum.js';
import { evenSample, ownersCodecIn } from '../sst/owners-codec.js';
import { SstContents } from '../sst/sst-contents.js';
import { SstFile } from '../sst/sst-file.js';
import { ShaleError } from '../util/errors.js';

/** The formats that every build of RocksDB reads. Each compression library is optional there. */
const SAFEST: FoundFamily = { tableFormat: 2, checksum: 'crc32c', compression: 'none' };

/** The newest SSTs are looked at first, this many of them, and then an even sample of as many older ones. */
const SAMPLED_SSTS = 64;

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

/** Returns the path of the SST with this number. */
type Locate = (number: number) => string;

/** Returns the formats of the newest readable SST among these. */
export function foundFormat(fs: FileSystem, ssts: Iterable<number>, locate: Locate): FoundFamily {
  const format = firstEvidence(fs, ssts, locate, (_, { sstFile, properties }) => {
    const { tableFormat, checksumType } = sstFile.footer;
    return { tableFormat, checksum: CHECKSUM_TYPES[checksumType], compression: compressionOf(properties.compression) };
  });
  return format ?? SAFEST;
}

/** Returns the compression that the owner of a LevelDB directory uses, from the newest SST that shows it. */
export function foundCodec(fs: FileSystem, ssts: Iterable<number>, locate: Locate): LevelDbCodec | undefined {
  return firstEvidence(fs, ssts, locate, ownersCodecIn);
}

function firstEvidence<T>(
  fs: FileSystem,
  ssts: Iterable<number>,
  locate: Locate,
  look: (arena: Arena, contents: SstContents) => T | undefined,
): T | undefined {
  const numbers = [...ssts].sort((a, b) => b - a);
  if (numbers.length === 0) return undefined;
  const arena = new Arena();
  const scratch = new Scratch(arena);
  try {
    for (const number of [...numbers.splice(0, SAMPLED_SSTS), ...evenSample(numbers, SAMPLED_SSTS)]) {
      const file = fs.openForReading(locate(number));
      try {
        const shown = look(arena, new SstContents(new SstFile(arena, scratch, file, file.size())));
        if (shown !== undefined) return shown;
      } catch (error) {
        // One damaged SST must not keep the others from being read. A read that reaches it reports the damage.
        if (!(error instanceof ShaleError && error.code === 'CORRUPTION')) throw error;
      } finally {
        file.close();
      }
    }
    return undefined;
  } finally {
    arena.release();
  }
}

/** Parses the compression property, which is a name or, from table format 7, `scheme;types in hex;`. */
function compressionOf(property = ''): Compression {
  const firstType = property.split(';')[1]?.slice(0, 2) ?? '';
  return BY_NAME.get(property) ?? BY_TYPE[Number.parseInt(firstType, 16)] ?? 'none';
}
