// Decides whether a new SST's deletes hide enough of the older SSTs that it should be compacted before it is due.
//
// Level scores go by size, and a delete is tiny however large the row that it hides. So the space of a queue of large
// rows, or of a range that was deleted piece by piece, would otherwise come back late or never. What the deletes hide is
// estimated: point deletes by the mean entry size of the largest older SSTs, and a sample of the ranges by the indexes.

import type { JobOutput } from '../compaction/job.js';
import { compareKeys, type KeyOrder } from '../format/key-order.js';
import type { FileSystem } from '../fs/file-system.js';
import { boundsOf, type KeyBounds, type Level, overlappingOnLevel, totalSize } from '../manifest/levels.js';
import type { FamilyVersion } from '../manifest/version.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { SstCache } from '../sst/sst-cache.js';
import { StandaloneSsts } from '../sst/standalone-ssts.js';
import { ShaleError } from '../util/errors.js';
import { evenSample } from '../util/even-sample.js';

/** A compaction is worth its cost if it frees this many bytes, and this share of the older SSTs that it overlaps. */
const MIN_DEAD_BYTES = 64 << 10;
const MIN_DEAD_SHARE = 1 / 4;
/** It is also worth it if it frees nearly all of them, as when a queue has been drained, unless they hold only a few rows. */
const NEARLY_ALL = 0.9;
const FEW_ROWS_SIZE = 2 << 10;
const CHEAP_REWRITE_SIZE = 1 << 20;
const SAMPLED_SSTS = 3;
const SAMPLED_RANGES = 8;

/** Where a job's output is about to go. */
export interface Placement {
  readonly familyVersion: FamilyVersion;
  readonly level: number;
  /** On level 0, the SSTs there that are older than the output. */
  readonly olderOnLevel0: Level;
}

export function hidesMuch(fs: FileSystem, directory: string, output: JobOutput, placement: Placement): boolean {
  const { sst, pointDeletes, deletedRanges } = output;
  if (!pointDeletes && deletedRanges.length === 0) return false;
  const { familyVersion, level, olderOnLevel0 } = placement;
  const { order, levels } = familyVersion;
  const deeperIn = (bounds: KeyBounds): Level =>
    levels.flatMap((_, depth) => (depth > level ? overlappingOnLevel(order, levels, depth, bounds) : []));
  if (deletedRanges.some((range) => deeperIn(range).some((deeper) => covers(order, range, deeper)))) return true;

  const olderIn = (bounds: KeyBounds): Level => [
    ...overlappingOnLevel(order, [olderOnLevel0], 0, bounds),
    ...deeperIn(bounds),
  ];
  const older = olderIn(boundsOf(order, [sst]));
  const olderSize = totalSize(older);
  // A marked SST is about to go with what it hides, so the estimate would be stale. A cheap rewrite needs no estimate.
  if (level === 0 && olderSize < CHEAP_REWRITE_SIZE && older.some(({ needsCompaction }) => needsCompaction))
    return true;
  if (olderSize < FEW_ROWS_SIZE) return false;
  const enough = Math.min(Math.max(MIN_DEAD_BYTES, MIN_DEAD_SHARE * olderSize), NEARLY_ALL * olderSize);
  const indexes = new StandaloneSsts(fs, { directory, maxOpenFiles: 1, skipsTombstones: true });
  try {
    return deadBytes(indexes.ssts, order, output, olderIn) >= enough;
  } catch (error) {
    // An older SST that cannot be read must not fail this commit. Whatever needs its entries will report it.
    if (error instanceof ShaleError) return false;
    throw error;
  } finally {
    indexes.close();
  }
}

function covers(order: KeyOrder, { start, end }: KeyBounds, { smallest, largest }: SstMeta): boolean {
  return (
    compareKeys(order, start as Uint8Array, smallest.user) <= 0 &&
    compareKeys(order, largest.user, end as Uint8Array) < 0
  );
}

function deadBytes(ssts: SstCache, order: KeyOrder, output: JobOutput, olderIn: (bounds: KeyBounds) => Level): number {
  const { sst, pointDeletes, deletedRanges, deletedRangeCount } = output;
  const numberOf = (older: SstMeta): number => {
    ssts.retain(older, order);
    return older.number;
  };
  const bytesIn = (range: KeyBounds, older: SstMeta): number => {
    if (covers(order, range, older)) return older.size;
    const offsetOf = (key: Uint8Array | undefined): number =>
      ssts.approximateOffset(numberOf(older), key as Uint8Array);
    const isToEnd = compareKeys(order, older.largest.user, range.end as Uint8Array) < 0;
    return (isToEnd ? older.size : offsetOf(range.end)) - offsetOf(range.start);
  };
  let dead = 0;
  const ranges = evenSample(deletedRanges, SAMPLED_RANGES);
  for (const range of ranges) {
    for (const older of olderIn(range)) dead += (bytesIn(range, older) * deletedRangeCount) / ranges.length;
  }
  if (pointDeletes > 0) {
    const largest = olderIn(boundsOf(order, [sst]))
      .toSorted((a, b) => b.size - a.size)
      .slice(0, SAMPLED_SSTS);
    const entries = largest.reduce((sum, older) => sum + ssts.propertiesOf(numberOf(older)).entries, 0);
    // LevelDB's own SSTs record no count.
    if (entries > 0) dead += (pointDeletes * totalSize(largest)) / entries;
  }
  return dead;
}
