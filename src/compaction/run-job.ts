// Runs one flush or compaction, in an arena of its own:
//
// 1. The kernels' merging iterator yields the entries of all inputs in key order, and each key's newest first.
// 2. `CompactionIterator` decides which entries to keep, by the rules in `retention.ts`.
// 3. `CompactionOutputs` writes those to SSTs, and syncs each.
// 4. The directory is synced, so that the MANIFEST may name the new files.
//
// A job never changes the MANIFEST or deletes an input. The scheduler does that once it has the result.
import { RangeTombstones } from '../format/range-tombstones.js';
import type { FileSystem } from '../fs/file-system.js';
import type { Arena } from '../kernels/arena.js';
import { type Source, writeSources } from '../kernels/sources.js';
import { DirectoryGuard, type DirectoryGuardSetup } from '../manifest/directory-guard.js';
import { readImmutable } from '../memtable/flush-reader.js';
import { unpackTombstones } from '../memtable/packed-tombstones.js';
import type { ValueRules } from '../options/value-rules.js';
import type { SstCache } from '../sst/sst-cache.js';
import { StandaloneSsts } from '../sst/standalone-ssts.js';
import { ShaleError } from '../util/errors.js';
import { CompactionIterator } from './compaction-iterator.js';
import { CompactionOutputs } from './compaction-outputs.js';
import type { Job, JobOutput } from './job.js';
import { Retention } from './retention.js';

const MAX_OPEN_INPUTS = 8;

export interface GuardedJob extends Job {
  /** Is set for a job in a database's own directory, so that it stops writing if that is no longer ours. */
  readonly directoryGuard?: DirectoryGuardSetup;
}

/**
 * Runs a job, yielding after every few milliseconds of work. When it returns, its outputs are durable. When it throws,
 * it has deleted them.
 */
export function* runJob(disk: FileSystem, job: GuardedJob, rules: ValueRules): Generator<void, JobOutput[]> {
  const fs = job.directoryGuard ? new DirectoryGuard(disk, job.directoryGuard).fs : disk;
  const { directory, readahead } = job;
  const inputs = new StandaloneSsts(fs, { directory, readahead, maxOpenFiles: MAX_OPEN_INPUTS });
  const { arena, ssts } = inputs;
  let outputs: CompactionOutputs | undefined;
  try {
    // The WALs' directory entries must be durable before the SST exists. Otherwise a crash could leave the SST without
    // its WALs, and recovery would take that for a MANIFEST that has lost its end.
    if (job.flush) fs.syncDirectory(job.walDirectory);
    const tombstones = startWalk(arena, ssts, job);
    const retention = new Retention(job);
    outputs = new CompactionOutputs(fs, arena, job, retention.tombstonesToKeep(tombstones));
    const iterator = new CompactionIterator(arena, job, rules, retention, tombstones, outputs);
    do {
      yield;
      if (Atomics.load(job.stop, 0)) throw new ShaleError('ABORTED', 'the job was stopped');
    } while (iterator.advance());
    const written = outputs.finish();
    if (written.length > 0) fs.syncDirectory(job.directory);
    return written;
  } catch (error) {
    outputs?.discard();
    throw error;
  } finally {
    inputs.close();
  }
}

/** Starts the arena's merging iterator over the job's inputs, and returns all their range tombstones. */
function startWalk(arena: Arena, ssts: SstCache, { flush, runs, family }: Job): RangeTombstones {
  const { order } = family.settings;
  const memtables = flush?.memtables ?? [];
  // In newer V8, a memory that came from another thread may show an old, shorter buffer until it is grown.
  flush?.memory.grow(0);
  const readers = flush ? memtables.map((memtable) => readImmutable(arena, flush.memory, memtable)) : [];
  const sources: Source[] = [
    ...readers.map(() => 'stream' as const),
    ...runs.map((run) => ({ ssts: run.map((sst) => ssts.retain(sst, order)) })),
  ];
  const tombstones = [
    ...memtables.flatMap((memtable) => unpackTombstones(memtable.tombstones)),
    ...ssts.allTombstones().flatMap((set) => set.all),
  ];
  arena.host.nextChunk = (rank) => (readers[rank] as () => number)();
  arena.host.enterTombstones = () => undefined;
  arena.kernels.iteratorPrepare(order, false);
  arena.kernels.iteratorSeek(writeSources(arena, order, sources), true);
  return new RangeTombstones(order, tombstones);
}
