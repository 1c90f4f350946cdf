// Starts a database's compactions and commits their results. What to compact is decided in `compaction/picker.ts` and
// `compaction/manual-compaction.ts`, and the work is done by `compaction/run-job.ts`.
//
// Invariants:
// - A plan stays in `#running` from its start until its result is committed or discarded. New plans are checked against
//   all of those, so no two compactions interfere.
// - A compaction's inputs and outputs are exchanged in one edit, so readers see all of one or all of the other.
// - The outputs of a compaction that was cancelled, or whose family was dropped, are deleted and never committed.

import { ManualCompaction } from '../compaction/manual-compaction.js';
import { pickCompaction } from '../compaction/picker.js';
import { type CompactionPlan, describePlan, type FamilyLevels, isTrivialMove } from '../compaction/plan.js';
import { type KeyBounds, type Level, totalSize } from '../manifest/levels.js';
import type { FamilyVersion } from '../manifest/version.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { assert } from '../util/assert.js';
import { invalidArgument, ShaleError, serializeError } from '../util/errors.js';
import type { SchedulerEvent, WorkReport } from './protocol.js';
import type { RunningJobs, StartedJob } from './running-jobs.js';
import { describeOutput, type VersionSet } from './version-set.js';

interface Manual {
  readonly id: number;
  readonly family: number;
  readonly slices: ManualCompaction;
  doneBytes: number;
}

interface Running {
  readonly family: FamilyDescriptor;
  readonly plan: CompactionPlan;
  readonly started: StartedJob;
  readonly manual: Manual | undefined;
}

export class Compactor {
  readonly #versions: VersionSet;
  readonly #jobs: RunningJobs;
  readonly #post: (event: SchedulerEvent) => void;
  readonly #running = new Set<Running>();
  /** The manual compactions in the order requested. Only the first is under way. */
  #manuals: Manual[] = [];
  /** Manual and automatic compactions take turns, so that neither starves. */
  #isManualsTurn = true;

  constructor(versions: VersionSet, jobs: RunningJobs, post: (event: SchedulerEvent) => void) {
    this.#versions = versions;
    this.#jobs = jobs;
    this.#post = post;
  }

  get isIdle(): boolean {
    return this.#running.size === 0 && this.#manuals.length === 0;
  }

  request(id: number, family: number, bounds: KeyBounds): void {
    this.#manuals.push({ id, family, slices: new ManualCompaction(bounds), doneBytes: 0 });
  }

