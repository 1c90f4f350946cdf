import type { Job, JobOutput } from '../compaction/job.js';
import { compareKeys } from '../format/key-order.js';
import type { FileSystem } from '../fs/file-system.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { overlappingSsts } from '../manifest/levels.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import { type FamilyVersion, Version } from '../manifest/version.js';
import type { SstMeta, VersionEdit } from '../manifest/version-edit.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { assert, CHECKED } from '../util/assert.js';
import { ObsoleteFilePurger } from './obsolete-file-purger.js';
import type { SchedulerEvent, SchedulerSetup, WorkReport } from './protocol.js';
import { SnapshotList } from './snapshot-list.js';

/**
 * The scheduler's state of one database: the current version, the MANIFEST that records it, and the live snapshots.
 * `commit` is the only way in which the version changes. The caller's thread keeps a copy of the version, which follows
 * through `committed` events.
 */
export class VersionSet {
  readonly setup: SchedulerSetup;
  readonly version: Version;
  readonly numbers: FileNumbers;
  readonly purger: ObsoleteFilePurger;
  readonly families: Map<number, FamilyDescriptor>;
  readonly snapshots = new SnapshotList();
  readonly #manifest: ManifestWriter;
  readonly #now: () => number;
  readonly #post: (event: SchedulerEvent) => void;
  /**
   * The new SSTs of commits that failed. The edit may have reached the disk all the same, so they cannot be deleted
   * until a new MANIFEST has replaced that one.
   */
  #inDoubt: number[] = [];

  constructor(fs: FileSystem, now: () => number, setup: SchedulerSetup, post: (event: SchedulerEvent) => void) {
    this.setup = setup;
    this.version = Version.from(setup.version, setup.isLevelDb);
    this.numbers = new FileNumbers(setup.fileNumbers);
    this.purger = new ObsoleteFilePurger(fs, now, setup.settings);
    this.families = new Map(setup.families.map((family) => [family.id, family]));
    this.#manifest = new ManifestWriter(fs, setup.settings.directory, this.version, this.numbers);
    this.#now = now;
    this.#post = post;
  }

  /** Returns the fields that every job of a family has, whether it is a flush or a compaction. */
  jobFor(
    family: FamilyDescriptor,
  ): Pick<
    Job,
    'directory' | 'walDirectory' | 'logNumber' | 'time' | 'readahead' | 'family' | 'fileNumbers' | 'stop' | 'snapshots'
  > {
    const { settings, fileNumbers } = this.setup;
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const { directory, walDirectory, compactionReadahead: readahead } = settings;
    const logNumber = this.version.families.get(family.id)?.logNumber ?? 0;
    const time = Math.floor(this.#now() / 1000);
    return {
      directory,
      walDirectory,
      logNumber,
      time,
      readahead,
      family,
      fileNumbers,
      stop,
      snapshots: this.snapshots.sequences,
    };
  }

  /** Makes edits durable as one atomic group, applies them, and sends them to the caller's thread. */
  commit(edits: readonly VersionEdit[], reports: readonly WorkReport[], id?: number): void {
    const isNew = (edit: VersionEdit, number: number): boolean =>
      !this.version.families.get(edit.family)?.ssts.has(number);
    const newSsts = edits.flatMap((edit) =>
      (edit.added ?? []).map(({ sst }) => sst.number).filter((number) => isNew(edit, number)),
    );
    try {
      if (this.#manifest.needsRoll(this.setup.settings.maxManifestSize)) this.rollManifest();
      this.#post({ type: 'committed', edits: this.#manifest.commit(edits), reports, id });
    } catch (error) {
      this.#inDoubt.push(...newSsts);
      throw error;
    }
    if (CHECKED) this.version.assertOrderAfter(edits);
  }

  rollManifest(): void {
    this.#manifest.roll();
    this.purger.removeManifestsBut(this.#manifest.number);
    for (const number of this.#inDoubt.splice(0)) this.removeSst(number);
  }

  /** Deletes the outputs of a job. No edit that names them may have been written. */
  discard(outputs: readonly JobOutput[]): void {
    for (const { sst } of outputs) this.removeSst(sst.number);
  }

  /** Deletes an SST that is obsolete and has no reader. */
  removeSst(number: number): void {
    for (const { ssts } of this.version.families.values()) assert(!ssts.has(number), 'a live SST is never deleted');
    this.purger.removeSst(number);
  }

  close(): void {
    this.#manifest.close();
  }
}

/**
 * Returns a job's output as the version records it. It is marked for compaction if one of its range tombstones covers a
 * whole SST on a lower level, since that compaction would free the SST's space.
 */
export function describeOutput(
  familyVersion: FamilyVersion,
  level: number,
  output: JobOutput,
  epoch: number | undefined,
): SstMeta {
  const { order, levels } = familyVersion;
  const deletesSst = output.deletedRanges.some((range) =>
    levels
      .slice(level + 1)
      .some((run) =>
        overlappingSsts(order, run, range).some(
          ({ smallest, largest }) =>
            compareKeys(order, range.start as Uint8Array, smallest.user) <= 0 &&
            compareKeys(order, largest.user, range.end as Uint8Array) < 0,
        ),
      ),
  );
  return { ...output.sst, epoch, needsCompaction: output.sst.needsCompaction || deletesSst };
}
