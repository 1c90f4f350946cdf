// A job merges sorted inputs into new tables: frozen memtables for a flush, tables for a compaction.
// It is plain data and shared memory, so that any thread can run it.

import type { ArenaMemory } from '../kernels/arena.js';
import type { KeyBounds, Level } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { ImmutableMemtable } from '../memtable/memtable.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { ShaleError } from '../util/errors.js';

export interface FlushInput {
  /** Where the memtables are. */
  readonly memory: ArenaMemory;
  /** Newest first. */
  readonly memtables: readonly ImmutableMemtable[];
  /** Of the one output. Flushes are numbered in the order that they were asked for. */
  readonly sstNumber: number;
}

/** The end of a table on the level below the outputs. Cutting an output there makes its own compaction smaller. */
export interface Grandparent {
  readonly key: Uint8Array;
  readonly size: number;
}

export interface Job {
  readonly directory: string;
  /** Bytes to read of a table at once, if that is fixed. */
  readonly readahead?: number | undefined;
  readonly walDirectory: string;
  /** The family's, when the job was made. */
  readonly logNumber: number;
  /** When the job was made, in Unix seconds. */
  readonly time: number;
  readonly family: FamilyDescriptor;
  readonly fileNumbers: SharedArrayBuffer;
  /** Its one element is set to stop the job. */
  readonly stop: Int32Array;
  /** Rising. */
  readonly snapshots: readonly number[];
  readonly flush: FlushInput | undefined;
  /** Newest first. */
  readonly runs: readonly Level[];
  /** Where tables outside the job may hold older entries: in key order, with no overlap. */
  readonly olderRanges: readonly KeyBounds[];
  readonly grandparents: readonly Grandparent[];
  /** Infinite for an output on level 0, which is always one table. */
  readonly targetSize: number;
}

export interface JobOutput {
  readonly sst: SstMeta;
  /** Its range tombstones, or the first of them if there are very many. */
  readonly deletedRanges: readonly KeyBounds[];
}

export type JobResult = { readonly outputs: readonly JobOutput[] } | { readonly error: ShaleError };

export interface JobRunner {
  /** How many compactions are worth starting at once. Flushes do not wait for these. */
  readonly compactionSlots: number;
  /** `done` is called once, later, when the job no longer touches any file or memtable. */
  run(job: Job, done: (result: JobResult) => void): void;
  /** Makes a job end soon, as ABORTED unless it was about to finish. */
  cancel(job: Job): void;
}
