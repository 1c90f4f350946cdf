// Reads every SST that a MANIFEST lists, and checks each column family against the rules in ../manifest/levels.ts.
//
// Each SST must be readable and must match its record in the MANIFEST. The family's sorted runs are also merged by key,
// to check the rule that reads depend on: of two entries for one key, the entry in the run that is searched first is
// the newer.

import path from 'node:path';
import { BlobFiles } from '../blob/blob-files.js';
import { decodeBlobReference } from '../blob/blob-reference.js';
import { compareInternalKeys, type InternalKey, Kind, MAX_SEQUENCE } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import type { Copier } from '../fs/copier.js';
import { blobPath, sstPath } from '../fs/file-names.js';
import { Arena } from '../kernels/arena.js';
import { findLevelInconsistency, type Level, sortedRuns } from '../manifest/levels.js';
import { unorderedSsts } from '../manifest/unordered-ssts.js';
import type { FamilyVersion } from '../manifest/version.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FileOpener } from '../sst/off-thread-reads.js';
import type { SstScan } from '../sst/sst-scan.js';
import { prepareXxhashLibrary } from '../sst/xxhash-library.js';
import { type ExaminedSst, examineSst, pathOf } from './examine-sst.js';
import type { Findings } from './findings.js';
import type { Inventory } from './inventory.js';
import { mergeRuns, type Run } from './merge-runs.js';

const OPEN_BLOB_FILES = 16;

export class TreeCheck {
  /** What could be read of each listed SST, by file number. */
  readonly examined = new Map<number, ExaminedSst>();
  /** The ids of the families whose levels cannot be trusted. */
  readonly disordered = new Set<number>();
  blobValues = 0;
  readonly #fs: FileOpener;
  readonly #inventory: Inventory;
  readonly #findings: Findings;
  readonly #isDeletedByWriter: (error: unknown) => boolean;
  readonly #blobFiles: ReadonlySet<number>;

  /** `isDeletedByWriter` tells whether a file could not be opened only because a live writer no longer needs it. */
  constructor(
    fs: FileOpener,
    inventory: Inventory,
    findings: Findings,
    isDeletedByWriter: (error: unknown) => boolean = () => false,
  ) {
    this.#isDeletedByWriter = isDeletedByWriter;
    this.#blobFiles = new Set(inventory.files.flatMap(({ type, number }) => (type === 'blob' ? number : [])));
    this.#fs = fs;
    this.#inventory = inventory;
    this.#findings = findings;
  }

  async run(copier: Copier): Promise<void> {
    const { directory, manifest } = this.#inventory;
    await prepareXxhashLibrary();
    const arena = new Arena();
    const blobs = new BlobFiles(this.#fs, arena, directory, OPEN_BLOB_FILES);
    try {
      for (const family of manifest.version.families.values()) {
        const disorder = findLevelInconsistency(family.order, family.levels) ?? findLevel0Disorder(family);
        if (disorder) this.#reportDisorder(family, manifest.path, disorder);
        const unordered = unorderedSsts(family.levels);
        for (const runs of interleavedGroups(sortedRuns(family.levels)))
          await this.#checkEntries(family, runs, unordered, blobs, copier);
      }
    } finally {
      blobs.close();
      arena.release();
    }
  }

  async #checkEntries(
    family: FamilyVersion,
    group: readonly Level[],
    unordered: ReadonlySet<SstMeta>,
    blobs: BlobFiles,
    copier: Copier,
  ): Promise<void> {
    const current: SstMeta[] = [];
    const runs = group.map((run, rank) => this.#scan(family, run, current, rank));
    // `above` is the scan of the previous entry, which for the same key is the entry that a read finds first.
    let above: SstScan | undefined;
    let aboveSequence = 0;
    let isAboveUnordered = false;
    await mergeRuns(family.order, runs, copier, (scan, rank, isNewKey) => {
      const { isExternal } = scan.sst.contents.properties;
      const sequence = isExternal ? (current[rank] as SstMeta).largestSequence : scan.sequence;
      const isUnordered = unordered.has(current[rank] as SstMeta);
      // Two unordered SSTs may hold the versions of a key in either order, so they are not compared with each other.
      const isPeer = !isNewKey && isUnordered && isAboveUnordered;
      if (!isNewKey && !isPeer && above && above !== scan && sequence >= aboveSequence) {
        const reason = `it has an entry that is no older than one for the same key in ${path.basename(pathOf(above))}`;
        this.#reportDisorder(family, pathOf(scan), `${reason}, which is read first`);
      }
      above = scan;
      aboveSequence = isPeer ? Math.min(sequence, aboveSequence) : sequence;
      isAboveUnordered = isUnordered;
      if (scan.kind === Kind.BlobReference) this.#checkBlob(family, blobs, scan);
    });
  }

  /** Yields the scans of one sorted run, and keeps `current[rank]` at the SST that is being scanned. */
  *#scan(family: FamilyVersion, run: Level, current: SstMeta[], rank: number): Run {
    const { directory, ssts, manifest } = this.#inventory;
    for (const meta of run) {
      const file = ssts.get(meta.number);
      current[rank] = meta;
      if (file) yield* this.#examine(family, meta, file);
      // If the MANIFEST has lost edits, one of them may have compacted the SST away, so its absence is no problem.
      else if (manifest.isComplete) this.#findings.add(sstPath(directory, meta.number), 'it is missing');
    }
  }

