import { Kind } from '../format/internal-key.js';
import { compareKeys, type KeyOrder } from '../format/key-order.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import type { FileOpener } from '../sst/off-thread-reads.js';
import type { PropertiesBlock } from '../sst/properties.js';
import type { SstBounds } from '../sst/sst-bounds.js';
import { readOrigin, type SstOrigin } from '../sst/sst-origin.js';
import { SstScan } from '../sst/sst-scan.js';
import { StandaloneSst } from '../sst/standalone-sst.js';
import type { Findings } from './findings.js';
import type { Run } from './merge-runs.js';

const PLAIN_KINDS: readonly number[] = [Kind.Put, Kind.TimedPut, Kind.Delete, Kind.SingleDelete, Kind.Merge];

/** What could be read of one SST. */
export interface ExaminedSst {
  readonly path: string;
  readonly size: number;
  readonly order: KeyOrder;
  readonly properties: PropertiesBlock;
  readonly origin: SstOrigin | undefined;
  /** The bounds of the entries that could be read, or undefined if there are none. */
  readonly entries: SstBounds | undefined;
  /** The number of entries that could be read. */
  readonly count: number;
  readonly tombstones: readonly RangeTombstone[];
  readonly isLevelDb: boolean;
  /** The kind of an entry that is not a put, a delete or a merge, if the SST has such an entry. */
  readonly otherKind: number | undefined;
}

class KindTrackingScan extends SstScan {
  otherKind: number | undefined;

  override next(): boolean {
    const hasEntry = super.next();
    if (hasEntry && !PLAIN_KINDS.includes(this.kind)) this.otherKind = this.kind;
    return hasEntry;
  }
}

/**
 * Opens an SST and yields its scan, which the caller steps to the end. It then passes what the scan found to
 * `onExamined`, and closes the SST. Damage goes to `findings`, and an SST that cannot be opened yields nothing.
 */
export function* examineSst(
  fs: FileOpener,
  path: string,
  findings: Findings,
  onExamined?: (sst: ExaminedSst) => void,
): Run {
  const sst = findings.attempt(path, () => new StandaloneSst(fs, path));
  if (!sst) return;
  try {
    const { size, order, contents } = sst;
    const scan = new KindTrackingScan(sst, (error) => findings.addError(path, error));
    yield scan;
    const tombstones = scan.tombstones.filter(({ start, end }) => compareKeys(order, start, end) < 0);
    const origin = findings.attempt(path, () => readOrigin(contents));
    const { properties } = contents;
    const read = { entries: scan.bounds, count: scan.count, tombstones, otherKind: scan.otherKind };
    onExamined?.({ path, size, order, properties, origin, isLevelDb: contents.sstFile.isLevelDb, ...read });
  } finally {
    sst.close();
  }
}

export const pathOf = (scan: SstScan): string => scan.sst.contents.sstFile.file.path;
