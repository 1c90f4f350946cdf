import type { Job, JobOutput, JobRunner } from '../compaction/job.js';
import type { GuardedJob } from '../compaction/run-job.js';
import type { DirectoryGuardSetup } from '../manifest/directory-guard.js';
import { assert } from '../util/assert.js';
import type { ShaleError } from '../util/errors.js';

/** A flush or a compaction that has been started, and its result once it has ended. */
export interface StartedJob {
  readonly job: Job;
  readonly startedAt: number;
  isRunning: boolean;
  /** The SSTs that the job wrote. There are none while it runs, or if it ended in an error. */
  outputs: readonly JobOutput[];
  isCancelled: boolean;
}

/** Tracks running flushes and compactions. It reports each end to the scheduler; a cancelled job is not an error. */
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
      assert(started.isRunning, 'a job ends once');
      this.#running.delete(started);
      started.isRunning = false;
      if ('outputs' in result) started.outputs = result.outputs;
      this.#onEnd('error' in result && !started.isCancelled ? result.error : undefined);
    });
    return started;
  }

  hurry({ job }: StartedJob): void {
    this.#runner.hurry?.(job);
  }

  /** Asks a job to stop. It may still finish first, and the caller must then discard its outputs. */
  cancel(started: StartedJob): void {
    started.isCancelled = true;
    if (started.isRunning) this.#runner.cancel(started.job);
  }

  cancelAll(): void {
    for (const started of this.#running) this.cancel(started);
  }
}
