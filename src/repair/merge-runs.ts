import { compareKeys, type KeyOrder, partitionPoint } from '../format/key-order.js';
import type { Copier } from '../fs/copier.js';
import type { SstScan } from '../sst/sst-scan.js';

const ENTRIES_PER_TURN = 4096;
const BYTES_PER_TURN = 1 << 20;

/** A sorted run, as the scans of its SSTs in key order. Each scan must be finished before the next is requested. */
export type Run = Generator<SstScan, void>;

interface Head {
  readonly run: Run;
  readonly rank: number;
  scan: SstScan | undefined;
}

/**
 * Merges sorted runs, and visits every entry in key order. The entries of one key are visited in order of rank, which
 * is the position of their run in `runs`. The bytes that are read count as the copier's progress, and the event loop
 * gets a turn at intervals.
 */
export async function mergeRuns(
  order: KeyOrder,
  runs: readonly Run[],
  copier: Copier,
  visit: (scan: SstScan, rank: number, isNewKey: boolean) => void,
): Promise<void> {
  /** The runs that have an entry left, sorted so that the run to visit next is last. */
  const heads: Head[] = [];
  let bytes = 0;
  const step = (head: Head): boolean => {
    for (head.scan ??= head.run.next().value ?? undefined; head.scan; head.scan = head.run.next().value ?? undefined) {
      const before = head.scan.bytesRead;
      const hasEntry = head.scan.next();
      bytes += head.scan.bytesRead - before;
      if (hasEntry) return true;
    }
    return false;
  };
  const advance = (head: Head): void => {
    if (!step(head)) return;
    const isLater = (other: Head): boolean =>
      (compareKeys(order, (other.scan as SstScan).key, (head.scan as SstScan).key) || other.rank - head.rank) > 0;
    const last = heads.at(-1);
    if (!last || isLater(last)) heads.push(head);
    else
      heads.splice(
        partitionPoint(heads.length, (at) => isLater(heads[at] as Head)),
        0,
        head,
      );
  };

  try {
    for (const [rank, run] of runs.entries()) advance({ run, rank, scan: undefined });
    let key: Buffer | undefined;
    for (let count = 1, head = heads.pop(); head; count++, head = heads.pop()) {
      const scan = head.scan as SstScan;
      const isNewKey = !key?.equals(scan.key);
      if (isNewKey) key = Buffer.from(scan.key);
      visit(scan, head.rank, isNewKey);
      advance(head);
      if (count % ENTRIES_PER_TURN !== 0 && bytes < BYTES_PER_TURN) continue;
      await copier.advance(bytes);
      bytes = 0;
    }
    await copier.advance(bytes);
  } finally {
    for (const run of runs) run.return();
  }
}
