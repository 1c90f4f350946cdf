import { compareKeys } from '../format/key-order.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { corruption } from '../util/errors.js';
import type { FileOpener } from './off-thread-reads.js';
import { boundsWithTombstones, type SstBounds } from './sst-bounds.js';
import { SstScan } from './sst-scan.js';
import { StandaloneSst } from './standalone-sst.js';

/** A slice is a few milliseconds of work. An entry costs as much as this many bytes of a block. */
const SLICE_BYTES = 1 << 20;
const ENTRY_COST = 128;

export interface SstDescription {
  /** The sequences of an external table are 0, unless ingestion wrote one into the file. */
  readonly sst: Omit<SstMeta, 'number'>;
  /** LevelDB's tables name none. */
  readonly comparator: string | undefined;
  readonly familyId: number | undefined;
  readonly familyName: string | undefined;
  readonly isExternal: boolean;
}

/** What a MANIFEST would say of a table, from the file alone. Reads and checks the whole of it. */
export function describeSst(fs: FileOpener, path: string): SstDescription {
  const sst = new StandaloneSst(fs, path);
  try {
    return describe(sst, path, verifySst(sst));
  } finally {
    sst.close();
  }
}

/** As `describeTable`, with a pause after each slice of the work. */
export async function describeSstInSlices(
  fs: FileOpener,
  path: string,
  pause: () => Promise<void>,
): Promise<SstDescription> {
  const sst = new StandaloneSst(fs, path);
  sst.contents.sstFile.crossChecksData = false;
  try {
    const scan = strictScan(sst);
    for (let pauseAt = SLICE_BYTES; scan.next(); ) {
      const work = scan.bytesRead + scan.count * ENTRY_COST;
      if (work < pauseAt) continue;
      pauseAt = work + SLICE_BYTES;
      await pause();
    }
    return describe(sst, path, scan.bounds);
  } finally {
    sst.close();
  }
}

/** Checks every block, and that the index and the filter lead to every key. Returns the entries' bounds, if any. */
export function verifySst(sst: StandaloneSst): SstBounds | undefined {
  const scan = strictScan(sst);
  while (scan.next());
  return scan.bounds;
}

function strictScan(sst: StandaloneSst): SstScan {
  return new SstScan(sst, (error) => {
    throw error;
  });
}

function describe(
  { order, contents, size }: StandaloneSst,
  path: string,
  entries: SstBounds | undefined,
): SstDescription {
  const tombstones = contents.readTombstones().filter(({ start, end }) => compareKeys(order, start, end) < 0);
  if (!entries && tombstones.length === 0) throw corruption(path, 0, 'it holds no entry');
  const { comparator, familyId, familyName, isExternal } = contents.properties;
  return {
    sst: { size, ...boundsWithTombstones(order, entries, tombstones) },
    comparator,
    familyId,
    familyName,
    isExternal,
  };
}
