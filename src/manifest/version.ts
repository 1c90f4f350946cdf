import { isDeepStrictEqual } from 'node:util';
import type { Malformed } from '../format/byte-reader.js';
import { comparatorName, type KeyOrder, orderOfComparator } from '../format/key-order.js';
import { notSupported } from '../util/errors.js';
import { arrangeLevels, type Levels } from './levels.js';
import type { BlobRecord, PlacedSst, VersionEdit } from './version-edit.js';

export const DEFAULT_FAMILY = 'default';

/** What the MANIFEST says of one family. */
export class FamilyVersion {
  readonly id: number;
  readonly name: string;
  comparator = comparatorName(1);
  /** All that the family wrote to logs below this one is in tables. */
  logNumber = 0;
  readonly ssts = new Map<number, PlacedSst>();
  /** By number, each with the records of its garbage. A file that is all garbage is left out. */
  readonly blobFiles = new Map<number, BlobRecord[]>();
  #levels: Levels | undefined;

  constructor(id: number, name: string) {
    this.id = id;
    this.name = name;
  }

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

  /** The same object until the tables change. */
  get levels(): Levels {
    this.#levels ??= arrangeLevels(this.order, this.ssts.values());
    return this.#levels;
  }

  applyFiles({ removed, added, blobs }: VersionEdit, malformed: Malformed): void {
    for (const { level, number } of removed ?? []) {
      if (this.ssts.get(number)?.level !== level) throw malformed(`table ${number} is not on level ${level}`);
      this.ssts.delete(number);
      this.#levels = undefined;
    }
    for (const placed of added ?? []) {
      const earlier = this.ssts.get(placed.sst.number);
      // goleveldb repeats a table in the first edits of a MANIFEST. The same table in the same place changes nothing.
      if (earlier && !isDeepStrictEqual(earlier, placed)) throw malformed(`table ${placed.sst.number} is added twice`);
      this.ssts.set(placed.sst.number, placed);
      this.#levels = undefined;
    }
    for (const blob of blobs ?? []) {
      const records = blob.isGarbage ? this.blobFiles.get(blob.number)?.concat(blob) : [blob];
      const liveCount = records?.reduce((sum, { isGarbage, count }) => sum + (isGarbage ? -count : count), 0) ?? 0;
      if (records && liveCount > 0) this.blobFiles.set(blob.number, records);
      else this.blobFiles.delete(blob.number);
    }
  }
}

const internalError: Malformed = (reason) => new Error(`an edit does not fit the catalog: ${reason}`);

/** The state that a MANIFEST's edits add up to. */
export class Version {
  readonly families = new Map([[0, new FamilyVersion(0, DEFAULT_FAMILY)]]);
  nextFileNumber = 1;
  lastSequence = 0;
  highestFamily = 0;
  databaseId: Uint8Array | undefined;
  /** Whether LevelDB made the database. It then stays in the formats that LevelDB reads. */
  isLevelDb = false;
  /** The oldest log that the MANIFEST says to keep. With two-phase commit, it may be older than any family needs. */
  recordedMinLogToKeep = 0;
  /** The bytes of each tracked log that the MANIFEST says are durable, by the log's number. */
  readonly syncedWalSizes = new Map<number, number>();

  static from(edits: readonly VersionEdit[], isLevelDb: boolean): Version {
    const version = new Version();
    version.isLevelDb = isLevelDb;
    for (const edit of edits) version.apply(edit);
    return version;
  }

  /** Logs below this one hold nothing that is not in tables. */
  get minLogToKeep(): number {
    let lowest = Number.POSITIVE_INFINITY;
    for (const family of this.families.values()) lowest = Math.min(lowest, family.logNumber);
    return Math.max(this.recordedMinLogToKeep, lowest);
  }

  sstNumbers(): Set<number> {
    return new Set([...this.families.values()].flatMap((family) => [...family.ssts.keys()]));
  }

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

  /** Edits that add up to this state. RocksDB ignores tables in the edit that adds their family, so each has two. */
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