  *#examine(family: FamilyVersion, meta: SstMeta, file: string): Run {
    try {
      yield* examineSst(this.#fs, file, this.#findings, (sst) => this.#compare(family, meta, sst));
    } catch (error) {
      if (!this.#isDeletedByWriter(error)) throw error;
    }
  }

  /** Compares an SST that has been scanned with its record in the MANIFEST. */
  #compare(family: FamilyVersion, meta: SstMeta, sst: ExaminedSst): void {
    this.examined.set(meta.number, sst);
    const isUndamaged = !this.#findings.hasProblemIn(sst.path);
    const { lastSequence } = this.#inventory.manifest.version;
    if (sst.size !== meta.size) {
      this.#findings.add(sst.path, `it has ${sst.size} bytes, and the MANIFEST says ${meta.size}`);
    }
    const mismatch = findMismatch(family, meta, sst, isUndamaged);
    if (mismatch) this.#reportDisorder(family, sst.path, `${mismatch} not what the MANIFEST says`);
    const newest = Math.max(meta.largestSequence, sst.entries?.largestSequence ?? 0);
    if (this.#inventory.manifest.isComplete && newest > lastSequence) {
      this.#reportDisorder(family, sst.path, `it has sequence ${newest}, past the MANIFEST's last, ${lastSequence}`);
    }
  }

  #checkBlob(family: FamilyVersion, blobs: BlobFiles, scan: SstScan): void {
    const { directory } = this.#inventory;
    this.blobValues++;
    try {
      const { fileNumber } = decodeBlobReference(scan.value, directory);
      const file = blobPath(directory, fileNumber);
      if (!family.blobFiles.has(fileNumber))
        this.#findings.add(file, 'a table refers to it, but the MANIFEST does not');
      else if (this.#blobFiles.has(fileNumber)) blobs.read(scan.value);
      else this.#findings.add(file, 'it is missing');
    } catch (error) {
      if (!this.#isDeletedByWriter(error)) this.#findings.addError(pathOf(scan), error);
    }
  }

  #reportDisorder(family: FamilyVersion, file: string, reason: string): void {
    this.disordered.add(family.id);
    this.#findings.add(file, reason);
  }
}

/**
 * Splits sorted runs, given in the order in which they are searched, wherever the MANIFEST shows that all earlier runs
 * are newer than all later ones. Each SST is checked against its recorded sequences, so only the runs within a group
 * need merging. That keeps few SSTs open however many level 0 has.
 */
function interleavedGroups(runs: readonly Level[]): Level[][] {
  const newestFrom = runs.map(() => 0);
  for (let at = runs.length - 1; at >= 0; at--) {
    newestFrom[at] = (runs[at] as Level).reduce(
      (newest, sst) => Math.max(newest, sst.smallestSequence, sst.largestSequence),
      newestFrom[at + 1] ?? 0,
    );
  }
  const groups: Level[][] = [];
  let oldest = Number.POSITIVE_INFINITY;
  for (const [at, run] of runs.entries()) {
    if (oldest > (newestFrom[at] as number)) groups.push([]);
    groups.at(-1)?.push(run);
    // LevelDB records no sequences, so one of its SSTs may hold any.
    for (const sst of run) oldest = Math.min(oldest, sst.smallestSequence < MAX_SEQUENCE ? sst.smallestSequence : 0);
  }
  return groups;
}

/**
 * Applies the check that RocksDB makes of level 0 when SSTs have no epoch numbers: it refuses an SST whose sequence
 * range encloses that of the next older SST.
 */
function findLevel0Disorder({ levels }: FamilyVersion): string | undefined {
  if (levels.flat().every(({ epoch }) => epoch !== undefined)) return undefined;
  const [level = []] = levels;
  for (const [position, older] of level.entries()) {
    const newer = level[position - 1];
    if (!newer || older.smallestSequence >= MAX_SEQUENCE || newer.smallestSequence >= MAX_SEQUENCE) continue;
    const isInOrder =
      older.smallestSequence === older.largestSequence
        ? older.largestSequence === 0 || older.largestSequence < newer.largestSequence
        : older.smallestSequence < newer.smallestSequence;
    if (!isInOrder) return `tables ${newer.number} and ${older.number} are out of order on level 0`;
  }
  return undefined;
}

/**
 * Returns the start of a message if an SST differs from its record in the MANIFEST. The bounds must match exactly only
 * if the SST is undamaged and has no range tombstones, since tombstones widen the recorded bounds and damage narrows
 * the bounds of what can be read.
 */
function findMismatch(
  family: FamilyVersion,
  meta: SstMeta,
  sst: ExaminedSst,
  isUndamaged: boolean,
): string | undefined {
  const { order, entries, tombstones, properties } = sst;
  if (order !== family.order) return 'its comparator is';
  if (!entries) return isUndamaged && tombstones.length === 0 ? 'it is empty, which is' : undefined;
  // An ingested SST does not store its real sequence number, so only its user keys can be compared.
  const compare = (a: InternalKey, b: InternalKey): number =>
    properties.isExternal ? compareKeys(order, a.user, b.user) : compareInternalKeys(order, a, b);
  const margins = [compare(entries.smallest, meta.smallest), compare(meta.largest, entries.largest)];
  const isExact = isUndamaged && tombstones.length === 0;
  if (margins.some((margin) => margin < 0 || (isExact && margin > 0))) return 'its first or last key is';
  if (properties.isExternal || meta.smallestSequence >= MAX_SEQUENCE) return undefined;
  const isWithin = entries.smallestSequence >= meta.smallestSequence && entries.largestSequence <= meta.largestSequence;
  return isWithin ? undefined : 'its sequences are';
}