  /** Aborts a manual compaction. The slices that it has already committed stay. */
  cancel(id: number): void {
    const manual = this.#manuals.find((candidate) => candidate.id === id);
    if (!manual) return;
    for (const running of this.#running) if (running.manual === manual) this.#jobs.cancel(running.started);
    this.#endManual(manual, new ShaleError('ABORTED', 'the compaction was aborted'));
  }

  /** Commits the compactions that have finished, and starts those that are due. */
  advance(): void {
    for (const running of this.#running) {
      const isWanted = this.#versions.families.has(running.family.id) && !running.started.isCancelled;
      if (!isWanted) this.#jobs.cancel(running.started);
      if (running.started.isRunning) continue;
      this.#running.delete(running);
      if (isWanted) this.#commit(running);
      else this.#versions.discard(running.started.outputs);
    }
    while (this.#running.size < this.#jobs.compactionSlots && this.#startOne());
  }

  /** Discards all work after a failure, and returns the ids of the manual compactions. No job may be running. */
  abandon(): number[] {
    assert(this.#jobs.isIdle, 'compactions are abandoned only when no job is writing their outputs');
    for (const { started } of this.#running) this.#versions.discard(started.outputs);
    this.#running.clear();
    return this.#manuals.splice(0).map(({ id }) => id);
  }

  #tree(family: FamilyDescriptor): FamilyLevels {
    const { levels } = this.#familyVersion(family);
    const running = [...this.#running].filter((other) => other.family === family).map(({ plan }) => plan);
    return { settings: family.settings, levels, running };
  }

  #familyVersion(family: FamilyDescriptor): FamilyVersion {
    return this.#versions.version.families.get(family.id) as FamilyVersion;
  }

  /** Starts one compaction, commits one move or ends a manual compaction. Returns false if there is nothing to do. */
  #startOne(): boolean {
    const manual = this.#manuals[0];
    if (!manual || [...this.#running].some((running) => running.manual)) return this.#startAutomatic(undefined);
    if (!this.#isManualsTurn && this.#startAutomatic(undefined)) return true;
    this.#isManualsTurn = true;
    const family = this.#versions.families.get(manual.family);
    const slice = family ? manual.slices.next(this.#tree(family)) : 'finished';
    // The slice is waiting for other compactions of its family. None may start there meanwhile, or it could wait for
    // ever.
    if (slice === 'blocked') return this.#startAutomatic(family);
    if (slice === 'finished')
      this.#endManual(manual, family ? undefined : invalidArgument('the column family was dropped'));
    else this.#start(family as FamilyDescriptor, slice, manual);
    return true;
  }

  #startAutomatic(except: FamilyDescriptor | undefined): boolean {
    const oldestSnapshot = this.#versions.snapshots.oldest;
    const [best] = [...this.#versions.families.values()]
      .filter((family) => family !== except)
      .flatMap((family) => {
        const pick = pickCompaction(this.#tree(family), oldestSnapshot);
        return pick ? [{ family, ...pick }] : [];
      })
      .sort((a, b) => b.score - a.score);
    if (!best) return false;
    const { family, plan } = best;
    if (isTrivialMove(this.#tree(family), plan)) this.#replace(family, plan, plan.upper, 'move', 0);
    else this.#start(family, plan, undefined);
    return true;
  }

  #start(family: FamilyDescriptor, plan: CompactionPlan, manual: Manual | undefined): void {
    const job = { ...this.#versions.jobFor(family), ...describePlan(this.#tree(family), plan), flush: undefined };
    this.#running.add({ family, plan, started: this.#jobs.start(job), manual });
    this.#isManualsTurn = !manual;
  }

  #commit({ family, plan, started, manual }: Running): void {
    const inputs = [...plan.upper, ...plan.lower];
    const epochs = inputs.map((sst) => sst.epoch ?? 0);
    const epoch = epochs.reduce((a, b) => Math.min(a, b)) || undefined;
    const ssts = started.outputs.map((output) =>
      describeOutput(this.#familyVersion(family), plan.outputLevel, output, epoch),
    );
    this.#replace(family, plan, ssts, 'compaction', this.#jobs.now() - started.startedAt);
    if (!manual) return;
    const tree = this.#tree(family);
    manual.slices.noteFinished(tree, plan, ssts);
    manual.doneBytes += totalSize(inputs);
    const progress = { doneBytes: manual.doneBytes, totalBytes: manual.doneBytes + manual.slices.remainingBytes(tree) };
    this.#post({ type: 'progress', id: manual.id, progress });
  }

  /** Commits an edit that replaces a plan's inputs with these outputs. */
  #replace(
    family: FamilyDescriptor,
    plan: CompactionPlan,
    outputs: Level,
    type: WorkReport['type'],
    milliseconds: number,
  ): void {
    const { level, outputLevel, upper, lower } = plan;
    const removed = [
      ...upper.map(({ number }) => ({ level, number })),
      ...lower.map(({ number }) => ({ level: outputLevel, number })),
    ];
    const { ssts } = this.#familyVersion(family);
    assert(
      removed.every(({ level, number }) => ssts.get(number)?.level === level),
      "a compaction's inputs are still in place when it is committed",
    );
    const added = outputs.map((sst) => ({ level: outputLevel, sst }));
    const from = { fromLevel: level, inputFiles: removed.length, inputBytes: totalSize(upper) + totalSize(lower) };
    const to = { toLevel: outputLevel, outputFiles: outputs.length, outputBytes: totalSize(outputs) };
    this.#versions.commit(
      [{ family: family.id, removed, added }],
      [{ type, family: family.name, ...from, ...to, milliseconds }],
    );
  }

  #endManual(manual: Manual, error: ShaleError | undefined): void {
    this.#manuals = this.#manuals.filter((other) => other !== manual);
    this.#post({ type: 'done', id: manual.id, error: error && serializeError(error) });
  }
}
