// The two ways in which a repair makes SSTs. `salvage` copies what can be read of one SST, and `mergeBySequence` merges
// SSTs whose order is not known.

import { Kind } from '../format/internal-key.js';
import { compareKeys, type KeyOrder } from '../format/key-order.js';
import { AfterKey, type RangeTombstone, RangeTombstones, tombstonesBetweenKeys } from '../format/range-tombstones.js';
import type { Copier } from '../fs/copier.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { examineSst } from './examine-sst.js';
import { Findings } from './findings.js';
import { mergeRuns, type Run } from './merge-runs.js';
import { type Destination, OutputSsts } from './output-ssts.js';

/** An SST that is an input of the repair. `meta` has the bounds of the part that can be read. */
export interface Source {
  readonly path: string;
  readonly meta: SstMeta;
  readonly tombstones: readonly RangeTombstone[];
  /** The sequence number of every entry, if the SST was ingested. A number that had to be inferred is a fraction. */
  readonly sequence: number | undefined;
}

interface KeyVersion {
  readonly sequence: number;
  readonly sst: number;
  readonly kind: number;
  readonly value: Buffer;
}

/**
 * Copies the readable entries of an SST unchanged, so that the copy can take its place on its level. There is one
 * exception. A range tombstone that is clipped just after the SST's last key cannot be stored with that end, so the
 * entries of that key which it covers are dropped here.
 */
export async function salvage(
  destination: Destination,
  source: Source,
  logNumber: number,
  copier: Copier,
): Promise<SstMeta[]> {
  const ssts = new OutputSsts(destination, { logNumber, inputs: [source.meta.number] });
  const { order } = destination.family.settings;
  const overLastKey = source.tombstones.filter(({ end }) => end instanceof AfterKey);
  try {
    await mergeRuns(order, [examineSst(destination.fs, source.path, new Findings())], copier, (scan) => {
      if (overLastKey.some(({ end, sequence }) => scan.sequence < sequence && scan.key.equals(end))) return;
      ssts.add(source.sequence ?? scan.sequence, scan.kind, scan.key, scan.value);
    });
    ssts.finishSst(tombstonesBetweenKeys(order, source.tombstones));
    return ssts.written;
  } finally {
    ssts.close();
  }
}

/**
 * Merges SSTs into non-overlapping outputs for the last level. The sources must be all the SSTs that the family has for
 * their keys, so deletes have nothing more to hide and are dropped. Each key keeps its newest value and the merge
 * operands above it. Their sequence numbers start again from 0, which keeps them older than every write in the WALs.
 */
export async function mergeBySequence(
  destination: Destination,
  sources: readonly Source[],
  logNumber: number,
  copier: Copier,
): Promise<SstMeta[]> {
  const { order } = destination.family.settings;
  const tombstones = new RangeTombstones(
    order,
    sources.flatMap((source) => source.tombstones),
  );
  const ssts = new OutputSsts(destination, { logNumber, inputs: sources.map(({ meta }) => meta.number) });
  const current: Source[] = [];
  function* scans(run: readonly Source[], rank: number): Run {
    for (const source of run) {
      current[rank] = source;
      yield* examineSst(destination.fs, source.path, new Findings());
    }
  }
  let key = Buffer.alloc(0);
  const versions: KeyVersion[] = [];
  const endKey = (): void => {
    const kept = visibleVersions(versions.splice(0), tombstones.spanAt(key, Number.POSITIVE_INFINITY).sequence);
    for (const [at, { kind, value }] of kept.entries()) ssts.add(kept.length - 1 - at, kind, key, value);
    if (ssts.isFull) ssts.finishSst();
  };
  try {
    await mergeRuns(order, intoRuns(order, sources).map(scans), copier, (scan, rank, isNewKey) => {
      if (isNewKey) {
        endKey();
        key = Buffer.from(scan.key);
      }
      const { meta, sequence = scan.sequence } = current[rank] as Source;
      versions.push({ sequence, sst: meta.number, kind: scan.kind, value: Buffer.from(scan.value) });
    });
    endKey();
    ssts.finishSst();
    return ssts.written;
  } finally {
    ssts.close();
  }
}

/**
 * Returns the versions of a key that a read would use, newest first. `tombstoneSequence` is that of the newest range
 * tombstone that covers the key. Two entries with one sequence number are the same write, and the SST with the higher
 * number has its latest form.
 */
function visibleVersions(versions: KeyVersion[], tombstoneSequence: number): KeyVersion[] {
  const kept: KeyVersion[] = [];
  for (const version of versions.sort((a, b) => b.sequence - a.sequence || b.sst - a.sst)) {
    const { sequence, kind } = version;
    if (sequence === kept.at(-1)?.sequence) continue;
    if (sequence < tombstoneSequence || kind === Kind.Delete || kind === Kind.SingleDelete) break;
    kept.push(version);
    if (kind !== Kind.Merge) break;
  }
  return kept;
}

const endsBefore = (order: KeyOrder, a: Source, b: Source): boolean =>
  compareKeys(order, a.meta.largest.user, b.meta.smallest.user) < 0;

const inKeyOrder = (order: KeyOrder, sources: readonly Source[]): Source[] =>
  sources.toSorted((a, b) => compareKeys(order, a.meta.smallest.user, b.meta.smallest.user));

/** Splits the sources into as few sorted runs as possible, since each run keeps one SST open during a merge. */
function intoRuns(order: KeyOrder, sources: readonly Source[]): Source[][] {
  const runs: Source[][] = [];
  for (const source of inKeyOrder(order, sources)) {
    const run = runs.find((ssts) => endsBefore(order, ssts.at(-1) as Source, source));
    if (run) run.push(source);
    else runs.push([source]);
  }
  return runs;
}

/** Splits the sources into groups such that the key ranges of different groups do not overlap. */
export function intoClusters(order: KeyOrder, sources: readonly Source[]): Source[][] {
  const clusters: Source[][] = [];
  let furthest: Source | undefined;
  for (const source of inKeyOrder(order, sources)) {
    if (!furthest || endsBefore(order, furthest, source)) clusters.push([]);
    clusters.at(-1)?.push(source);
    if (!furthest || compareKeys(order, furthest.meta.largest.user, source.meta.largest.user) < 0) furthest = source;
  }
  return clusters;
}
