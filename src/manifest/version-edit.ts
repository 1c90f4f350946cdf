// What a MANIFEST records. All of it is plain data, so it crosses threads as it is.

import type { InternalKey } from '../format/internal-key.js';

export interface TableMeta {
  readonly number: number;
  readonly size: number;
  readonly smallest: InternalKey;
  readonly largest: InternalKey;
  readonly smallestSequence: number;
  readonly largestSequence: number;
  /** Orders level 0, if every table of the family has one. */
  readonly epoch?: number;
  readonly needsCompaction?: boolean;
  /** Fields that we do not model, kept for the database's owner. */
  readonly otherFields?: readonly (readonly [field: number, value: Uint8Array])[];
}

export interface PlacedTable {
  readonly level: number;
  readonly table: TableMeta;
}

/** A blob file, or garbage in one. We only carry these along, so they stay encoded, tag and all. */
export interface BlobRecord {
  readonly number: number;
  readonly isGarbage: boolean;
  readonly count: number;
  readonly encoded: Uint8Array;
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
  added?: PlacedTable[];
  blobs?: BlobRecord[];
}
