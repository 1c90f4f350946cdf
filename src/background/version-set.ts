import type { Job, JobOutput } from '../compaction/job.js';
import type { FileSystem } from '../fs/file-system.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import { Version } from '../manifest/version.js';
import type { SstMeta, VersionEdit } from '../manifest/version-edit.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { assert, CHECKED } from '../util/assert.js';
import { hidesMuch, type Placement } from './dead-space.js';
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
  readonly #fs: FileSystem;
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
    this.#fs = fs;
    this.#now = now;
    this.#post = post;
  }

  /** The time in Unix seconds. */
  get time(): number {
    return Math.floor(this.#now() / 1000);
  }

  /** Returns a job's output as the version records it. It is marked for compaction if that would free much space. */
  describeOutput(output: JobOutput, placement: Placement, epoch: number | undefined): SstMeta {
    const { sst } = output;
    const needsCompaction =
      sst.needsCompaction || hidesMuch(this.#fs, this.setup.settings.directory, output, placement);
    return { ...sst, epoch, needsCompaction };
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
    return {
      directory,
      walDirectory,
      logNumber,
      time: this.time,
      readahead,
      family,
      fileNumbers,
      stop,
      snapshots: this.snapshots.sequences,
    };
  }

  /** Makes edits durable as one atomic group, applies them, and sends them to the caller's thread. */
  commit(edits: readonly VersionEdit[], reports: readonly WorkReport[], id?: number, filtered?: number): void {
    const isNew = (edit: VersionEdit, number: number): boolean =>
      !this.version.families.get(edit.family)?.ssts.has(number);
    const newSsts = edits.flatMap((edit) =>
      (edit.added ?? []).map(({ sst }) => sst.number).filter((number) => isNew(edit, number)),
    );
    try {
      if (this.#manifest.needsRoll(this.setup.settings.maxManifestSize)) this.rollManifest();
      this.#post({ type: 'committed', edits: this.#manifest.commit(edits), reports, id, filtered });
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
