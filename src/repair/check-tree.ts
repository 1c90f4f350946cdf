// Reads every table that a MANIFEST lists, and holds each family to the rules in `../manifest/levels.ts`.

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
  /** By number. */
  readonly examined = new Map<number, ExaminedSst>();
  /** The ids of the families whose levels cannot be trusted. */
  readonly disordered = new Set<number>();
  blobValues = 0;
  readonly #fs: FileOpener;
  readonly #inventory: Inventory;
  readonly #findings: Findings;

  constructor(fs: FileOpener, inventory: Inventory, findings: Findings) {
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
        await this.#checkEntries(family, blobs, copier);
      }
    } finally {
      blobs.close();
      arena.release();
    }
  }

  async #checkEntries(family: FamilyVersion, blobs: BlobFiles, copier: Copier): Promise<void> {
    const current: SstMeta[] = [];
    const runs = sortedRuns(family.levels).map((run, rank) => this.#scan(family, run, current, rank));
    let above: SstScan | undefined;
    let aboveSequence = 0;
    const unordered = unorderedSsts(family.levels);
    let isAboveUnordered = false;
    await mergeRuns(family.order, runs, copier, (scan, rank, isNewKey) => {
      const { isExternal } = scan.sst.contents.properties;
      const sequence = isExternal ? (current[rank] as SstMeta).largestSequence : scan.sequence;
      const isUnordered = unordered.has(current[rank] as SstMeta);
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

  *#scan(family: FamilyVersion, run: Level, current: SstMeta[], rank: number): Run {
    const { directory, ssts, manifest } = this.#inventory;
    for (const meta of run) {
      const file = ssts.get(meta.number);
      current[rank] = meta;
      if (file) yield* examineSst(this.#fs, file, this.#findings, (sst) => this.#compare(family, meta, sst));
      // After edits that are lost, it may well have been compacted away.
      else if (manifest.isComplete) this.#findings.add(sstPath(directory, meta.number), 'it is missing');
    }
  }

  #compare(family: FamilyVersion, meta: SstMeta, sst: ExaminedSst): void {
    this.examined.set(meta.number, sst);
    const isComplete = !this.#findings.hasProblemIn(sst.path);
    const { lastSequence } = this.#inventory.manifest.version;
    if (sst.size !== meta.size) {
      this.#findings.add(sst.path, `it has ${sst.size} bytes, and the MANIFEST says ${meta.size}`);
    }
    const mismatch = findMismatch(family, meta, sst, isComplete);
    if (mismatch) this.#reportDisorder(family, sst.path, `${mismatch} not what the MANIFEST says`);
    const newest = Math.max(meta.largestSequence, sst.entries?.largestSequence ?? 0);
    if (this.#inventory.manifest.isComplete && newest > lastSequence) {
      this.#reportDisorder(family, sst.path, `it has sequence ${newest}, past the MANIFEST's last, ${lastSequence}`);
    }
  }

  #checkBlob(family: FamilyVersion, blobs: BlobFiles, scan: SstScan): void {
    const { directory, files } = this.#inventory;
    this.blobValues++;
    this.#findings.attempt(pathOf(scan), () => {
      const { fileNumber } = decodeBlobReference(scan.value, directory);
      const file = blobPath(directory, fileNumber);
      if (!family.blobFiles.has(fileNumber))
        this.#findings.add(file, 'a table refers to it, but the MANIFEST does not');
      else if (files.some(({ type, number }) => type === 'blob' && number === fileNumber)) blobs.read(scan.value);
      else this.#findings.add(file, 'it is missing');
    });
  }

  #reportDisorder(family: FamilyVersion, file: string, reason: string): void {
    this.disordered.add(family.id);
    this.#findings.add(file, reason);
  }
}

/** Without epochs, RocksDB refuses a table whose sequences enclose those of the next older one. */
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

/** Range tombstones widen the recorded bounds, and damage narrows the real ones. */
function findMismatch(family: FamilyVersion, meta: SstMeta, sst: ExaminedSst, isComplete: boolean): string | undefined {
  const { order, entries, tombstones, properties } = sst;
  if (order !== family.order) return 'its comparator is';
  if (!entries) return isComplete && tombstones.length === 0 ? 'it is empty, which is' : undefined;
  // An ingested table does not know its own sequence.
  const compare = (a: InternalKey, b: InternalKey): number =>
    properties.isExternal ? compareKeys(order, a.user, b.user) : compareInternalKeys(order, a, b);
  const margins = [compare(entries.smallest, meta.smallest), compare(meta.largest, entries.largest)];
  const isExact = isComplete && tombstones.length === 0;
  if (margins.some((margin) => margin < 0 || (isExact && margin > 0))) return 'its first or last key is';
  if (properties.isExternal || meta.smallestSequence >= MAX_SEQUENCE) return undefined;
  const isWithin = entries.smallestSequence >= meta.smallestSequence && entries.largestSequence <= meta.largestSequence;
  return isWithin ? undefined : 'its sequences are';
}
