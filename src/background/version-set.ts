import type { Job, JobOutput } from '../compaction/job.js';
import { compareKeys } from '../format/key-order.js';
import type { FileSystem } from '../fs/file-system.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { overlapping } from '../manifest/levels.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import { type FamilyVersion, Version } from '../manifest/version.js';
import type { SstMeta, VersionEdit } from '../manifest/version-edit.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { ObsoleteFilePurger } from './obsolete-file-purger.js';
import type { SchedulerEvent, SchedulerSetup, WorkReport } from './protocol.js';

/** What a steward knows of its database, and the one way in which it changes that. */
export class VersionSet {
  readonly setup: SchedulerSetup;
  readonly version: Version;
  readonly numbers: FileNumbers;
  readonly purger: ObsoleteFilePurger;
  readonly families: Map<number, FamilyDescriptor>;
  snapshots: readonly number[] = [];
  readonly #manifest: ManifestWriter;
  readonly #now: () => number;
  readonly #post: (event: SchedulerEvent) => void;
  /** New tables of a commit that failed. A MANIFEST on disk may name them until there is a new one. */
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

  /** The parts that every job of a family has. */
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
      snapshots: this.snapshots,
    };
  }

  /** Makes edits durable, and tells the caller's thread. */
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
  }

  rollManifest(): void {
    this.#manifest.roll();
    this.purger.removeManifestsBut(this.#manifest.number);
    for (const number of this.#inDoubt.splice(0)) this.purger.removeSst(number);
  }

  /** For outputs that no MANIFEST has been told of. */
  discard(outputs: readonly JobOutput[]): void {
    for (const { sst } of outputs) this.purger.removeSst(sst.number);
  }

  close(): void {
    this.#manifest.close();
  }
}

/** A new table as the catalog records it. It is marked for compaction if that would free a whole table below. */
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
        overlapping(order, run, range).some(
          ({ smallest, largest }) =>
            compareKeys(order, range.start as Uint8Array, smallest.user) <= 0 &&
            compareKeys(order, largest.user, range.end as Uint8Array) < 0,
        ),
      ),
  );
  return { ...output.sst, epoch, needsCompaction: output.sst.needsCompaction || deletesSst };
}
