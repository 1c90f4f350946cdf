// What a MANIFEST records. All of it is plain data, so it crosses threads as it is.

import type { InternalKey } from '../format/internal-key.js';

export interface SstMeta {
  readonly number: number;
  readonly size: number;
  readonly smallest: InternalKey;
  readonly largest: InternalKey;
  readonly smallestSequence: number;
  readonly largestSequence: number;
  /** Orders level 0, if every table of the family has one. */
  readonly epoch?: number;
  /** When the oldest table that its entries came through was made, and when it was itself, in Unix seconds. */
  readonly oldestAncestorTime?: number | undefined;
  readonly creationTime?: number | undefined;
  readonly needsCompaction?: boolean;
  /** Fields that we do not model, kept for the database's owner. */
  readonly otherFields?: readonly (readonly [field: number, value: Uint8Array])[];
}

export interface PlacedSst {
  readonly level: number;
  readonly sst: SstMeta;
}

/** A blob file, or garbage in one. We only carry these along, so they stay encoded, tag and all. */
export interface BlobRecord {
  readonly number: number;
  readonly isGarbage: boolean;
  readonly count: number;
  readonly encoded: Uint8Array;
}

/** A write-ahead log whose loss RocksDB wants to notice. Until part of it is synced, a crash may take all of it. */
export interface TrackedWal {
  readonly number: number;
  syncedSize: number | undefined;
}

/** One change to one family, and to the counters of the whole database. */
export interface VersionEdit {
  family: number;
  addedFamily?: string;
  dropsFamily?: boolean;
  comparator?: string;
  /** All that the family wrote to logs below this one is in tables. */
  logNumber?: number;
  previousLogNumber?: number;
  minLogToKeep?: number;
  nextFileNumber?: number;
  lastSequence?: number;
  highestFamily?: number;
  databaseId?: Uint8Array;
  /** In an atomic group, how many edits are still to come. */
  remainingInGroup?: number;
  removed?: { readonly level: number; readonly number: number }[];
  added?: PlacedSst[];
  blobs?: BlobRecord[];
  /** These two are only read. We flush all that the owner's logs hold before we write a log of our own. */
  trackedWals?: TrackedWal[];
  untracksWalsBelow?: number;
}
