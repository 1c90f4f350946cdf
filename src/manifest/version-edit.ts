// The types of what a MANIFEST records. They are plain data, so they can be posted between threads. `edit-codec.ts`
// gives their encoding.

import type { InternalKey } from '../format/internal-key.js';

/** What the MANIFEST records about one SST, like RocksDB's `FileMetaData`. The bounds include its range tombstones. */
export interface SstMeta {
  readonly number: number;
  readonly size: number;
  readonly smallest: InternalKey;
  readonly largest: InternalKey;
  readonly smallestSequence: number;
  readonly largestSequence: number;
  /**
   * RocksDB's epoch number, which is higher for newer SSTs. It orders level 0 if all the column family's SSTs have one.
   */
  readonly epoch?: number;
  /**
   * When the oldest SST that this one was compacted from, however indirectly, was created, in Unix seconds. In a family
   * whose rows expire, it is when the oldest row that expiry has yet to drop was written.
   */
  readonly oldestAncestorTime?: number | undefined;
  /** When this SST was created, in Unix seconds. */
  readonly creationTime?: number | undefined;
  /** Whether the SST is marked for compaction, even if its level is not too large. */
  readonly needsCompaction?: boolean;
  /**
   * Is set if a compaction wrote the SST and it holds no row that has yet to expire. It lists the oldest and the newest
   * snapshot of that compaction, if any. While they live, expiry can drop nothing more. The MANIFEST does not record it.
   */
  readonly keptFor?: readonly number[];
  /** The fields that we do not interpret. They are written back unchanged, for the program that made the SST. */
  readonly otherFields?: readonly (readonly [field: number, value: Uint8Array])[];
}

/** An SST and the level that it is on. */
export interface PlacedSst {
  readonly level: number;
  readonly sst: SstMeta;
}

/**
 * An item of an edit that adds a blob file or, with `isGarbage`, declares some of its blobs dead. `count` is the number
 * of blobs. We only copy these items to new MANIFESTs, so `encoded` keeps the whole item, tag included.
 */
export interface BlobRecord {
  readonly number: number;
  readonly isGarbage: boolean;
  readonly count: number;
  readonly encoded: Uint8Array;
}

/** A WAL that RocksDB tracks in the MANIFEST. Until it has a synced size, a crash may legitimately lose all of it. */
export interface TrackedWal {
  readonly number: number;
  syncedSize: number | undefined;
}

/** One change to one column family, and to the counters of the whole database. */
export interface VersionEdit {
  /** The id of the column family. */
  family: number;
  /** The name of the column family, if this edit creates it. */
  addedFamily?: string;
  dropsFamily?: boolean;
  comparator?: string;
  /** Everything that the column family wrote to WALs with lower numbers is in SSTs. */
  logNumber?: number;
  /** The WAL that early LevelDB was still flushing. See `withPreviousLogNumber`. */
  previousLogNumber?: number;
  /** No column family needs a WAL with a lower number. */
  minLogToKeep?: number;
  nextFileNumber?: number;
  lastSequence?: number;
  /** The highest id that any column family has ever had. */
  highestFamily?: number;
  databaseId?: Uint8Array;
  /** In an atomic group, the number of edits that follow this one. */
  remainingInGroup?: number;
  removed?: { readonly level: number; readonly number: number }[];
  added?: PlacedSst[];
  blobs?: BlobRecord[];
  /**
   * This field and the next are read but never written, because we flush the contents of RocksDB's WALs before we write
   * a WAL of our own.
   */
  trackedWals?: TrackedWal[];
  untracksWalsBelow?: number;
}
