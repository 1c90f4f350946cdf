import type { Job, JobOutput, JobRunner } from '../compaction/job.js';
import type { GuardedJob } from '../compaction/run-job.js';
import type { DirectoryGuardSetup } from '../manifest/directory-guard.js';
import type { ShaleError } from '../util/errors.js';

/** A job that a steward started. */
export interface StartedJob {
  readonly job: Job;
  readonly startedAt: number;
  isRunning: boolean;
  /** Empty while it runs, and if it failed or was cancelled. */
  outputs: readonly JobOutput[];
  isCancelled: boolean;
}

/** The jobs of one steward. It hears of each that ends, and of the error if that was not asked for. */
export class RunningJobs {
  readonly now: () => number;
  readonly #runner: JobRunner;
  readonly #directoryGuard: DirectoryGuardSetup;
  readonly #onEnd: (error: ShaleError | undefined) => void;
  readonly #running = new Set<StartedJob>();

  constructor(
    runner: JobRunner,
    directoryGuard: DirectoryGuardSetup,
    now: () => number,
    onEnd: (error: ShaleError | undefined) => void,
  ) {
    this.#runner = runner;
    this.#directoryGuard = directoryGuard;
    this.now = now;
    this.#onEnd = onEnd;
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  get compactionSlots(): number {
    return this.#runner.compactionSlots;
  }

  start(planned: Job): StartedJob {
    const job: GuardedJob = { ...planned, directoryGuard: this.#directoryGuard };
    const started: StartedJob = { job, startedAt: this.now(), isRunning: true, outputs: [], isCancelled: false };
    this.#running.add(started);
    this.#runner.run(job, (result) => {
      this.#running.delete(started);
      started.isRunning = false;
      if ('outputs' in result) started.outputs = result.outputs;
      this.#onEnd('error' in result && !started.isCancelled ? result.error : undefined);
    });
    return started;
  }

  /** Its outputs, if it still makes any, must be discarded. */
  cancel(started: StartedJob): void {
    started.isCancelled = true;
    if (started.isRunning) this.#runner.cancel(started.job);
  }

  cancelAll(): void {
    for (const started of this.#running) this.cancel(started);
  }
}
