// The changes that the caller's thread has asked for: flushes, ingestions, and creations and drops of families.
//
// A flush's jobs start as soon as it is queued, so several flushes may run side by side. But changes are committed
// strictly in order. A flush's edit says that its family needs no WAL below a number, and that is true only if every
// earlier flush is durable. The order also keeps newer SSTs above older ones on level 0.

import { comparatorName } from '../format/key-order.js';
import { ALL_KEYS, type Level, nextEpoch, totalSize } from '../manifest/levels.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import { assert } from '../util/assert.js';
import type { Change, FlushRequest, WorkReport } from './protocol.js';
import type { RunningJobs, StartedJob } from './running-jobs.js';
import type { VersionSet } from './version-set.js';

interface Queued {
  readonly change: Change & { readonly id: number };
  readonly started: readonly StartedJob[];
}

export class ChangeQueue {
  /** The caller has reported that every WAL below this number is durable. */
  walsSyncedBelow = 0;
  readonly #versions: VersionSet;
  readonly #jobs: RunningJobs;
  readonly #queue: Queued[] = [];

  constructor(versions: VersionSet, jobs: RunningJobs) {
    this.#versions = versions;
    this.#jobs = jobs;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  /**
   * Whether recovery's flush is queued. Its entries may be older than an SST that RocksDB ingested, so merging that SST
   * with those under it would leave the flush no place in the order of level 0.
   */
  get isRecovering(): boolean {
    const change = this.#queue[0]?.change;
    return change?.type === 'flush' && change.isRecovery === true;
  }

  add(change: Queued['change']): void {
    this.#queue.push({ change, started: change.type === 'flush' ? this.#startFlush(change) : [] });
  }

  /**
   * Commits the changes at the head of the queue that are ready. If it throws, the change that failed is still queued.
   */
  commitReady(): void {
    for (let head = this.#queue[0]; head && this.#isReady(head); head = this.#queue[0]) {
      this.#commit(head);
      this.#queue.shift();
    }
  }

  /** Empties the queue after a failure, deletes its jobs' outputs, and returns the ids. No job may be running. */
  abandon(): number[] {
    assert(this.#jobs.isIdle, 'changes are abandoned only when no job is reading their memtables');
    return this.#queue.splice(0).map(({ change, started }) => {
      for (const { outputs } of started) this.#versions.discard(outputs);
      return change.id;
    });
  }

  #isReady({ change, started }: Queued): boolean {
    if (change.type === 'flush' && change.awaitsWals && this.walsSyncedBelow < change.logNumber) return false;
    return started.every(({ isRunning }) => !isRunning);
  }

  #startFlush({ families }: FlushRequest): StartedJob[] {
    const versions = this.#versions;
    const { memory } = versions.setup;
    return families.flatMap(({ id, memtables, scans = [] }) => {
      const family = versions.families.get(id);
      if (!family || memtables.length === 0) return [];
      const flush = { memory, memtables, sstNumber: versions.numbers.take() };
      const job = { ...versions.jobFor(family), flush, runs: [], olderRanges: [ALL_KEYS], grandparents: [] };
      return this.#jobs.start({
        ...job,
        snapshots: versions.snapshots.including(scans),
        targetSize: Number.POSITIVE_INFINITY,
      });
    });
  }

  #commit({ change, started }: Queued): void {
    const versions = this.#versions;
    if (change.type === 'flush') {
      this.#commitFlush(change, started);
    } else if (change.type === 'createFamily') {
      const { family, logNumber } = change;
      const comparator = comparatorName(family.settings.order);
      const edit = { family: family.id, addedFamily: family.name, comparator, logNumber, highestFamily: family.id };
      versions.commit([edit], [], change.id);
      versions.families.set(family.id, family);
    } else if (change.type === 'ingest') {
      const { family, ssts, lastSequence } = change;
      const first = nextEpoch(versions.version.families.get(family)?.levels ?? []);
      const { time } = versions;
      const added = ssts.map((sst, position) => ({
        level: 0,
        sst: { ...sst, epoch: first && first + position, oldestAncestorTime: time, creationTime: time },
      }));
      versions.commit([{ family, added, lastSequence }], [], change.id);
    } else {
      const { highestFamily } = versions.version;
      versions.commit([{ family: change.family, dropsFamily: true, highestFamily }], [], change.id);
      versions.families.delete(change.family);
    }
  }

  #commitFlush(request: FlushRequest & { readonly id: number }, jobs: readonly StartedJob[]): void {
    const versions = this.#versions;
    const { logNumber, minLogToKeep, lastSequence } = request;
    assert(minLogToKeep <= logNumber, 'a flush keeps the WAL that takes the next writes');
    const jobsByFamily = new Map(jobs.map((started) => [started.job.family.id, started]));
    const edits: VersionEdit[] = [];
    const reports: WorkReport[] = [];
    for (const { id } of request.families) {
      const familyVersion = versions.version.families.get(id);
      const started = jobsByFamily.get(id);
      const outputs = started?.outputs ?? [];
      // From here on the version set is responsible for these SSTs, so `abandon` must not delete them.
      if (started) started.outputs = [];
      if (!familyVersion) {
        versions.discard(outputs);
        continue;
      }
      assert(logNumber >= familyVersion.logNumber, 'flushes are committed in the order of their WALs');
      const placement = { familyVersion, level: 0, olderOnLevel0: familyVersion.levels[0] as Level };
      const ssts = outputs.map((output) => versions.describeOutput(output, placement, nextEpoch(familyVersion.levels)));
      edits.push({ family: id, logNumber, lastSequence, added: ssts.map((sst) => ({ level: 0, sst })) });
      if (started) {
        const from = { fromLevel: undefined, inputFiles: 0, inputBytes: 0 };
        const to = { toLevel: 0, outputFiles: ssts.length, outputBytes: totalSize(ssts) };
        reports.push({
          type: 'flush',
          family: familyVersion.name,
          ...from,
          ...to,
          milliseconds: this.#jobs.now() - started.startedAt,
        });
      }
    }
    edits.push({ ...(edits.pop() ?? { family: 0, lastSequence }), minLogToKeep });
    versions.commit(edits, reports, request.id);
    versions.purger.retireWals(versions.version.minLogToKeep);
  }
}
