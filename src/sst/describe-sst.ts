import { compareKeys } from '../format/key-order.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { corruption } from '../util/errors.js';
import type { FileOpener } from './off-thread-reads.js';
import { boundsWithTombstones, type SstBounds } from './sst-bounds.js';
import { SstScan } from './sst-scan.js';
import { StandaloneSst } from './standalone-sst.js';

/** The work between two pauses, counted in bytes of blocks. It takes a few milliseconds. */
const SLICE_BYTES = 1 << 20;
/** Checking one entry counts as this many bytes of work. */
const ENTRY_COST = 128;

/** What can be learned about an SST from its file alone. */
export interface SstDescription {
  /**
   * The metadata for a MANIFEST. An external SST's sequences are 0, unless ingestion wrote a sequence into the file.
   */
  readonly sst: Omit<SstMeta, 'number'>;
  /** The comparator's name, or undefined for LevelDB's SSTs, which record none. */
  readonly comparator: string | undefined;
  readonly familyId: number | undefined;
  readonly familyName: string | undefined;
  readonly isExternal: boolean;
}

/** Reads and verifies a whole SST, and works out what a MANIFEST would record about it. */
export function describeSst(fs: FileOpener, path: string, isCrossChecked = true): SstDescription {
  const sst = new StandaloneSst(fs, path, isCrossChecked);
  try {
    return describe(sst, path, verifySst(sst));
  } finally {
    sst.close();
  }
}

/** Does what `describeSst` does, but awaits `pause` every few milliseconds so that the event loop can run. */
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

/**
 * Checks every block of an SST, and that its index and its filter lead to every key, and throws at the first fault.
 * Returns the bounds of the point entries, or undefined if there are none.
 */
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
