// A job merges sorted inputs into new SSTs. The inputs are immutable memtables for a flush, and SSTs for a compaction.
// A job is plain data and shared memory, so any thread can run it. `run-job.ts` does that.

import type { ArenaMemory } from '../kernels/arena.js';
import type { KeyBounds, Level } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { ImmutableMemtable } from '../memtable/memtable.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { ShaleError } from '../util/errors.js';

export interface FlushInput {
  /** The memory of the caller's arena, in which the memtables lie. */
  readonly memory: ArenaMemory;
  /** The memtables, newest first. They stay pinned until the job has ended. */
  readonly memtables: readonly ImmutableMemtable[];
  /**
   * The file number of the flush's one SST. It is taken at the request, so that numbers follow the order of flushes.
   */
  readonly sstNumber: number;
}

/**
 * An SST on the level below the outputs: its largest key and its size. Ending an output at that key makes the output's
 * own later compaction smaller.
 */
export interface Grandparent {
  readonly key: Uint8Array;
  readonly size: number;
}

export interface Job {
  readonly directory: string;
  /** How many bytes of an input to read at once, if the options fix that. */
  readonly readahead?: number | undefined;
  readonly walDirectory: string;
  /** The family's log number when the job was made. Outputs record it, for repair. */
  readonly logNumber: number;
  /** When the job was made, in Unix seconds. */
  readonly time: number;
  readonly family: FamilyDescriptor;
  readonly fileNumbers: SharedArrayBuffer;
  /** Any thread may set its one element to 1, to stop the job. */
  readonly stop: Int32Array;
  /** The sequence numbers of the live snapshots, in rising order. */
  readonly snapshots: readonly number[];
  /** Whether the compaction filter gets values that a snapshot sees too. `state/snapshots.ts` protects its readers. */
  readonly filtersUnderSnapshots?: boolean;
  /** The job sets its one element to 1 if the compaction filter or a TTL removes or changes a value. */
  readonly hasFiltered?: Int32Array;
  readonly flush: FlushInput | undefined;
  /** The input SSTs as sorted runs, newest first. A flush has none. */
  readonly runs: readonly Level[];
  /** The key ranges in which SSTs outside the job may hold older entries. They are in order, and do not overlap. */
  readonly olderRanges: readonly KeyBounds[];
  readonly grandparents: readonly Grandparent[];
  /** The size at which an output ends. It is infinite for an output on level 0, which is always one SST. */
  readonly targetSize: number;
}

export interface JobOutput {
  readonly sst: SstMeta;
  /** The number of its deletes and single deletes. */
  readonly pointDeletes: number;
  /** The ranges that its range tombstones cover, or an even sample of them if there are very many. */
  readonly deletedRanges: readonly KeyBounds[];
  /** The number of those ranges before sampling. */
  readonly deletedRangeCount: number;
}

export type JobResult = { readonly outputs: readonly JobOutput[] } | { readonly error: ShaleError };

/** Runs jobs: in the pool's threads, or in small steps on the current thread. */
export interface JobRunner {
  /** How many compactions are worth starting at once. Flushes do not wait for these. */
  readonly compactionSlots: number;
  /** Starts a job. `done` is called once, later, when the job no longer touches any file or memtable. */
  run(job: Job, done: (result: JobResult) => void): void;
  /** Tells a runner that databases share that an open or a close waits for this compaction. */
  hurry?(job: Job): void;
  /** Makes a job end soon. Its result is ABORTED, unless it was about to finish. */
  cancel(job: Job): void;
}
