import { isDeepStrictEqual } from 'node:util';
import type { Malformed } from '../format/byte-reader.js';
import { comparatorName, type KeyOrder, orderOfComparator } from '../format/key-order.js';
import { assert } from '../util/assert.js';
import { notSupported } from '../util/errors.js';
import { arrangeLevels, findLevelInconsistency, type Levels, rearrangeLevels } from './levels.js';
import type { BlobRecord, PlacedSst, VersionEdit } from './version-edit.js';

export const DEFAULT_FAMILY = 'default';

/** One column family's part of a `Version`. */
export class FamilyVersion {
  readonly id: number;
  readonly name: string;
  comparator = comparatorName(1);
  /** Everything that the column family wrote to WALs with lower numbers is in SSTs. */
  logNumber = 0;
  /** The live SSTs, by file number. */
  readonly ssts = new Map<number, PlacedSst>();
  /**
   * The live blob files by file number, each as the record that added it followed by the records of its garbage. A file
   * whose blobs are all garbage is left out.
   */
  readonly blobFiles = new Map<number, BlobRecord[]>();
  /** It is undefined until it is first asked for, so that replaying a MANIFEST sorts the SSTs only once. */
  #levels: Levels | undefined;
  #sstsWithoutEpoch = 0;

  constructor(id: number, name: string) {
    this.id = id;
    this.name = name;
  }

  /** The order of the keys. Reading this throws NOT_SUPPORTED if we do not implement the comparator. */
  get order(): KeyOrder {
    const order = orderOfComparator(this.comparator);
    if (order) return order;
    const feature = this.comparator.endsWith('.u64ts')
      ? 'user timestamps, by the comparator'
      : 'the unknown comparator';
    throw notSupported(
      `the column family ${JSON.stringify(this.name)} uses ${feature} ${JSON.stringify(this.comparator)}`,
    );
  }

  /** The SSTs by level. The result is never modified, and it and each level keep their identity until they change. */
  get levels(): Levels {
    this.#levels ??= arrangeLevels(this.order, this.ssts.values());
    return this.#levels;
  }

  /** Applies an edit's additions and removals of SSTs and blob files. */
  applyFiles({ removed, added, blobs }: VersionEdit, malformed: Malformed): void {
    if (removed?.length || added?.length) this.#applySsts(removed ?? [], added ?? [], malformed);
    for (const blob of blobs ?? []) {
      const records = blob.isGarbage ? this.blobFiles.get(blob.number)?.concat(blob) : [blob];
      const liveCount = records?.reduce((sum, { isGarbage, count }) => sum + (isGarbage ? -count : count), 0) ?? 0;
      if (records && liveCount > 0) this.blobFiles.set(blob.number, records);
      else this.blobFiles.delete(blob.number);
    }
  }

  #applySsts(removed: NonNullable<VersionEdit['removed']>, added: readonly PlacedSst[], malformed: Malformed): void {
    const before = this.#levels;
    const hadEpochs = this.#sstsWithoutEpoch === 0;
    const gone: PlacedSst[] = [];
    const come: PlacedSst[] = [];
    this.#levels = undefined;
    for (const { level, number } of removed) {
      const placed = this.ssts.get(number);
      if (placed?.level !== level) throw malformed(`table ${number} is not on level ${level}`);
      this.ssts.delete(number);
      if (placed.sst.epoch === undefined) this.#sstsWithoutEpoch--;
      gone.push(placed);
    }
    for (const placed of added) {
      const earlier = this.ssts.get(placed.sst.number);
      // goleveldb can repeat an SST in the first edits of a MANIFEST, so an identical addition is allowed.
      if (earlier && !isDeepStrictEqual(earlier, placed)) throw malformed(`table ${placed.sst.number} is added twice`);
      if (earlier) continue;
      this.ssts.set(placed.sst.number, placed);
      if (placed.sst.epoch === undefined) this.#sstsWithoutEpoch++;
      come.push(placed);
    }
    // Epochs order level 0 only while every SST has one, so a change in that calls for sorting afresh.
    if (before && hadEpochs === (this.#sstsWithoutEpoch === 0))
      this.#levels = rearrangeLevels(this.order, before, gone, come, hadEpochs);
  }
}

/** Makes the error for an edit of our own that cannot be applied, which is a bug rather than corruption. */
const internalError: Malformed = (reason) => new Error(`an edit does not fit the version: ${reason}`);

/**
 * The state that a MANIFEST's edits add up to: the column families, their files and the database's counters. Unlike
 * RocksDB's `Version`, it covers all column families, and `apply` changes it in place. Readers keep SSTs alive through
 * an `SstSet` instead (`state/read-view.ts`).
 */
export class Version {
  readonly families = new Map([[0, new FamilyVersion(0, DEFAULT_FAMILY)]]);
  nextFileNumber = 1;
  lastSequence = 0;
  highestFamily = 0;
  databaseId: Uint8Array | undefined;
  /** Whether LevelDB created the database. If so, we write only formats that LevelDB can read. */
  isLevelDb = false;
  /**
   * The highest `minLogToKeep` of any edit. Under two-phase commit, it may be below every column family's log number.
   */
  recordedMinLogToKeep = 0;
  /** For each WAL that RocksDB tracks, by file number, how many bytes the MANIFEST says are durable. */
  readonly syncedWalSizes = new Map<number, number>();

