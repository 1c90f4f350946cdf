// Starts a database's compactions and commits their results. What to compact is decided in `compaction/picker.ts` and
// `compaction/manual-compaction.ts`, and the work is done by `compaction/run-job.ts`.
//
// Invariants:
// - A plan stays in `#running` from its start until its result is committed or discarded. New plans are checked against
//   all of those, so no two compactions interfere.
// - A compaction's inputs and outputs are exchanged in one edit, so readers see all of one or all of the other.
// - The outputs of a compaction that was cancelled, or whose family was dropped, are deleted and never committed.

import { allowanceOf, isBehind, leastChargeOf } from '../compaction/backlog.js';
import { ManualCompaction } from '../compaction/manual-compaction.js';
import { pickCompaction, type ScoredPlan } from '../compaction/picker.js';
import { type CompactionPlan, describePlan, type FamilyLevels, inputSize, isTrivialMove } from '../compaction/plan.js';
import { type KeyBounds, type Level, type Levels, totalSize } from '../manifest/levels.js';
import type { FamilyVersion } from '../manifest/version.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { assert } from '../util/assert.js';
import { invalidArgument, ShaleError, serializeError } from '../util/errors.js';
import type { SchedulerEvent, WorkReport } from './protocol.js';
import type { RunningJobs, StartedJob } from './running-jobs.js';
import type { VersionSet } from './version-set.js';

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
  /**
   * Each family's next automatic compaction, as picked at `#pickedAt` from these levels, so that a step picks again only
   * for the families that changed. An entry is deleted when a compaction of its family starts or ends.
   */
  readonly #picks = new Map<FamilyDescriptor, { readonly levels: Levels; readonly pick: ScoredPlan | undefined }>();
  #pickedAt = 0;
  /** The families that were far behind when the scheduler started, and have not compacted anything downwards since. */
  readonly #behind: Set<FamilyDescriptor>;
  /** While an open or a close is waiting, how many more bytes each family may rewrite (see `compaction/backlog.ts`). */
  #allowances: Map<FamilyDescriptor, number> | undefined;

  constructor(versions: VersionSet, jobs: RunningJobs, post: (event: SchedulerEvent) => void) {
    this.#versions = versions;
    this.#jobs = jobs;
    this.#post = post;
    const families = [...versions.families.values()];
    this.#behind = new Set(
      families.filter((one) => isBehind(this.#familyVersion(one).levels, one.settings, versions.time)),
    );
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

  noteSnapshotsChanged(): void {
    this.#picks.clear();
  }

  /** Limits automatic compactions to each family's allowance, and cancels the running ones that exceed it. */
  imposeAllowances(catchesUp: boolean): void {
    const allowance = (family: FamilyDescriptor): number =>
      allowanceOf(family.settings, catchesUp && this.#behind.has(family));
    this.#allowances = new Map([...this.#versions.families.values()].map((family) => [family, allowance(family)]));
    this.#picks.clear();
    for (const { family, plan, started, manual } of this.#running) {
      if (manual) continue;
      if (inputSize(plan) > this.#allowanceOf(family)) {
        this.#jobs.cancel(started);
      } else {
        this.#charge(family, inputSize(plan));
        this.#jobs.hurry(started);
      }
    }
  }

  /**
   * Lifts the limits and returns true, unless work within them is still running. Nothing waits while there is a manual
   * compaction, which may be long, and may block the rest.
   */
  liftAllowances(): boolean {
    if (!this.#allowances || (this.#running.size > 0 && this.#manuals.length === 0)) return false;
    this.#allowances = undefined;
    this.#picks.clear();
    return true;
  }

  /** Commits the compactions that have finished, and starts those that are due. */
  advance(): void {
    for (const running of this.#running) {
      const isWanted = this.#versions.families.has(running.family.id) && !running.started.isCancelled;
      if (!isWanted) this.#jobs.cancel(running.started);
      if (running.started.isRunning) continue;
      this.#running.delete(running);
      this.#picks.delete(running.family);
      if (isWanted) this.#commit(running);
      else this.#versions.discard(running.started.outputs);
    }
    const { time } = this.#versions;
    if (time !== this.#pickedAt) this.#picks.clear();
    this.#pickedAt = time;
    while (this.#running.size < this.#jobs.compactionSlots && this.#startOne());
  }

  /** Discards all work after a failure, and returns the ids of the manual compactions. No job may be running. */
  abandon(): number[] {
    assert(this.#jobs.isIdle, 'compactions are abandoned only when no job is writing their outputs');
    for (const { started } of this.#running) this.#versions.discard(started.outputs);
    this.#running.clear();
    this.#picks.clear();
    this.#allowances = undefined;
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
    let best: (ScoredPlan & { readonly family: FamilyDescriptor }) | undefined;
    for (const family of this.#versions.families.values()) {
      const pick = family === except ? undefined : this.#pick(family);
      if (pick && (!best || pick.score > best.score)) best = { family, ...pick };
    }
    if (!best) return false;
    const { family, plan } = best;
    const isMove = isTrivialMove(this.#tree(family), plan);
    this.#charge(family, isMove ? 0 : inputSize(plan));
    if (isMove) this.#replace(family, plan, plan.upper, 'move', 0);
    else this.#start(family, plan, undefined);
    return true;
  }

  #pick(family: FamilyDescriptor): ScoredPlan | undefined {
    const { levels } = this.#familyVersion(family);
    const known = this.#picks.get(family);
    if (known?.levels === levels) return known.pick;
    const allowance = this.#allowanceOf(family);
    const moment = { time: this.#pickedAt, snapshots: this.#versions.snapshots };
    const pick = allowance > 0 ? pickCompaction(this.#tree(family), moment, allowance) : undefined;
    this.#picks.set(family, { levels, pick });
    return pick;
  }

  #allowanceOf(family: FamilyDescriptor): number {
    return this.#allowances ? (this.#allowances.get(family) ?? 0) : Number.POSITIVE_INFINITY;
  }

  #charge(family: FamilyDescriptor, bytes: number): void {
    this.#allowances?.set(family, this.#allowanceOf(family) - Math.max(bytes, leastChargeOf(family.settings)));
  }

  #start(family: FamilyDescriptor, plan: CompactionPlan, manual: Manual | undefined): void {
    const job = {
      ...this.#versions.jobFor(family),
      ...describePlan(this.#tree(family), plan),
      flush: undefined,
      filtersUnderSnapshots: !manual,
      hasFiltered: new Int32Array(new SharedArrayBuffer(4)),
    };
    const started = this.#jobs.start(job);
    if (this.#allowances && !manual) this.#jobs.hurry(started);
    this.#running.add({ family, plan, started, manual });
    this.#picks.delete(family);
    this.#isManualsTurn = !manual;
  }

  #commit({ family, plan, started, manual }: Running): void {
    const inputs = [...plan.upper, ...plan.lower];
    const epochs = inputs.map((sst) => sst.epoch ?? 0);
    const epoch = epochs.reduce((a, b) => Math.min(a, b)) || undefined;
    const familyVersion = this.#familyVersion(family);
    const level0 = plan.outputLevel === 0 ? (familyVersion.levels[0] as Level) : [];
    const olderOnLevel0 = level0.slice(level0.indexOf(plan.upper.at(-1) as SstMeta) + 1);
    const placement = { familyVersion, level: plan.outputLevel, olderOnLevel0 };
    const ssts = started.outputs.map((output) => this.#versions.describeOutput(output, placement, epoch));
    if (plan.outputLevel > plan.level) this.#behind.delete(family);
    const hasFiltered = Atomics.load(started.job.hasFiltered as Int32Array, 0) === 1;
    this.#replace(family, plan, ssts, 'compaction', this.#jobs.now() - started.startedAt, hasFiltered);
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
    hasFiltered = false,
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
    const from = { fromLevel: level, inputFiles: removed.length, inputBytes: inputSize(plan) };
    const to = { toLevel: outputLevel, outputFiles: outputs.length, outputBytes: totalSize(outputs) };
    this.#versions.commit(
      [{ family: family.id, removed, added }],
      [{ type, family: family.name, ...from, ...to, milliseconds }],
      undefined,
      hasFiltered ? family.id : undefined,
    );
  }

  #endManual(manual: Manual, error: ShaleError | undefined): void {
    this.#manuals = this.#manuals.filter((other) => other !== manual);
    this.#post({ type: 'done', id: manual.id, error: error && serializeError(error) });
  }
}
