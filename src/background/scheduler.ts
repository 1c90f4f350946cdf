// The background scheduler of one database. It decides which flushes and compactions run, and while it exists it alone
// changes the MANIFEST and deletes committed SSTs and WALs. The jobs themselves run elsewhere, usually in the pool.
//
// It acts only when a request arrives or a job ends, and never waits. Each time it commits the flushes and other
// changes that are ready (`change-queue.ts`), commits finished compactions and starts those that are due
// (`compactor.ts`). It all happens on one thread, so there is no lock.
//
// Invariants:
// - After a failure it cancels its jobs, and commits nothing until it is resumed with a new MANIFEST.
// - A command that has a job is not failed until every job has ended. The answer lets the caller free the memtables
//   that a flush was reading.
import type { JobRunner } from '../compaction/job.js';
import type { FileSystem } from '../fs/file-system.js';
import { DirectoryGuard } from '../manifest/directory-guard.js';
import { asShaleError, deserializeError, ShaleError, serializeError } from '../util/errors.js';
import { ChangeQueue } from './change-queue.js';
import { Compactor } from './compactor.js';
import type { SchedulerEvent, SchedulerRequest, SchedulerSetup } from './protocol.js';
import { RunningJobs } from './running-jobs.js';
import { VersionSet } from './version-set.js';

export interface SchedulerEnvironment {
  readonly fs: FileSystem;
  readonly now: () => number;
  readonly runner: JobRunner;
  readonly post: (event: SchedulerEvent) => void;
}

/** Runs one database's flushes and compactions, and records their results. */
export class BackgroundScheduler {
  readonly #post: (event: SchedulerEvent) => void;
  readonly #versions: VersionSet;
  readonly #jobs: RunningJobs;
  readonly #changes: ChangeQueue;
  readonly #compactor: Compactor;
  /** Why the scheduler has stopped, which may be that the database is closing. */
  #failure: ShaleError | undefined;
  /** The ids of the `settle`, `compactBacklog`, `resume` and `close` commands that are waiting for their answers. */
  #settling: number[] = [];
  #compactingBacklog: number[] = [];
  #resuming: number[] = [];
  #closing: number | undefined;

  constructor(setup: SchedulerSetup, { fs, now, runner, post }: SchedulerEnvironment) {
    this.#post = post;
    this.#versions = new VersionSet(new DirectoryGuard(fs, setup.directoryGuard).fs, now, setup, post);
    this.#jobs = new RunningJobs(runner, setup.directoryGuard, now, (error) => this.#step(error));
    this.#changes = new ChangeQueue(this.#versions, this.#jobs);
    this.#compactor = new Compactor(this.#versions, this.#jobs, post);
  }

  receive(request: SchedulerRequest): void {
    switch (request.type) {
      case 'snapshots':
        this.#versions.snapshots.apply(request);
        this.#compactor.noteSnapshotsChanged();
        break;
      case 'release':
        this.#versions.removeSst(request.sst);
        return;
      case 'cancel':
        this.#compactor.cancel(request.request);
        break;
      case 'walsSynced':
        this.#changes.walsSyncedBelow = Math.max(this.#changes.walsSyncedBelow, request.below);
        break;
      case 'halt':
        this.#stop(deserializeError(request.error));
        break;
      case 'close':
        this.#closing = request.id;
        this.#stop(new ShaleError('CLOSED', 'the database was closed'));
        break;
      case 'resume':
        this.#resuming.push(request.id);
        break;
      case 'settle':
        this.#settling.push(request.id);
        break;
      case 'compactBacklog':
        this.#compactingBacklog.push(request.id);
        this.#compactor.imposeAllowances(request.catchesUp);
        break;
      case 'compact':
        this.#compactor.request(request.id, request.family, request.bounds);
        break;
      default:
        if (this.#failure) this.#answer([request.id], this.#failure);
        else this.#changes.add(request);
    }
    this.#step(undefined);
  }

  #step(jobError: ShaleError | undefined): void {
    if (jobError) this.#fail(jobError);
    if (!this.#failure) this.#advance();
    if (this.#failure && this.#jobs.isIdle) this.#finishStopping(this.#failure);
  }

  #advance(): void {
    try {
      this.#changes.commitReady();
      if (!this.#changes.isRecovering) this.#compactor.advance();
      this.#answer(this.#resuming.splice(0));
      if (this.#changes.isEmpty && this.#compactor.isIdle) this.#answer(this.#settling.splice(0));
      if (this.#changes.isEmpty && this.#compactor.liftAllowances()) this.#answer(this.#compactingBacklog.splice(0));
    } catch (error) {
      this.#fail(asShaleError(error, 'IO', 'recording a change in the MANIFEST'));
    }
  }

  #fail(error: ShaleError): void {
    if (!this.#failure) this.#post({ type: 'failed', error: serializeError(error) });
    this.#stop(error);
  }

  #stop(reason: ShaleError): void {
    this.#failure ??= reason;
    this.#jobs.cancelAll();
  }

  /** Once no job is running after a failure: fails the waiting commands, and then closes or resumes if asked to. */
  #finishStopping(failure: ShaleError): void {
    this.#answer(
      [
        ...this.#changes.abandon(),
        ...this.#compactor.abandon(),
        ...this.#settling.splice(0),
        ...this.#compactingBacklog.splice(0),
      ],
      failure,
    );
    if (this.#closing !== undefined) {
      this.#versions.close();
      this.#answer(this.#resuming.splice(0), failure);
      this.#answer([this.#closing]);
      this.#closing = undefined;
    } else if (this.#resuming.length > 0) {
      this.#resume();
    }
  }

  /** Compactions start again only with the next request, which is the flush that retires the old WALs. */
  #resume(): void {
    try {
      this.#versions.rollManifest();
      this.#failure = undefined;
    } catch (error) {
      this.#failure = asShaleError(error, 'IO', 'writing a new MANIFEST');
    }
    this.#answer(this.#resuming.splice(0), this.#failure);
  }

  #answer(ids: readonly number[], error?: ShaleError): void {
    for (const id of ids) this.#post({ type: 'done', id, error: error && serializeError(error) });
  }
}
