import type { WritableFile } from '../../fs/file-system.js';
import { clamp, FAMILY_DEFAULTS, FAMILY_RANGES } from '../../options/defaults.js';
import type { Compression } from '../../options/settings.js';
import { externalFamily } from '../../sst/properties.js';
import { SstBuilder } from '../../sst/sst-builder.js';
import type { StandaloneSst } from '../../sst/standalone-sst.js';
import { decimal } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import type { Request } from './arguments.js';

/** Maps RocksDB's names of compression types to shaledb's, or to undefined for a type that shaledb cannot write. */
export const COMPRESSIONS = new Map<string, Compression | undefined>([
  ['kNoCompression', 'none'],
  ['kSnappyCompression', 'snappy'],
  ['kZlibCompression', 'zlib'],
  ['kBZip2Compression', undefined],
  ['kLZ4Compression', 'lz4'],
  ['kLZ4HCCompression', undefined],
  ['kXpressCompression', undefined],
  ['kZSTD', 'zstd'],
]);

/** The compression level by which RocksDB means "the codec's own default". */
const DEFAULT_LEVEL = 32767;

const nowhere: WritableFile = {
  path: 'the recompressed table',
  write: (_from, _at, length) => length,
  sync() {},
  syncAsync: (done) => setImmediate(done),
  close() {},
};

interface Measurement {
  readonly size: number;
  readonly dataBlocks: number;
  /** The number of blocks that were stored compressed, which may include the index block. */
  readonly compressedBlocks: number;
  readonly microseconds: number;
}

export function recompress(out: Output, sst: StandaloneSst, file: string, request: Request): void {
  const blockSize = clamp(request.blockSize, FAMILY_RANGES.blockSize);
  if (!request.json) out.line(`Block Size: ${blockSize}`);
  for (const name of request.compressions) {
    const compression = COMPRESSIONS.get(name);
    const measured = compression && measure(sst, compression, blockSize);
    if (request.json)
      out.json({ type: 'size', file, compression: name, blockSize, supported: !!measured, ...measured });
    else if (measured) out.line(`Compression: ${name.padEnd(24)}`).line(describe(measured, compression !== 'none'));
    else out.line(`Unsupported compression type: ${name}.`);
    out.flush();
  }
}

function measure(sst: StandaloneSst, compression: Compression, blockSize: number): Measurement {
  const started = performance.now();
  const { arena, order, contents } = sst;
  const { registers } = arena;
  const settings = { ...FAMILY_DEFAULTS, order, compression, blockSize, bloomBitsPerKey: 0 };
  const writer = new SstBuilder(arena, nowhere, externalFamily(settings));
  sst.forEachEntry({}, () => {
    const { sequence, kind, key, keyLength, value, valueLength } = registers;
    writer.add(sequence, kind, key, keyLength, value, valueLength);
    return true;
  });
  const tombstones = contents.readTombstones();
  const isEmpty = tombstones.length === 0 && arena.kernels.sstBuilderEntries(writer.builder) === 0;
  const size = isEmpty ? 0 : writer.finish(tombstones).size;
  return { size, ...writer.blockCounts, microseconds: Math.round(1000 * (performance.now() - started)) };
}

/**
 * Formats a measurement. As in RocksDB, a block that did not shrink enough counts under "abort", and a block that was
 * never compressed counts under "ratio".
 */
function describe({ size, dataBlocks, compressedBlocks, microseconds }: Measurement, wasTried: boolean): string {
  const blocks = dataBlocks + (wasTried ? 1 : 0);
  const padded = (value: number | string, width: number): string => String(value).padStart(width);
  const share = (count: number): string =>
    `${padded(count, 6)} (${padded(decimal((100 * count) / (blocks || 1), 1), 5)}%)`;
  return [
    `Compression level: ${DEFAULT_LEVEL} Size: ${padded(size, 10)} Blocks: ${padded(dataBlocks, 6)}`,
    `Time Taken: ${padded(microseconds, 10)} microsecs Compressed: ${share(compressedBlocks)}`,
    `Not compressed (ratio): ${share(wasTried ? 0 : blocks)}`,
    `Not compressed (abort): ${share(wasTried ? blocks - compressedBlocks : 0)}`,
  ].join(' ');
}