  static from(edits: readonly VersionEdit[], isLevelDb: boolean): Version {
    const version = new Version();
    version.isLevelDb = isLevelDb;
    for (const edit of edits) version.apply(edit);
    return version;
  }

  /** The number of the oldest WAL that recovery needs. Everything in older WALs is in SSTs. */
  get minLogToKeep(): number {
    let lowest = Number.POSITIVE_INFINITY;
    for (const family of this.families.values()) lowest = Math.min(lowest, family.logNumber);
    return Math.max(this.recordedMinLogToKeep, lowest);
  }

  /** Returns the file numbers of the live SSTs of all column families. */
  sstNumbers(): Set<number> {
    return new Set([...this.families.values()].flatMap((family) => [...family.ssts.keys()]));
  }

  /** Applies an edit, or throws `malformed`'s error if it does not fit. Counters only ever rise. */
  apply(edit: VersionEdit, malformed = internalError): void {
    if (edit.addedFamily !== undefined) this.#addFamily(edit.family, edit.addedFamily, malformed);
    const family = this.families.get(edit.family);
    if (!family) throw malformed(`an edit names the unknown column family ${edit.family}`);
    if (edit.dropsFamily) {
      if (family.id === 0) throw malformed('an edit drops the default column family');
      this.families.delete(family.id);
    } else if (edit.addedFamily === undefined) {
      family.applyFiles(edit, malformed);
    }
    family.comparator = edit.comparator ?? family.comparator;
    family.logNumber = Math.max(family.logNumber, edit.logNumber ?? 0);
    this.recordedMinLogToKeep = Math.max(this.recordedMinLogToKeep, edit.minLogToKeep ?? 0);
    this.nextFileNumber = Math.max(this.nextFileNumber, edit.nextFileNumber ?? 0);
    this.lastSequence = Math.max(this.lastSequence, edit.lastSequence ?? 0);
    this.highestFamily = Math.max(this.highestFamily, edit.highestFamily ?? 0, edit.family);
    this.databaseId = edit.databaseId ?? this.databaseId;
    this.#trackWals(edit);
  }

  /**
   * Returns edits that add up to this version, with which a new MANIFEST begins. Each column family takes two, because
   * RocksDB ignores SSTs in the edit that adds their column family.
   */
  snapshot(): VersionEdit[] {
    const { nextFileNumber, lastSequence, highestFamily, recordedMinLogToKeep: minLogToKeep, databaseId } = this;
    const edits = [...this.families.values()].flatMap((family): VersionEdit[] => [
      { family: family.id, comparator: family.comparator, addedFamily: family.id === 0 ? undefined : family.name },
      {
        family: family.id,
        logNumber: family.logNumber,
        added: [...family.ssts.values()],
        blobs: [...family.blobFiles.values()].flat(),
      },
    ]);
    return [...edits, { family: 0, nextFileNumber, lastSequence, highestFamily, minLogToKeep, databaseId }];
  }

  /**
   * Asserts that the levels which some edits of our own have added SSTs to are still in order. It goes through those
   * column families' SSTs, so call it only when CHECKED.
   */
  assertOrderAfter(edits: readonly VersionEdit[]): void {
    for (const edit of edits) {
      const family = edit.added?.length ? this.families.get(edit.family) : undefined;
      const inconsistency = family && findLevelInconsistency(family.order, family.levels);
      assert(!inconsistency, `an edit leaves the levels in order, but ${inconsistency}`);
    }
  }

  #trackWals({ trackedWals = [], untracksWalsBelow = 0 }: VersionEdit): void {
    const sizes = this.syncedWalSizes;
    for (const { number, syncedSize } of trackedWals) {
      if (syncedSize !== undefined) sizes.set(number, Math.max(syncedSize, sizes.get(number) ?? 0));
    }
    for (const number of sizes.keys()) if (number < untracksWalsBelow) sizes.delete(number);
  }

  #addFamily(id: number, name: string, malformed: Malformed): void {
    if (this.families.has(id)) throw malformed(`column family ${id} is added twice`);
    this.families.set(id, new FamilyVersion(id, name));
  }
}
