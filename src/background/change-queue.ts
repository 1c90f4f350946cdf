import { comparatorName } from '../format/key-order.js';
import { nextEpoch, totalSize } from '../manifest/levels.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import type { Change, FlushRequest, WorkReport } from './protocol.js';
import type { RunningJobs, StartedJob } from './running-jobs.js';
import { describeOutput, type VersionSet } from './version-set.js';

interface Queued {
  readonly change: Change & { readonly id: number };
  readonly started: readonly StartedJob[];
}

/**
 * The changes that the caller's thread asked for. Their jobs run side by side, but they are committed strictly in
 * order: a flush vouches for every log below its own, which holds only if the flushes before it are durable.
 */
export class ChangeQueue {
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

  add(change: Queued['change']): void {
    this.#queue.push({ change, started: change.type === 'flush' ? this.#startFlush(change) : [] });
  }

  /** If this throws, the change that failed is still in the queue. */
  commitReady(): void {
    for (let head = this.#queue[0]; head && this.#isReady(head); head = this.#queue[0]) {
      this.#commit(head);
      this.#queue.shift();
    }
  }

  /** Empties the queue, and returns the ids that were in it. No job may be running. */
  abandon(): number[] {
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
    return families.flatMap(({ id, memtables }) => {
      const family = versions.families.get(id);
      if (!family || memtables.length === 0) return [];
      const flush = { memory, memtables, sstNumber: versions.numbers.take() };
      const job = { ...versions.jobFor(family), flush, runs: [], olderRanges: [{}], grandparents: [] };
      return this.#jobs.start({ ...job, targetSize: Number.POSITIVE_INFINITY });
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
      const added = ssts.map((sst, position) => ({
        level: 0,
        sst: { ...sst, epoch: first && first + position },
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
    const edits: VersionEdit[] = [];
    const reports: WorkReport[] = [];
    for (const { id } of request.families) {
      const familyVersion = versions.version.families.get(id);
      const started = jobs.find(({ job }) => job.family.id === id);
      const outputs = started?.outputs ?? [];
      // From here on the ledger answers for them.
      if (started) started.outputs = [];
      if (!familyVersion) {
        versions.discard(outputs);
        continue;
      }
      const ssts = outputs.map((output) => describeOutput(familyVersion, 0, output, nextEpoch(familyVersion.levels)));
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
